"""What counts as a cost, and as any other reading."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

#: Larger costs are taken for a driver's error code, such as the largest float32 or float64.
LARGEST_COST = 1e37


class NoReading(ValueError):
    """A cost of the right form that is NaN or infinite."""


def read_cost(cost: ArrayLike, size: int) -> list[float]:
    """Return `cost` as `size` finite floats, or raise ValueError."""
    if isinstance(cost, float):
        values = [float(cost)]
    elif isinstance(cost, list) and len(cost) == 1 and isinstance(cost[0], float):
        values = [float(cost[0])]
    else:
        values = as_floats(cost, "the cost")
    if len(values) != size:
        if len(values) == 1 and math.isnan(values[0]):
            raise NoReading("the cost is nan, not a finite number")
        raise ValueError(f"the cost has {len(values)} values, but cost.size is {size}")
    for value in values:
        if not math.isfinite(value):
            raise NoReading(f"the cost is {value}, not a finite number")
    return values


def read_measured(measured: ArrayLike | None, size: int, name: str, unit: str) -> list[float]:
    """Return the argument `name` as one finite float for each of `size`, or raise ValueError."""
    values = [] if measured is None else as_floats(measured, name)
    if len(values) != size:
        raise ValueError(f"{name} needs one value for each {unit} ({size}), not {len(values)}")
    for value in values:
        if not abs(value) < LARGEST_COST:
            raise ValueError(f"{name} has {value:g}, which is no reading")
    return values


def as_floats(numbers: ArrayLike, name: str) -> list[float]:
    """Return a number, or an array of any shape, as a flat list. What is masked is NaN."""
    array = np.asarray(_unmasked(numbers))
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be numeric, not {numbers!r:.60}")
    values: list[float] = array.astype(float).ravel().tolist()
    return values


def _unmasked(numbers: Any) -> Any:
    if isinstance(numbers, list | tuple):
        return [_unmasked(number) for number in numbers]
    if isinstance(numbers, np.ma.MaskedArray) and numbers.dtype.kind in "biuf":
        return np.ma.filled(numbers.astype(float), np.nan)
    # pandas has a missing value of its own.
    return math.nan if type(numbers).__name__ == "NAType" else numbers
