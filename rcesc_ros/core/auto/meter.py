"""Reading the cost at chosen points, through a rate limit, dead time, lag and glitches."""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeVar

from rcesc_ros.core.auto.noise import Noise, agreed_mean, scatter
from rcesc_ros.core.auto.response import Timing
from rcesc_ros.core.auto.space import Array, Space

Result = TypeVar("Result")
#: A piece of the search that takes time: it yields each control, and is sent the cost under it.
Task = Generator[list[float], float, Result]

_AGREEMENT = 4.5
_ODD = 4.0


class Meter:
    """Moves the plant to points and reads their costs."""

    def __init__(self, space: Space, applied: list[float]) -> None:
        self.space = space
        self.noise = Noise()
        self.timing = Timing()
        #: The control under which the last cost was measured, and the count of costs.
        self.applied = applied
        self.clock = 0

    def visit(self, control: list[float], samples: int, costs: list[float]) -> Task[None]:
        """Go to `control` and stay for `samples` on end. All costs are appended to `costs`."""
        stayed = 0
        while stayed < samples:
            costs.append((yield control))
            stayed = stayed + 1 if self.applied == control else 0

    def read(self, controls: list[list[float]]) -> Task[list[float]]:
        """Return one reading for each control. A dead time is waited out once for all."""
        timing = self.timing
        costs: list[float] = []
        ends = []
        for control in controls:
            yield from self.visit(control, timing.dwell, costs)
            ends.append(len(costs) + timing.delay)
        yield from self.visit(controls[-1], timing.delay, costs)
        if timing.dwell == 1:
            return [costs[end - 1] for end in ends]
        readings = []
        for end in ends:
            reading = sum(costs[end - timing.window : end]) / timing.window
            first = costs[end - timing.dwell]
            readings.append(reading + (reading - first) * timing.lead)
        return readings

    def read_point(self, point: Array, rounds: int) -> Task[float]:
        """Return the cost at `point`, from `rounds` readings."""
        readings = yield from self.read([self.space.control(point)] * rounds)
        return agreed_mean(readings, _AGREEMENT * self.noise.sigma(readings[0]))

    def read_table(self, points: Array, order: list[int]) -> Task[list[float]]:
        """Visit the rows of `points` in `order`, and return each row's cost, free of glitches."""
        controls = self.space.controls(points)
        table: list[list[float]] = [[] for _ in controls]
        for row, reading in zip(order, (yield from self.read([controls[row] for row in order]))):
            table[row].append(reading)
        sizes = [size for readings in table for size in scatter(readings)]
        self.noise.add_scatter(sizes)
        firsts = sorted(readings[0] for readings in table)
        middle = firsts[len(firsts) // 2]
        tolerance = _AGREEMENT * self.noise.sigma(middle)
        spread = sorted(abs(first - middle) for first in firsts)[(len(firsts) - 1) * 3 // 4]
        for _ in range(2):
            doubtful = [
                row
                for row, (first, *others) in enumerate(table)
                if (len(others) == 1 and abs(first - others[0]) > 1.5 * tolerance)
                or (not others and abs(first - middle) > _ODD * spread + tolerance)
            ]
            if not doubtful:
                break
            for row, reading in zip(
                doubtful, (yield from self.read([controls[r] for r in doubtful]))
            ):
                table[row].append(reading)
        costs = [agreed_mean(readings, 1.5 * tolerance) for readings in table]
        self.noise.add_levels(costs)
        return costs
