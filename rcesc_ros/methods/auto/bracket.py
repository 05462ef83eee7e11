"""Making sure, by measurement, that the cost rises on every side of a point."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.planner import Plan
from rcesc_ros.methods.auto.space import Array, lengths, on_lattice


class Bracket:
    """Steps out along each axis, until the cost has risen by `rise` or there is no more room.

    A model takes a shelf for an optimum, and noise on a flat cost for a shape.
    """

    def __init__(self, plan: Plan, rise: float, least: float) -> None:
        self.point, self.level, self.rise = plan.target, plan.level, rise
        #: Whether the cost rose on any side, or a limit or a failed shot was in the way.
        self.has_rim = False
        axes = plan.axes * np.where(np.arange(1, len(plan.bends) + 1) ** 0.5 @ plan.axes < 0, -1, 1)
        self._metric = axes * np.sqrt(plan.bends + 2 * rise / c.BRACKET_REACH**2)
        self._sides = [
            (sign * axis, min(max(math.sqrt(4 * rise / bend), least / 64), 2 * least))
            for axis, bend in zip(axes.T, plan.bends)
            for sign in (-1, 1)
        ]
        self._last = self.point

    def next_point(self, knowledge: Knowledge, box: tuple[Array, Array]) -> Array | None:
        """Return the next point to read, or None when all sides are done."""
        space, readings = knowledge.space, knowledge.readings
        while self._sides:
            way, length = self._sides[0]
            cell = float(abs(way) @ space.cell(self.point))
            length = min(max(length, cell), max(c.BRACKET_REACH, cell))
            point = space.snap(np.clip(on_lattice(self.point + length * way, length), *box))
            has_risen = self._has_risen(knowledge, way)
            is_barred = not has_risen and not (
                knowledge.failures.allow(point[None], readings.points)[0]
                and (knowledge.excess(point[None]) <= 0).all()
            )
            self.has_rim |= has_risen or is_barred
            advance = (point - self._last) @ way
            if has_risen or is_barred or advance < 0.2 * length:
                self._sides, self._last = self._sides[1:], self.point
                continue
            self._sides[0], self._last = (way, 2 * length), point
            return point
        return None

    def _has_risen(self, knowledge: Knowledge, way: Array) -> bool:
        readings = knowledge.readings
        offsets, side = (readings.points - self.point) @ self._metric, way @ self._metric
        is_along = offsets @ side > 0.7 * lengths(offsets) * lengths(side)
        # From afar, a rise says little of the ground in between.
        is_along &= readings.values[:, 0] < self.level + c.BRACKET_SPAN * self.rise
        is_along |= lengths(readings.points - self._last) < 1e-9 * lengths(self._last - self.point)
        is_high = readings.values[:, 0] > self.level + self.rise / np.sqrt(readings.samples)
        is_high &= (
            knowledge.cost.forecast(readings.points).mean
            > knowledge.level(self.point) + self.rise / 3
        )
        return bool((is_along & is_high).any())
