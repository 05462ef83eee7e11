"""How well the cost repeats."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise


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
