"""The cost of one control, read while the control stands still."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from statistics import fmean

from rcesc_ros.methods.noise import agreed_mean, median, typical_size
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Base


class StillCost:
    """Takes costs until the last two thirds of them agree. The first third is for settling.

    A trial of another control than the base's need only be good enough to tell the two apart.
    """

    def __init__(self, base: Base, cost_before: float, is_trial: bool) -> None:
        self._window = tuning.WINDOW + (base.delay + 1) // 2
        self._base, self._cost_before, self._is_trial = base, cost_before, is_trial
        self._costs: list[float] = []
        #: The summed cost, and the noise of one sample.
        self.level = self.sigma = 0.0
        #: False if the reading ended while the cost was still on its way.
        self.has_settled = False

    def is_done(self, cost: float) -> bool:
        """Take the next cost, and tell whether the reading is complete."""
        self._costs.append(cost)
        if len(self._costs) < 3 * self._window:
            return False
        drift = self._measure()
        rise = self.level - self._base.level
        rough = tuning.ROUGH * abs(rise) if self._is_trial else 0.0
        self.has_settled = abs(drift) <= self._base.resolution + rough
        is_lost = drift > 0 and rise > 3 * self._base.doubt
        is_back = not self._is_trial and abs(rise) <= self._base.doubt
        if self.has_settled or is_lost or is_back or self._window >= tuning.LONGEST_WINDOW:
            return True
        self._window += 1 + self._window // 3
        return False

    @property
    def delay(self) -> int | None:
        """The samples that the cost took to come near `level`, unless it was there all along."""
        way = max(abs(cost - self.level) for cost in (self._cost_before, self._costs[0]))
        if way <= 2 * self._tolerance or not self.has_settled:
            return None
        near = max(0.2 * way, self._tolerance)
        arrivals = (n for n, cost in enumerate(self._costs) if abs(cost - self.level) <= near)
        return next(arrivals, self._window)

    @property
    def _tolerance(self) -> float:
        return 5 * self.sigma + self._base.resolution

    def _measure(self) -> float:
        """Set `level` and `sigma`, and return the drift from third to third, unless it is noise."""
        window = self._window
        costs = self._costs[-2 * window :]
        # Second differences are blind to a steady trend.
        bends = [abs(a - 2 * b + c) for a, b, c in zip(costs, costs[1:], costs[2:])]
        self.sigma = max(typical_size(bends) / math.sqrt(6), tuning.RIPPLE * _ripple(costs))
        # In a short reading one wild cost spoils most of the bends, but not the median.
        middle = median(costs)
        self.sigma = min(self.sigma, tuning.MOST_NOISE * median([abs(c - middle) for c in costs]))
        earlier = agreed_mean(costs[:window], self._tolerance)
        later = agreed_mean(costs[window:], self._tolerance)
        if abs(later - earlier) <= 4 * self.sigma / math.sqrt(window):
            self.level = fmean((earlier, later))
            return 0.0
        self.level = later
        return later - earlier


def _ripple(costs: Sequence[float]) -> float:
    """Return how far the costs both rise and fall. A cost that settles does only one of the two."""
    tame = [median(three) for three in zip(costs, costs[1:], costs[2:])]
    rise = max(cost - low for cost, low in zip(tame, itertools.accumulate(tame, min)))
    fall = max(high - cost for cost, high in zip(tame, itertools.accumulate(tame, max)))
    return min(rise, fall)
