"""How well the cost repeats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

_MEMORY = 16
_ROUNDING = 1e-13
_SMALLEST = 1e-290


def typical_size(sizes: Sequence[float]) -> float:
    """Return the root mean square of `sizes`, which are not negative, less the wild ones."""
    if not sizes:
        return 0.0
    ordered = sorted(sizes)
    limit = 5 * ordered[(len(ordered) - 1) * 3 // 5]
    kept = [size for size in ordered if size <= limit]
    return math.hypot(*kept) / math.sqrt(len(kept))


def scatter(readings: Sequence[float]) -> list[float]:
    """Return samples of the noise's size, from successive readings of one point."""
    return [abs(a - b) * math.sqrt(0.5) for a, b in pairwise(readings)]


def agreed_mean(readings: Sequence[float], tolerance: float) -> float:
    """Return the mean of the readings within `tolerance` of their median."""
    median = sorted(readings)[len(readings) // 2]
    offsets = [value - median for value in readings if abs(value - median) <= tolerance]
    return median + sum(offsets) / len(offsets)


class Noise:
    """The standard deviation of one reading: random noise, drift and a sensor's steps alike."""

    def __init__(self) -> None:
        self._recent: list[float] = []
        self._random = 0.0
        self._smallest_gap = math.inf
        #: The sensor's step, if it seems to have one.
        self.quantum = 0.0

    def sigma(self, level: float) -> float:
        """Return the standard deviation of a reading about as large as `level`."""
        return max(self._random, 0.5 * self.quantum, _ROUNDING * abs(level), _SMALLEST)

    def add_scatter(self, sizes: list[float]) -> None:
        self._recent = (self._recent + sizes)[-max(_MEMORY, len(sizes)) :]
        self._random = typical_size(self._recent)

    def add_levels(self, costs: Sequence[float]) -> None:
        """Look for a sensor's steps in costs from different points: they show as exact ties."""
        gaps = [b - a for a, b in pairwise(sorted(costs))]
        self._smallest_gap = min([self._smallest_gap, *filter(None, gaps)])
        if (self.quantum or not all(gaps)) and self._smallest_gap < math.inf:
            self.quantum = self._smallest_gap

    def forget_steps(self) -> None:
        self._smallest_gap, self.quantum = math.inf, 0.0
