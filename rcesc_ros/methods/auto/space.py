"""The search's coordinates, which are free of the inputs' units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_STRIDES, _SHORTEST = 8, 0.03


class Space:
    """Maps controls to points: the inputs that have room to move, each from 0 to 1."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        low, high = np.array(settings["control.min"]), np.array(settings["control.max"])
        self._all_low = low
        self._movable = np.flatnonzero(low < high)
        self._low, self._high = low[self._movable], high[self._movable]
        self._range = self._high - self._low
        self.size = len(self._movable)
        #: How far each input may be from the estimate, and may travel in one sample.
        self.max_probe = self._share(settings["auto.max_probe"])
        self.stride = self._share(
            [r * settings["sample_time"] for r in settings["control.max_rate"]]
        )
        #: The longest probe or trial move. Under a rate limit, a wasted one is slow to undo.
        self.longest = np.minimum(self.max_probe, np.maximum(_STRIDES * self.stride, _SHORTEST))

    def points(self, controls: Sequence[Sequence[float]]) -> Array:
        return clip((np.array(controls)[:, self._movable] - self._low) / self._range)

    def point(self, control: Sequence[float]) -> Array:
        return self.points([control])[0]

    def controls(self, points: Array) -> list[list[float]]:
        """Return the control for each row of `points`, exactly on a bound for 0 and 1."""
        moved = np.where(points < 1, self._low + points * self._range, self._high)
        moved = np.minimum(np.maximum(moved, self._low), self._high)
        if self.size == len(self._all_low):
            return moved.tolist()
        controls = np.tile(self._all_low, (len(points), 1))
        controls[:, self._movable] = moved
        return controls.tolist()

    def control(self, point: Array) -> list[float]:
        return self.controls(point[None])[0]

    def per_unit(self, gradient: Array) -> list[float]:
        """Return a gradient per unit of each input, given per range."""
        slopes = np.zeros(len(self._all_low))
        with np.errstate(over="ignore"):
            slopes[self._movable] = gradient / self._range
        return np.nan_to_num(slopes).tolist()

    def _share(self, lengths: Sequence[float]) -> Array:
        shares = np.minimum(np.array(lengths)[self._movable], self._range) / self._range
        return np.maximum(shares, 1e-12)


def clip(points: Array) -> Array:
    """Return the nearest points within the bounds."""
    return np.minimum(np.maximum(points, 0.0), 1.0)
