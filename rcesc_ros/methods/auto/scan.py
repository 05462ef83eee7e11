"""Looking further afield when the cost is flat, or when no shot near by works."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import Array, Space, on_lattice
from rcesc_ros.methods.noise import median, scatter, typical_size

Verdict = Literal["better", "worse", "changed", "same"]


def spread(numbers: Array, size: int) -> Array:
    """Return those points of an even sequence in the unit box, by a generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    return (0.5 + numbers[:, None] * ratio ** -np.arange(1.0, size + 1)) % 1


class Scan:
    """Spreads points over a box that widens around `home`, where the cost is `level`.

    `level` is infinite if shots fail there. `number` is the last point that earlier scans used.
    """

    def __init__(self, home: Array, level: float, sigma: float, reach: float, number: int) -> None:
        self.home, self.number = home, number
        #: The point that the verdict is about.
        self.point = home
        self._level, self._sigma, self._reach, self._first = level, sigma, reach, number
        self._end = number + math.ceil(c.SCAN_POINTS_PER_INPUT * min(reach, 1) * len(home))
        self._costs: list[float] = []
        self._worse = 0
        self._checks: list[Reading] | None = None

    def rewind(self) -> None:
        """Take the last points again: their costs may have come late."""
        self.number, self._checks = max(self.number - c.LONGEST_DELAY - 1, self._first), None

    def next_order(self, space: Space) -> Order | Verdict:
        if self.number >= self._end:
            return "worse" if self._worse else "same"
        self.number += 1
        reach = min(c.LEASH * (2 + (self.number - self._first) / 8), self._reach)
        low, high = space.probe_box(self.home)
        low, high = np.maximum(low, self.home - reach), np.minimum(high, self.home + reach)
        point = low + (high - low) * spread(np.array([self.number]), space.size)[0]
        self.point = space.snap(
            np.clip(on_lattice(point, float((high - low).min()) or 1), low, high)
        )
        return Order(self.point)

    def judge(self, reading: Reading) -> Order | Verdict | None:
        """Return what follows from `reading`, or None if that is just the next point."""
        if not reading.samples:
            self._checks = None
            return None
        if self._level == math.inf:
            return "better"
        sigma = typical_size(scatter(self._costs)) if len(self._costs) > 8 else self._sigma
        sigma = max(sigma, 1e-12 * abs(self._level), 1e-140)
        if self._checks is None:
            if abs(reading.cost - self._level) <= c.NOTABLE * sigma:
                self._costs = [*self._costs[-31:], reading.cost]
                self._level = median(self._costs) if len(self._costs) > 4 else self._level
                return None
            # Home is read between two readings of the point, to tell a change of the plant.
            self._checks = []
            return Order(self.home, 3)
        self._checks = checks = [*self._checks, reading]
        if len(checks) == 1:
            return (
                "changed"
                if abs(reading.cost - self._level) > c.SURPRISE * sigma
                else Order(self.point, 3)
            )
        self._checks, rise = None, checks[1].cost - checks[0].cost
        if abs(rise) <= c.CONFIRMED * sigma:
            self._costs = [*self._costs[-30:], checks[0].cost, checks[1].cost]
            return None
        self._worse += rise > 0
        return "better" if rise < 0 else "worse" if self._worse >= c.WORSE_POINTS else None
