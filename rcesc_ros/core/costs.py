"""What counts as a cost."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

#: Larger costs are taken for a driver's error code, such as the largest float32 or float64.
LARGEST_COST = 1e37


def read_cost(cost: ArrayLike, size: int) -> list[float]:
    """Return `cost` as `size` finite floats, or raise ValueError."""
    if isinstance(cost, float):
        values = [float(cost)]
    elif isinstance(cost, list) and len(cost) == 1 and isinstance(cost[0], float):
        values = [float(cost[0])]
    else:
        array = np.asarray(cost)
        if array.dtype.kind not in "biuf":
            raise ValueError(f"the cost must be numeric, not {cost!r:.60}")
        values = array.astype(float).ravel().tolist()
    if len(values) != size:
        raise ValueError(f"the cost has {len(values)} values, but cost.size is {size}")
    for value in values:
        if not math.isfinite(value):
            raise ValueError(f"the cost is {value}, not a finite number")
    return values
