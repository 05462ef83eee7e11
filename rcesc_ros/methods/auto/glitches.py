"""Finds the glitches in an earlier run: a log keeps the readings that its search threw out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.methods.method import Sample
from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array

_FEWEST_STAYS = 4


def without_glitches(stays: Sequence[list[Sample]], points: Array) -> list[list[Sample]]:
    """`stays` have the readings at each of `points`. A search repeats one that does not fit.

    So a glitch is far from the rest of its stay, by the measure of how neighbouring stays differ.
    """
    read = [index for index, stay in enumerate(stays) if stay]
    kept = list(stays)
    if len(read) < _FEWEST_STAYS or all(len(stay) < 2 for stay in stays):
        return kept
    values = [np.array([[sum(one.cost), *one.signals] for one in stays[i]]) for i in read]
    # Of two readings the second is the check, so it has two votes.
    levels = np.array(
        [np.median([*rows, rows[-1]] if len(rows) == 2 else rows, 0) for rows in values]
    )
    distances = cdist(points[read], points[read]) + np.diag([np.inf] * len(read))
    usual = np.median(abs(levels - levels[np.argmin(distances, axis=1)]), axis=0)
    for index, rows, level in zip(read, values, levels):
        # A coarse sensor, or a flag, reads the same at most neighbours.
        is_glitch = (abs(rows - level) > c.OUTLIER_SIGMAS * usual) & (usual > 0)
        fitting = [one for one, flags in zip(stays[index], is_glitch) if not flags.any()]
        kept[index] = fitting or stays[index]
    return kept
