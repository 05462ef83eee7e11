"""The terms on which the plants from other packages are played."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from benchmarks.seeking.rig import Array, Rig, steady_rig

NOISE = 0.01


def budget(inputs: int) -> int:
    return 60 * (inputs + 1)


def budgeted_rig(
    cost: Callable[[Array], float],
    best: float,
    bounds: tuple[ArrayLike, ArrayLike],
    start: ArrayLike,
    maximize: bool = False,
) -> Rig:
    return steady_rig(cost, best, bounds, start, budget(np.size(start)), NOISE, maximize=maximize)


def least(cost: Callable[[Array], float], bounds: tuple[Array, Array], guess: ArrayLike) -> float:
    """Return the least cost within `bounds`, sought without noise from a `guess` near it."""
    low, high = bounds
    start = (np.asarray(guess) - low) / (high - low)
    search = minimize(
        lambda at: cost(low + at * (high - low)),
        start,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(start),
    )
    return float(search.fun)
