"""Turns the points that a search would like to read into points that it may read."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.search.arrays import Array, Mask, clip, lengths, on_lattice
from rcesc_ros.search.barriers import Barriers
from rcesc_ros.search.model import Model


class Region(NamedTuple):
    """The points within `radius` of `centre`, in the model's metric, and within `box`."""

    centre: Array
    radius: float
    box: tuple[Array, Array]
    #: Whether less than the noise is left to gain, so that only long probes tell anything.
    is_in_noise: bool = False


class Gate:
    def __init__(self, model: Model, barriers: Barriers, region: Region) -> None:
        self._barriers, self._region, self._space = barriers, region, barriers.space
        self._finest = region.radius * math.exp(-np.ptp(model.log_stretch) / 2)
        #: How far the centre is beyond each barrier, and the gradient of that.
        self.excess, self.normals = np.zeros(0), np.zeros((0, self._space.size))
        if barriers.exist:
            self.excess, self.normals = barriers.linearised(region.centre)
        #: Extends a step of the inputs on a grid by a step of the others.
        self.coupling = np.eye(self._space.size)

    def admit(self, points: Array) -> tuple[Array, Mask]:
        """Bring `points` within the box and the barriers, and tell for which that succeeded.

        A barrier that the centre is beyond counts from there, so that the way back stays open.
        """
        centre, barriers = self._region.centre, self._barriers
        points = barriers.near_known(points)
        if self._space.has_grid:
            points = points + (self._snap(points) - points) @ self.coupling
        points = self._snap(points)
        if not barriers.exist:
            return points, np.ones(len(points), dtype=bool)
        # Rounding would undo a small move of an input on a grid.
        normals = self.normals * (~self._space.on_grid | self._space.on_grid.all())
        steepness = np.maximum(lengths(normals), 1e-150)
        for attempt in range(5):
            excess = barriers.excess(points) - np.maximum(self.excess, 0)
            beyond = np.minimum(excess, steepness) / steepness
            is_allowed = excess.max(axis=1) <= 0
            if attempt == 4 or is_allowed.all():
                break
            if attempt < 2:
                moves = -1.1 * np.maximum(beyond, 0) @ (normals / steepness[:, None])
                room = 0.5 * lengths(points - centre)
                moves *= np.minimum(1, room / np.maximum(lengths(moves), 1e-300))[:, None]
            else:
                moves = 0.4 * (centre - points)
            points = np.where(is_allowed[:, None], points, self._snap(points + moves))
        return points, is_allowed

    def _snap(self, points: Array) -> Array:
        return self._space.snap(clip(on_lattice(points, self._finest), *self._region.box))
