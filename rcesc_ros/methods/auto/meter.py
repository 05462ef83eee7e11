"""Reading the cost at chosen points, through a rate limit, dead time, lag and glitches."""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeVar

from rcesc_ros.methods.auto.response import Timing
from rcesc_ros.methods.auto.space import Array, Space
from rcesc_ros.methods.noise import Noise, agreed_mean, scatter

Result = TypeVar("Result")
#: A piece of the search that takes time: it yields each control, and is sent the cost under it.
Task = Generator[list[float], float, Result]
#: Controls that a rate limit led through, each with its cost.
Trail = list[tuple[list[float], float]]

# Readings of one point disagree beyond this many times the noise.
_AGREEMENT = 6.0
# A lone reading is odd beyond this many times the spread of the other points.
_ODD = 4.0
_LONGEST_TRAIL = 256


class Meter:
    """Moves the plant to points and reads their costs."""

    def __init__(self, space: Space, applied: list[float]) -> None:
        self.space = space
        self.noise = Noise()
        self.timing = Timing()
        #: The control under which the last cost was measured, and the count of costs.
        self.applied = applied
        self.clock = 0

    def stay(self, control: list[float], samples: int) -> Task[list[float]]:
        """Go to `control`, and return the costs of the first `samples` samples on end there."""
        costs: list[float] = []
        while len(costs) < samples:
            costs.append((yield control))
            if self.applied != control:
                costs.clear()
        return costs

    def read(self, controls: list[list[float]], trail: Trail | None = None) -> Task[list[float]]:
        """Return one reading for each control. A dead time is waited out once for all."""
        delay, dwell, window, lead = self.timing
        costs: list[float] = []
        passed: list[tuple[list[float], int]] = []
        ends: list[int] = []
        for control in controls:
            stayed = 0
            while stayed < dwell:
                cost = yield control
                if self.applied == control:
                    stayed += 1
                else:
                    stayed = 0
                    if len(passed) == _LONGEST_TRAIL and ends and len(costs) >= ends[-1]:
                        continue  # Memory stays flat, however long the way.
                    if len(passed) < _LONGEST_TRAIL:
                        passed.append((self.applied, len(costs) + delay))
                costs.append(cost)
            ends.append(len(costs) + delay)
        for _ in range(delay):
            costs.append((yield controls[-1]))
        samples = [costs[end - 1] for end in ends]
        self.noise.add_samples(samples)
        if dwell == 1:
            if trail is not None:
                trail += [(control, costs[index]) for control, index in passed]
            return samples
        means = [sum(costs[end - window : end]) / window for end in ends]
        return [mean + lead * (mean - costs[end - dwell]) for mean, end in zip(means, ends)]

    def read_point(self, point: Array, rounds: int) -> Task[float]:
        """Return the cost at `point`, from `rounds` readings."""
        readings = yield from self.read([self.space.control(point)] * rounds)
        return agreed_mean(readings, _AGREEMENT * self.noise.sigma(readings[0]))

    def read_table(self, points: Array, order: list[int], trail: Trail) -> Task[list[float]]:
        """Visit the rows of `points` in `order`, and return each row's cost, free of glitches."""
        controls = self.space.controls(points)
        table: list[list[float]] = [[] for _ in controls]
        readings = yield from self.read([controls[row] for row in order], trail)
        for row, reading in zip(order, readings):
            table[row].append(reading)
        self.noise.add_scatter([size for row in table if len(row) > 1 for size in scatter(row)])
        firsts = sorted(row[0] for row in table)
        if len(set(firsts)) < len(firsts):
            self.noise.add_tie()
        middle = firsts[len(firsts) // 2]
        tolerance = _AGREEMENT * self.noise.sigma(middle)
        spread = sorted(abs(first - middle) for first in firsts)[(len(firsts) - 1) * 3 // 4]
        for _ in range(2):
            doubtful = [
                index
                for index, row in enumerate(table)
                if (len(row) == 1 and abs(row[0] - middle) > _ODD * spread + tolerance)
                or (len(row) == 2 and abs(row[0] - row[1]) > tolerance)
            ]
            if not doubtful:
                break
            readings = yield from self.read([controls[index] for index in doubtful])
            for index, reading in zip(doubtful, readings):
                table[index].append(reading)
        return [agreed_mean(row, tolerance) for row in table]
