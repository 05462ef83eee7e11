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
        self._worse = self._extra_wait = 0
        self._hit = 0.0
        # The last points, newest first; and those to read again, each with its wait.
        self._trail: list[Array] = []
        self._retrace: list[tuple[int, Array]] = []
        self._checks: list[Reading] | None = None

    def next_order(self, space: Space) -> Order | Verdict:
        if self._retrace:
            self._extra_wait, self.point = self._retrace.pop(0)
            return self._order(self.point)
        self._extra_wait = 0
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
        self._trail = [self.point, *self._trail[: c.LONGEST_RETRACE]]
        return self._order(self.point)

    def _order(self, point: Array, samples: int = 1) -> Order:
        # Where most moves change nothing, any dead time would fit.
        return Order(point, samples, is_steady=False, extra_wait=self._extra_wait)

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
            self._checks, self._hit = [], self._level - reading.cost
            return self._order(self.home, 3)
        self._checks = checks = [*self._checks, reading]
        if len(checks) == 1:
            return (
                "changed"
                if abs(reading.cost - self._level) > c.SURPRISE * sigma
                else self._order(self.point, 3)
            )
        self._checks, rise = None, checks[1].cost - checks[0].cost
        if abs(rise) <= c.CONFIRMED * sigma:
            self._costs = [*self._costs[-30:], checks[0].cost, checks[1].cost]
            if self._hit > c.SURPRISE * sigma and not self._extra_wait:
                # It may have been the late answer to an earlier point.
                self._retrace = [(age + 1, point) for age, point in enumerate(self._trail)][1:]
            return None
        self._worse += rise > 0
        return "better" if rise < 0 else "worse" if self._worse >= c.WORSE_POINTS else None
