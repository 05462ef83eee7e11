"""Looking further afield: a scan where the cost is flat, and the survey of `auto.explore`."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, evenly_spread, on_lattice
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.requests import Request

_CANDIDATES = 64


def widest_gap(
    knowledge: Knowledge,
    around: Array,
    reach: float,
    number: int,
    rig_at: Array,
    pending: Array | None = None,
) -> Array | None:
    """Return an allowed point within `reach` of `around` that is far from all that were tried.

    `number` chooses the candidates. Under a rate limit, those near `rig_at` are favoured.
    """
    space, records, barriers = knowledge.space, knowledge.records, knowledge.barriers
    low, high = space.probe_box(knowledge.centre)
    low, high = np.clip([around - reach, around + reach], low, high)
    points = low + (high - low) * evenly_spread(number * _CANDIDATES, _CANDIDATES, space.size)
    points = barriers.near_known(points, 1.5 * c.CAREFUL_GAP)
    points = space.snap(np.clip(on_lattice(points, min(reach, c.CAREFUL_STEP)), low, high))
    points = points[barriers.allow(points)]
    if not len(points):
        return None
    tried = np.vstack([records.tried, around if pending is None else pending])
    gaps = cdist(points, tried).min(axis=1)
    # The edges count as half read, or it would look nowhere else.
    walls = np.where(high > low, np.minimum(points - low, high - points), 1).min(axis=1)
    worth = np.minimum(gaps, 2 * walls + gaps.max() / 2)
    worth /= np.sqrt(np.maximum(space.travel(rig_at, points), 1))
    return points[np.argmax(worth)]


class Scan:
    """Fills the gaps in a box that widens around the start, up to `reach`."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self.reach, self.has_begun = knowledge, 1.0, False
        self._count = self._earlier = 0

    def restart(self) -> None:
        self._earlier, self._count, self.reach = self._earlier + self._count, 0, 1.0

    def next_request(self, start: Array, rig_at: Array) -> Request:
        knowledge, space = self._knowledge, self._knowledge.space
        # Where the cost is flat, only noise has moved the centre.
        if space.is_in_reach(start, knowledge.centre) and knowledge.barriers.allow(start[None])[0]:
            knowledge.centre = start
        self.has_begun, self._count = True, self._count + 1
        if knowledge.models and self._count > c.SCAN_POINTS_PER_INPUT * self.reach * space.size:
            return Request(knowledge.centre, "wait")
        reach = min(c.SCAN_GROWTH * (3 + self._count), self.reach)
        point = widest_gap(knowledge, knowledge.centre, reach, self._earlier + self._count, rig_at)
        return Request(knowledge.centre if point is None else point, "scan")


class Survey:
    """Fills the widest gaps. Then it takes turns to fill a gap, to look ever nearer to the best
    readings of several hollows, and to leave the choice to the model."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._size = c.SURVEY_POINTS_PER_INPUT * (knowledge.space.size + 1)
        self._spent, self._count = 0.0, 0

    @property
    def is_over(self) -> bool:
        return self._spent >= self._size

    def note(self, travel: float) -> None:
        """Count a reading. One that took many moves to reach counts as several."""
        self._spent, self._count = self._spent + max(travel / 3, 1), self._count + 1

    def next_request(self, rig_at: Array) -> Request | None:
        """Return None if it is the model's turn."""
        knowledge = self._knowledge
        progress, turn = self._spent / self._size, self._count % 5
        if self._count <= knowledge.space.size + 1 or knowledge.broken:
            return None
        around, reach, hollows = knowledge.centre, 1.0, _hollows(knowledge)
        if progress > c.SURVEY_FILL and turn and len(hollows):
            if turn == 4:
                return None
            rank = (1 + self._count // 5 % 3) % len(hollows) if turn == 2 else 0
            around, reach = hollows[rank], 0.3 * 0.1**progress / (3 if turn == 3 else 1)
        point = widest_gap(knowledge, around, reach, self._count, rig_at)
        return None if point is None else Request(point, "survey")


def _hollows(knowledge: Knowledge) -> Array:
    """Return the allowed readings that are better than all their neighbours, the best first."""
    data = knowledge.allowed()
    points = data.points[np.argsort(data.costs, kind="stable")][: knowledge.records.capacity]
    are_near = cdist(points, points) < 0.1 * math.sqrt(points.shape[1])
    return points[~np.tril(are_near, -1).any(axis=1)]
