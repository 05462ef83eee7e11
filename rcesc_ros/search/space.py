"""The search's coordinates, which are free of the inputs' units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, all_of, clip


class Space:
    """Maps controls to points: the inputs that have room to move, each from 0 to 1."""

    def __init__(self, settings: Any) -> None:
        self.limits = limits = settings.limits
        self._all_low = np.array(limits.low)
        self._movable = np.flatnonzero(self._all_low < limits.high)
        self.size = len(self._movable)
        self._low, self._high = self._own(limits.low), self._own(limits.high)
        self._by_ratio = self._own(settings["control.logarithmic"]) > 0
        self._has_ratios = bool(self._by_ratio.any())
        self._zero = self._warp(self._low)
        self._range = self._warp(self._high) - self._zero
        self._max_probe = self._own(settings["auto.max_probe"])
        self._stride = self._own(limits.stride)
        shortest = c.CAREFUL_STEP * (self._high - self._low)
        travel = np.maximum(c.LONGEST_TRAVEL * self._stride, shortest)
        self._max_move = np.minimum(self._max_probe, travel)
        self._step = self._own(limits.step)
        self.on_grid: Mask = self._step > 0
        self.has_grid = bool(self.on_grid.any())

    def points(self, controls: ArrayLike) -> Array:
        """Return the point of a control, or of each row. It may lie outside the bounds."""
        return self._place(self._own(controls))

    def controls(self, points: Array) -> Array:
        """Return the control of a point, or of each row: exactly on a bound for 0 and 1."""
        controls = np.empty((*points.shape[:-1], len(self._all_low)))
        controls[...] = self._all_low
        controls[..., self._movable] = self._values(points)
        return controls

    def control(self, point: Array) -> list[float]:
        return self.limits.clip(self.controls(point).tolist())

    def snap(self, points: Array) -> Array:
        """Return the nearest points that the actuators can take."""
        points = clip(points, 0.0, 1.0)
        if not self.has_grid:
            return points
        step = np.where(self.on_grid, self._step, 1.0)
        steps = np.round((self._values(points) - self._low) / step)
        return np.where(self.on_grid, np.minimum(self._place(self._low + steps * step), 1), points)

    def cell(self, point: Array) -> Array:
        """Return the distance to the next grid point for each input, 0 where it has no grid."""
        return self._place(self._values(point) + self._step) - point if self.has_grid else 0 * point

    def probe_box(self, point: Array) -> tuple[Array, Array]:
        """Return the corners of the box that `auto.max_probe` allows around `point`."""
        return self._box(point, self._max_probe)

    def is_in_reach(self, points: Array, origin: Array) -> Mask:
        low, high = self.probe_box(origin)
        return all_of((low - 1e-12 <= points) & (points <= high + 1e-12))

    def step_box(self, point: Array) -> tuple[Array, Array]:
        """As `probe_box`, for a move. Under a rate limit, a wasted one is slow to undo."""
        return self._box(point, self._max_move)

    def travel(self, origin: Array, points: Array) -> Array:
        """Return how many moves the rate limit makes of the way to each point, as a fraction."""
        return (abs(self._values(points) - self._values(origin)) / self._stride).max(axis=-1)

    def rule_excess(self, points: Array) -> Array:
        """Return a column for each of `control.rules`, which is positive where it is broken."""
        return clip(self.limits.rules.excess(self.controls(points)), -1e100, 1e100)

    def per_unit(self, gradient: Array, point: Array) -> list[float]:
        """Return a gradient at `point` per unit of each input, given per range."""
        slopes = np.zeros(len(self._all_low))
        with np.errstate(over="ignore"):
            length = self._range * np.where(self._by_ratio, self._values(point), 1.0)
            slopes[self._movable] = gradient / length
        return np.nan_to_num(slopes).tolist()

    def _box(self, point: Array, reach: Array) -> tuple[Array, Array]:
        if min(reach.tolist()) == math.inf:
            return np.zeros(self.size), np.ones(self.size)
        if self.has_grid:
            step = np.where(self.on_grid, self._step, 1.0)
            reach = np.where(
                self.on_grid, step * np.maximum(np.floor(reach / step + 1e-9), 1), reach
            )
        values = self._values(point)
        low, high = np.maximum(values - reach, self._low), np.minimum(values + reach, self._high)
        return self._place(low), self._place(high)

    def _own(self, values: ArrayLike | Sequence[bool]) -> Array:
        return np.asarray(values, dtype=float)[..., self._movable]

    def _warp(self, values: Array) -> Array:
        if not self._has_ratios:
            return values
        return np.where(
            self._by_ratio, np.log(np.maximum(values, 1e-3 * abs(self._low) + 1e-300)), values
        )

    def _place(self, values: Array) -> Array:
        return (self._warp(values) - self._zero) / self._range

    def _values(self, points: Array) -> Array:
        values = self._zero + points * self._range
        if self._has_ratios:
            values = np.where(self._by_ratio, np.exp(np.where(self._by_ratio, values, 0.0)), values)
        return np.where(points == 1, self._high, np.where(points == 0, self._low, values))
