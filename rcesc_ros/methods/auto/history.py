"""The readings that an earlier run's samples amount to."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.glitches import without_glitches
from rcesc_ros.methods.auto.problem import values_of
from rcesc_ros.methods.method import Sample
from rcesc_ros.search.data import Observation
from rcesc_ros.search.optimiser import Problem
from rcesc_ros.search.records import telling_rows


def readings_of(history: Sequence[Sample], problem: Problem, may_lag: bool) -> list[Observation]:
    """Return the most telling stays of the last search, failed shots too, oldest first."""
    usable = (one for one in history if not one.cost or len(one.signals) == problem.signals)
    stays = [list(stay) for _, stay in groupby(usable, key=lambda sample: sample.sent)]
    # A search that followed a hold was for a changed rig. If every stay is long, the rig was slow.
    holds = [index for index, stay in enumerate(stays[:-1]) if len(stay) >= c.HOLD_IN_A_LOG]
    if may_lag and 0 < len(holds) <= len(stays) // 2:
        stays = stays[holds[-1] + 1 :]
    if not stays:
        return []
    points = problem.space.points([stay[-1].position for stay in stays])
    failed = [np.nan] * (1 + problem.signals)
    lasts = np.array([[sum(s[-1].cost), *s[-1].signals] if s[-1].cost else failed for s in stays])
    rows, tails = telling_rows(points, lasts, problem.limits), []
    for index in rows:
        samples = [one for one in stays[index] if one.cost]
        # The first samples of a stay may not have settled.
        tails.append(samples[-(max(len(samples) // 4, 1) if may_lag else c.HOLD_IN_A_LOG) :])
    return [
        reading_of(samples, points[index], problem, index - len(stays))
        for index, samples in zip(rows, without_glitches(tails, points[rows]))
    ]


def reading_of(
    samples: Sequence[Sample], point: np.ndarray, problem: Problem, time: float
) -> Observation:
    values = np.array([values_of(one, problem) for one in samples if one.cost])
    errors = np.zeros(problem.columns)
    errors[0] = np.linalg.norm([one.error for one in samples]) / max(len(samples), 1)
    return Observation.of(point, values.reshape(-1, problem.columns), time, errors)
