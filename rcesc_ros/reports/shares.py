"""Makes inputs of different units comparable."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


def has_ranges(settings: dict[str, Any]) -> bool:
    return bool(np.isfinite(settings["control.min"] + settings["control.max"]).all())


def in_shares(settings: dict[str, Any], points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Measure in shares of the inputs' ranges, if all have one, and by ratios where they are."""
    if not has_ranges(settings):
        return points
    low, high = (np.array(settings[name]) for name in ("control.min", "control.max"))
    if (by_ratio := np.array(settings["control.logarithmic"]) & (low > 0)).any():
        low, high, points = (
            np.where(by_ratio, np.log(np.maximum(values, np.where(by_ratio, low, 1))), values)
            for values in (low, high, points)
        )
    shares: NDArray[np.float64] = points / np.where(high > low, high - low, np.inf)
    return shares
