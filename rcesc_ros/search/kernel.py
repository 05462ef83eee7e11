"""The model's prior covariance between two sets of places, part by part, and its derivatives.

A place z is a point measured from the centre, in the learnt metric. With r = |z - z'|, the parts
are a plane z.z', a round bowl |z|^2 |z'|^2, any other quadratic (z.z')^2, two Matern 5/2 functions
of r for what is not quadratic, and a level and a plane that drift with time.
"""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array

PLANE, BOWL, VALLEY, BROAD, FINE, LEVEL_DRIFT, SLOPE_DRIFT = range(7)
_MATERN = slice(BROAD, FINE + 1)
_RATES = math.sqrt(5) / np.array([c.BROAD_LENGTH, c.FINE_LENGTH])
# The variance of the unknown level. The readings have an rms of 1.
_LEVEL = 10.0


def matern(scaled: Array) -> Array:
    """The Matern 5/2 correlation, of a distance times the root of 5 over the length scale."""
    return (1 + scaled * (1 + scaled / 3)) * np.exp(-scaled)


class Kernel:
    """`in_time` is the correlation of each pair's moments, or None if nothing drifts."""

    def __init__(
        self, places: Array, others: Array, variances: Array, in_time: Array | float | None
    ) -> None:
        self._places, self._others, self._in_time = places, others, in_time
        count = LEVEL_DRIFT if in_time is None else SLOPE_DRIFT + 1
        self._variances = variances[:count]
        self._norms, norms = (others**2).sum(axis=1), (places**2).sum(axis=1)[:, None]
        self.parts = parts = np.empty((count, len(places), len(others)))
        np.matmul(places, others.T, out=parts[PLANE])
        np.multiply(norms, self._norms, out=parts[BOWL])
        np.square(parts[PLANE], out=parts[VALLEY])
        distances = np.sqrt(np.maximum(norms + self._norms - 2 * parts[PLANE], 0))
        self._scaled = _RATES[:, None, None] * distances
        self._decay = np.exp(-self._scaled)
        parts[_MATERN] = (1 + self._scaled * (1 + self._scaled / 3)) * self._decay
        if in_time is not None:
            parts[LEVEL_DRIFT], parts[SLOPE_DRIFT] = in_time, in_time * parts[PLANE]
        self.total = (self._variances @ parts.reshape(count, -1)).reshape(distances.shape) + _LEVEL

    def derivatives(self) -> tuple[Array, Array]:
        """Return the total's derivative by the product z.z', and by |z|^2."""
        variances = self._variances
        steepness = (variances[_MATERN] * _RATES**2 / 6)[:, None, None]
        by_square = -(steepness * (1 + self._scaled) * self._decay).sum(axis=0)
        by_product = variances[PLANE] + 2 * variances[VALLEY] * self.parts[PLANE] - 2 * by_square
        if self._in_time is not None:
            by_product += variances[SLOPE_DRIFT] * self._in_time
        return by_product, variances[BOWL] * self._norms + by_square

    def curvature(self, weights: Array) -> tuple[Array, Array, Array]:
        """At the first place, return the gradient of its covariance with each other place, the
        Hessian of their sum under `weights`, and the prior covariance of the gradient."""
        at, others, variances = self._places[0], self._others, self._variances
        by_product, by_norm = (one[0] for one in self.derivatives())
        offsets, unit = others - at, np.eye(len(at))
        bends = variances[_MATERN] * _RATES**4 / 3 @ self._decay[:, 0]
        hessian = 2 * (weights @ by_norm) * unit + (offsets.T * (weights * bends)) @ offsets
        hessian += 2 * variances[VALLEY] * (others.T * weights) @ others
        prior = (4 * variances[BOWL] + 2 * variances[VALLEY]) * np.outer(at, at)
        planes = variances[PLANE] + variances[SLOPE_DRIFT:].sum()
        prior += unit * (planes + 2 * variances[VALLEY] * (at @ at))
        prior += unit * (variances[_MATERN] @ _RATES**2 / 3)
        return by_product[:, None] * others + 2 * by_norm[:, None] * at, hessian, prior

    def own_variance(self) -> Array:
        """Return the prior variance at each of the first places."""
        variances, squares = self._variances, (self._places**2).sum(axis=1)
        planes = variances[PLANE] + variances[SLOPE_DRIFT:].sum()
        bowls = variances[BOWL] + variances[VALLEY]
        return _LEVEL + variances[BROAD:SLOPE_DRIFT].sum() + (planes + bowls * squares) * squares
