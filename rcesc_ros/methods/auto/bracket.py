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
        axes = _signed(plan.axes)
        self._metric = axes * np.sqrt(plan.bends + 2 * rise / c.BRACKET_REACH**2)
        self._sides = [
            (sign * axis, min(max(math.sqrt(4 * rise / bend), least / 64), 2 * least))
            for axis, bend in zip(axes.T[::-1], plan.bends[::-1])
            for sign in (-1, 1)
        ]
        self._last = self.point
        # On the present side: how far the cost stays low, and the nearest that it is far higher.
        self._inner, self._outer, self._halvings = 0.0, math.inf, 0

    def skip(self) -> None:
        self._sides = []

    def next_point(
        self, knowledge: Knowledge, plan: Plan, box: tuple[Array, Array]
    ) -> Array | None:
        """Return the next point to read, or None when all sides are done."""
        space, readings = knowledge.space, knowledge.readings
        while self._sides:
            if len(self._sides) == 2 and self._last is self.point and space.size > 1:
                # A shelf lies along the flattest axis, which is best known now.
                flattest, length = _signed(plan.axes)[:, 0], self._sides[0][1]
                self._sides = [(-flattest, length), (flattest, length)]
            way, length = self._sides[0]
            has_risen, has_leapt = self._rises(knowledge, way)
            if self._last is not self.point:
                reached = float((self._last - self.point) @ way)
                self._inner, self._outer = (
                    (self._inner, reached) if has_leapt else (reached, self._outer)
                )
                self._halvings += self._outer < math.inf
                length = min(2 * reached, (self._inner + self._outer) / 2)
            cell = float(abs(way) @ space.cell(self.point))
            length = min(max(length, cell, c.SMALLEST_RADIUS), max(c.BRACKET_REACH, cell))
            point = space.snap(np.clip(on_lattice(self.point + length * way, length), *box))
            is_barred = not has_risen and not (
                knowledge.failures.allow(point[None], readings.points)[0]
                and knowledge.allows(point)
            )
            self.has_rim |= has_risen or has_leapt or is_barred
            is_stuck = abs((point - self._last) @ way) < 0.1 * length
            if has_risen or is_barred or is_stuck or self._halvings > c.MOST_HALVINGS:
                self._sides, self._last = self._sides[1:], self.point
                self._inner, self._outer, self._halvings = 0.0, math.inf, 0
                continue
            self._last = point
            return point
        return None

    def _rises(self, knowledge: Knowledge, way: Array) -> tuple[bool, bool]:
        """Tell whether the cost rises gently along `way`, and whether it leapt at the last point.

        A leap says little of the ground before it.
        """
        readings = knowledge.readings
        offsets, side = (readings.points - self.point) @ self._metric, way @ self._metric
        is_along = offsets @ side > 0.7 * lengths(offsets) * lengths(side)
        # Along the flattest axis, a reading a little to the side would rise in any case.
        is_along &= len(self._sides) > 2 or len(way) == 1
        is_along[-1] |= self._last is not self.point
        rises = readings.values[:, 0] - self.level
        is_high = rises > self.rise / np.sqrt(readings.samples)
        is_high &= knowledge.cost.fitted > knowledge.level(self.point) + self.rise / 3
        is_leap = rises > c.BRACKET_SPAN * self.rise
        return bool(
            (is_along & is_high & ~is_leap).any()
        ), self._last is not self.point and is_leap[-1]


def _signed(axes: Array) -> Array:
    """Fix the eigenvectors' signs, which are arbitrary."""
    return axes * np.where(np.arange(1, len(axes) + 1) ** 0.5 @ axes < 0, -1, 1)
