"""`auto.explore`: looking across the bounds for the best of several optima."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.scan import spread
from rcesc_ros.methods.auto.space import Array, lengths, on_lattice

_CANDIDATES = 128


class Survey:
    """Fills the widest gaps. Then it takes turns to look where the model has hope, where the
    model is lowest, and ever nearer to the best readings of several hollows."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._size = c.SURVEY * (knowledge.space.size + 1)
        self._count = 0
        self._finalists: list[Array] | None = None
        self._winner: Reading | None = None
        # All of its readings, which are more than the model keeps. Forbidden ones cost infinity.
        self._points, costs = knowledge.readings.points, knowledge.readings.values[:, 0]
        self._costs = np.where((knowledge.excess(self._points) <= 0).all(axis=1), costs, math.inf)

    def learn(self, reading: Reading) -> Order | None:
        """Return the next order, or None when the knowledge's centre is the best of the survey."""
        knowledge = self._knowledge
        if reading.samples:
            knowledge.add(reading, c.LARGEST_RADIUS)
            cost = reading.cost if knowledge.allows(reading.point) else math.inf
            if self._finalists is not None and cost < (
                self._winner.cost if self._winner else math.inf
            ):
                self._winner = reading
            others = lengths(self._points - reading.point) > 0
            self._points = np.vstack([self._points[others], reading.point])
            self._costs = np.append(self._costs[others], cost)
            knowledge.choose_centre(knowledge.centre, knowledge.space.probe_box(reading.point))
        else:
            knowledge.failures.note_failure(reading.point)
        self._count += 1
        if (check := knowledge.doubtful_record()) is not None:
            return Order(check)
        point = self._next_point() if self._count < self._size and self._finalists is None else None
        if point is not None:
            return Order(point)
        if self._finalists is None:
            self._finalists = self._close_rivals()
        if self._finalists:
            return Order(knowledge.space.snap(self._finalists.pop()), c.MOST_SAMPLES)
        best = self._hollows()[0] if self._winner is None else self._winner.point
        if self._costs.min() < math.inf and knowledge.space.is_in_reach(best, knowledge.centre):
            knowledge.centre = knowledge.space.snap(best)
        return None

    def _next_point(self) -> Array | None:
        knowledge, progress = self._knowledge, self._count / self._size
        cube = spread(self._count * _CANDIDATES + np.arange(_CANDIDATES), knowledge.space.size)
        low, high = knowledge.space.probe_box(knowledge.centre)
        anywhere = low + (high - low) * cube
        turn = self._count % 5 if progress > c.SURVEY_FILL else None
        if turn in (None, 0):
            points = self._open(anywhere)
        else:
            hollows = self._hollows()
            rank = (1 + self._count // 5 % 3) % len(hollows) if turn == 2 else 0
            around = hollows[rank]
            if turn == 4:
                around = knowledge.readings.points[np.argmin(knowledge.cost.fitted)]
            reach = c.SURVEY_REACH * c.SURVEY_ZOOM**progress / (3 if turn == 3 else 1)
            points = self._open(np.clip(around + reach * (2 * cube - 1), low, high))
            points = points if len(points) else self._open(anywhere)
        if not len(points):
            return None
        gaps = cdist(points, self._points).min(axis=1)
        if turn is None:
            # The edges count as half read, or it would look nowhere else.
            walls = np.minimum(points - low, high - points).min(axis=1)
            return points[np.argmax(np.minimum(gaps, 2 * walls + gaps.max() / 2))]
        forecast = knowledge.cost.forecast(points)
        hopes = forecast.mean - (2.0 if turn == 0 else 0.5) * np.sqrt(forecast.variance)
        return points[np.argmin(np.where(gaps >= np.median(gaps), hopes, np.inf))]

    def _close_rivals(self) -> list[Array]:
        """Return the best hollows, if single readings cannot tell which is the deepest."""
        knowledge, hollows = self._knowledge, self._hollows()[:3]
        costs = self._costs[np.argmin(cdist(hollows, self._points), axis=1)]
        close = hollows[costs < costs[0] + c.RECORD * knowledge.noise]
        rivals = [point for point in close if knowledge.space.is_in_reach(point, knowledge.centre)]
        return rivals if len(rivals) > 1 else []

    def _hollows(self) -> Array:
        """Return the readings that are better than all their neighbours, the best first."""
        points = self._points[np.argsort(self._costs, kind="stable")]
        are_near = cdist(points, points) < c.SURVEY_HOLLOW * math.sqrt(points.shape[1])
        return points[~np.tril(are_near, -1).any(axis=1)]

    def _open(self, points: Array) -> Array:
        """Return those of `points` that may be read, drawn in where there are limits."""
        knowledge, read = self._knowledge, self._knowledge.readings.points
        if knowledge.limits:
            distances = cdist(points, read)
            anchors = read[np.argmin(distances, axis=1)]
            most = c.CAREFUL_RADIUS * np.resize([1, 1, 0.5, 0.25], len(points))
            shares = most / np.maximum(distances.min(axis=1), most)
            points = anchors + (points - anchors) * shares[:, None]
        box = knowledge.space.probe_box(knowledge.centre)
        points = knowledge.space.snap(np.clip(on_lattice(points, c.CAREFUL_STEP), *box))
        is_new = cdist(points, np.vstack([self._points, knowledge.failures.points])).min(axis=1) > 0
        is_allowed = (knowledge.excess(points) <= 0).all(axis=1)
        return points[is_new & is_allowed & knowledge.failures.allow(points, self._points)]
