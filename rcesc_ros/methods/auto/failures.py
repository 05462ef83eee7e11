"""Where shots have failed."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.space import Array, Mask, lengths

_MOST = 64


class Failures:
    """A point is avoided if it lies about as near to a failure as to any success."""

    def __init__(self, inputs: int) -> None:
        #: One row for each failed shot, oldest first.
        self.points: Array = np.zeros((0, inputs))
        #: Set once a shot has failed where another did not. One failure then proves nothing.
        self.are_random = False

    def note_failure(self, point: Array) -> None:
        self.points = np.vstack([self.points[-_MOST:], point])

    def note_success(self, point: Array) -> None:
        if len(self.points):
            is_here = lengths(self.points - point) < 1e-9
            self.are_random |= bool(is_here[-1])
            self.points = self.points[~is_here]

    def forget(self) -> None:
        self.points = self.points[:0]

    def count_at(self, point: Array) -> int:
        return len(self.points) and int((lengths(self.points - point) < 1e-9).sum())

    def proven(self) -> Array:
        if not self.are_random:
            return self.points
        return self.points[(cdist(self.points, self.points) < 1e-9).sum(axis=1) > 2]

    def allow(self, points: Array, successes: Array) -> Mask:
        failed = self.proven() if len(self.points) else self.points
        if not len(failed):
            return np.ones(len(points), dtype=bool)
        to_success = cdist(points, successes).min(axis=1)
        return to_success < c.FAILURE_REACH * (to_success + cdist(points, failed).min(axis=1))

    def nearest(self, point: Array) -> Array:
        return self.points[np.argmin(lengths(self.points - point))]
