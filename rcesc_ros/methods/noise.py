"""How well the cost repeats."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

_SHORT_MEMORY, _LONG_MEMORY = 12, 64
_ROUNDING = 1e-13
_SMALLEST = 1e-250


def typical_size(sizes: Sequence[float]) -> float:
    """Return the root mean square of `sizes`, which are not negative, less the wild ones."""
    if not sizes:
        return 0.0
    ordered = sorted(sizes)
    tame = bisect_right(ordered, 5 * ordered[(len(ordered) - 1) * 3 // 5])
    return math.hypot(*ordered[:tame]) / math.sqrt(tame)


def scatter(readings: Sequence[float]) -> list[float]:
    """Return samples of the noise's size, from successive readings of one point."""
    return [abs(a - b) * 0.5**0.5 for a, b in pairwise(readings)]


def median(readings: Sequence[float]) -> float:
    """Return the middle reading; of two, the higher."""
    return sorted(readings)[len(readings) // 2]


def agreed_mean(readings: Sequence[float], tolerance: float) -> float:
    """Return the mean of the readings within `tolerance` of their median."""
    if len(readings) == 1:
        return readings[0]
    middle = median(readings)
    offsets = [value - middle for value in readings if abs(value - middle) <= tolerance]
    return middle + sum(offsets) / len(offsets)


class Noise:
    """The standard deviation of one reading: random noise, drift and a sensor's steps alike."""

    def __init__(self) -> None:
        self._sizes: list[float] = []
        self._random = 0.0
        self._smallest_gap = math.inf
        #: The sensor's step, if it seems to have one.
        self.quantum = 0.0

    def sigma(self, level: float) -> float:
        """Return the standard deviation of a reading about as large as `level`."""
        return max(self._random, self.floor(level))

    def floor(self, level: float) -> float:
        """Return the part of `sigma` that a still control does not show."""
        return max(0.5 * self.quantum, _ROUNDING * abs(level), _SMALLEST)

    def add_scatter(self, sizes: list[float]) -> None:
        if not sizes:
            return
        fresh = max(_SHORT_MEMORY, len(sizes))
        self._sizes = (self._sizes + sizes)[-max(_LONG_MEMORY, fresh) :]
        self._random, lately = typical_size(self._sizes), typical_size(self._sizes[-fresh:])
        # A long memory is more precise, unless the noise has changed.
        if not 0.4 * self._random <= lately <= 2 * self._random:
            self._sizes, self._random = self._sizes[-fresh:], lately

    def restart(self, sizes: list[float]) -> None:
        """Forget the scatter so far, and take `sizes` instead."""
        self._sizes = []
        self.add_scatter(sizes)

    def add_samples(self, costs: Sequence[float]) -> None:
        """Note the gaps between raw costs: a sensor's step is no larger than the smallest."""
        gaps = [b - a for a, b in pairwise(sorted(set(costs)))]
        self._smallest_gap = min([self._smallest_gap, *gaps])
        if self.quantum:
            self.quantum = self._smallest_gap

    def add_tie(self) -> None:
        """Note that two different points gave exactly the same cost, as a coarse sensor does."""
        if self._smallest_gap < math.inf:
            self.quantum = self._smallest_gap
