"""Keeping the readings few, so that a step's time and memory stay bounded."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.model import CHANGING
from rcesc_ros.methods.auto.readings import Reading, Readings
from rcesc_ros.methods.auto.space import lengths

if TYPE_CHECKING:
    from rcesc_ros.methods.auto.knowledge import Knowledge


def trimmed(knowledge: Knowledge, radius: float) -> Readings:
    """Return the readings less one that is wild, far off, or the least use of too many."""
    readings = knowledge.readings
    if readings.size <= 2 * knowledge.space.size + 6:
        return readings
    distances = lengths(readings.points - knowledge.centre)
    scores = knowledge.cost.outlier_scores()[:-1]
    if len(scores) == readings.size - 1 and scores.max() > c.OUTLIER:
        worst = np.argmax(scores)
    elif distances.max() > (c.CLOSE_ZOOM if knowledge.unresolved else c.ZOOM) * radius:
        worst = np.argmax(distances)
    elif knowledge.is_drifting and np.ptp(readings.times) > 1.5 * c.DRIFT_TIME:
        worst = np.argmin(readings.times)
    elif readings.size < knowledge.capacity:
        return readings
    elif distances.max() > 3 * max(radius, np.median(distances)) and not knowledge.is_drifting:
        worst = np.argmax(distances)
    elif (
        knowledge.cost.size_of(*CHANGING)
        or knowledge.unresolved
        or len(scores) != readings.size - 1
    ):
        worst = np.argmin(readings.times)
    else:
        return _merged(knowledge)
    return readings.only(np.arange(readings.size) != worst)


def _merged(knowledge: Knowledge) -> Readings:
    """Return the readings with the two that are nearest each other made one."""
    readings = knowledge.readings
    gaps = cdist(readings.points[:-1], readings.points[:-1])
    np.fill_diagonal(gaps, math.inf)
    pair = sorted(divmod(int(np.argmin(gaps)), len(gaps)), key=lambda i: readings.samples[i])
    two = readings.only(pair)
    shares = two.samples / two.samples.sum()
    point = two.points[1] if knowledge.space.has_grid else shares @ two.points
    # The quadratic carries each value to the new point. Finer detail would confirm itself.
    points = np.vstack([point, two.points])
    trends = np.array([model.quadratic_part(points) for model in knowledge.models]).T
    shifts = trends[0] - shares @ trends[1:]
    misses = two.values - trends[1:]
    squares = two.squares.sum(axis=0) + two.samples @ (misses - shares @ misses) ** 2
    merged = Reading(
        point, shares @ two.values + shifts, squares, two.samples.sum(), shares @ two.times
    )
    rows = readings.plus(merged)
    return rows.only([readings.size, *(i for i in range(readings.size) if i not in pair)])
