"""The output warp: a rising function of the readings, under which they look more quadratic."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.search.arrays import Array, clip


class Warp:
    """Maps a reading's height h above the lowest one to w, with an rms of 1 on `values`.

        u = -H log(1 - h / H)                 opens up a cost that saturates at the height H
        w = ((1 + u / offset)^power - 1) / power                            (Box and Cox, 1964)

    H lies `headroom` above the highest reading. A `power` of 2 makes a bowl of a cone, 1 changes
    only the units, and 0 is a logarithm. Outside the range of `values`, it goes on straight.
    """

    def __init__(self, values: Array, power: float, offset: float, headroom: float) -> None:
        self._lowest, self._power, self._offset = float(values.min()), power or 1e-9, offset
        self._top = float(values.max()) - self._lowest
        self._ceiling, self._scale = self._top + headroom, 1.0
        warped, slopes = self._apply(values - self._lowest)
        self._scale = math.sqrt(warped @ warped / len(values)) or 1.0
        #: The readings as warped, and the warp's slope at each.
        self.values, self.slopes = warped / self._scale, slopes / self._scale

    def forward(self, values: Array) -> Array:
        heights = values - self._lowest
        inside = clip(heights, 0, self._top)
        warped, slopes = self._apply(inside)
        return warped + slopes * (heights - inside)

    def slope(self, values: Array) -> Array:
        return self._apply(clip(values - self._lowest, 0, self._top))[1]

    def backward(self, warped: Array) -> Array:
        inside = clip(warped, 0, self.values.max())
        logs = np.log1p(np.maximum(self._power * self._scale * inside, 1e-16 - 1)) / self._power
        heights = -self._ceiling * np.expm1(-self._offset * np.expm1(logs) / self._ceiling)
        values = self._lowest + heights
        return values + (warped - inside) / self.slope(values)

    def _apply(self, heights: Array) -> tuple[Array, Array]:
        shares = heights / self._ceiling
        logs = np.log1p(-self._ceiling / self._offset * np.log1p(-shares))
        slopes = np.exp((self._power - 1) * logs) / (1 - shares) / (self._offset * self._scale)
        return np.expm1(self._power * logs) / (self._power * self._scale), slopes
