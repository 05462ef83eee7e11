"""`auto.explore`: looking across the bounds for the best of several optima."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.scan import spread
from rcesc_ros.methods.auto.space import Array, on_lattice

_CANDIDATES = 128


def survey_size(inputs: int) -> int:
    return c.SURVEY + c.SURVEY_PER_INPUT * inputs


def survey_point(knowledge: Knowledge, left: int, last: Array) -> Array | None:
    """Return the next of the `left` points of a survey, or None if there is none to be had.

    The first half fills the widest gaps. The second goes where the cost might be lowest.
    """
    space, read = knowledge.space, knowledge.readings.points
    low, high = space.probe_box(knowledge.centre)
    points = low + (high - low) * spread(left * _CANDIDATES + np.arange(_CANDIDATES), space.size)
    # Drawn in by various shares, some lie near enough to the readings to be known as allowed.
    anchors = read[np.argmin(cdist(points, read), axis=1)]
    if knowledge.limits:
        shares = c.CAREFUL_RADIUS / np.maximum(cdist(points, read).min(axis=1), c.CAREFUL_RADIUS)
        points = (
            anchors
            + (points - anchors) * (shares * np.resize([1, 1, 0.5, 0.25], _CANDIDATES))[:, None]
        )
    points = space.snap(np.clip(on_lattice(points, float((high - low).min()) or 1), low, high))
    gaps = cdist(points, np.vstack([read, knowledge.failures.points])).min(axis=1)
    is_open = knowledge.failures.allow(points, read) & (knowledge.excess(points) <= 0).all(axis=1)
    is_open &= gaps > 1e-3
    if not is_open.any():
        return None
    if left > survey_size(space.size) // 2:
        merit = gaps
    else:
        forecast = knowledge.cost.forecast(points)
        merit = 2 * np.sqrt(forecast.variance) - forecast.mean
    return points[np.argmax(np.where(is_open, merit, -np.inf))]
