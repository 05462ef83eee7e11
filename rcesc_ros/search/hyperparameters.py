"""The layout of a model's hyperparameters, theta, and their prior.

Theta holds the logarithm of the square of each size, then the warp's power, and then the upper
triangle of a symmetric matrix S. Distances are measured as |x exp(S)|.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.kernel import BOWL, BROAD, PLANE, SLOPE_DRIFT, VALLEY

ROUGH, NOISE, MISFIT, DRIFT_TIME, OFFSET, HEADROOM, POWER, METRIC = range(
    SLOPE_DRIFT + 1, SLOPE_DRIFT + 9
)
_SIZES = np.array([
    c.PLANE_PRIOR, c.BOWL_PRIOR, c.VALLEY_PRIOR, c.BROAD_PRIOR, c.FINE_PRIOR, c.DRIFT_PRIOR,
    c.DRIFT_PRIOR, c.ROUGH_PRIOR, c.NOISE_PRIOR, c.MISFIT_PRIOR, c.DRIFT_TIME_PRIOR,
    c.OFFSET_PRIOR, c.HEADROOM_PRIOR,
])  # fmt: skip
_RANGES = {MISFIT: (-30, -3.5), DRIFT_TIME: (3, 14), OFFSET: (-50, 10), HEADROOM: (-12, 12)}
_RANGES[POWER] = (-1, 3)


class Prior(NamedTuple):
    """A normal distribution, cut off at `low` and `high`."""

    mean: Array
    precision: Array
    low: Array
    high: Array

    def surprise(self, theta: Array) -> float:
        return float((theta - self.mean) @ self.precision @ (theta - self.mean))


@functools.lru_cache(maxsize=8)
def prior(inputs: int, readings: int) -> Prior:
    """The warp and the metric stay plain until there are enough readings to fix a quadratic."""
    coefficients = (inputs + 1) * (inputs + 2) / 2
    freedom = 1 / (1 + (coefficients / 3 / readings) ** 2)
    warp_freedom = 1 / (1 + (c.WARP_WAIT * coefficients / 3 / readings) ** 2)
    is_diagonal = np.equal(*triangle(inputs))
    shear = c.SHEAR_SPREAD * math.sqrt(4 / max(inputs, 4))
    metric = freedom * np.where(is_diagonal, c.STRETCH_SPREAD, shear)
    spreads = np.concatenate([_SIZES[:, 1], [c.POWER_SPREAD], metric, [1.0] * inputs])
    spreads[HEADROOM:METRIC] *= warp_freedom
    precision = np.diag(spreads**-2.0)
    common = (1 / (inputs * c.SCALE_SPREAD**2) - precision[METRIC, METRIC]) / inputs
    precision[METRIC:-inputs, METRIC:-inputs] += common * np.outer(is_diagonal, is_diagonal)
    ranges = [_RANGES.get(index, (-30, 8)) for index in range(METRIC)] + [(-6, 6)] * (
        len(metric) + inputs
    )
    mean = np.concatenate([2 * np.log(_SIZES[:, 0]), [1], 0 * metric, [0] * inputs])
    return Prior(mean, precision, *np.array(ranges, dtype=float).T)


@functools.cache
def triangle(inputs: int) -> tuple[Array, ...]:
    return np.triu_indices(inputs)


@functools.cache
def mixing(inputs: int) -> Array:
    """Maps theta's variances to the parts'.

    The centre and the metric were chosen to fit the readings. So a bowl around that centre, in
    that metric, brings a share of a plane, of other quadratics and of other shapes with it.
    """
    shares = np.eye(DRIFT_TIME)
    shares[[PLANE, VALLEY, BROAD], BOWL] = c.BOWL_PLANE, c.BOWL_VALLEY / inputs, c.BOWL_BROAD
    return shares


def variances(theta: Array, inputs: int) -> Array:
    return mixing(inputs) @ np.exp(theta[:DRIFT_TIME])


def metric_axes(theta: Array, inputs: int) -> tuple[Array, Array]:
    """Return the eigenvalues of S, and its eigenvectors as columns."""
    matrix = np.zeros((inputs, inputs))
    matrix[triangle(inputs)] = theta[METRIC:-inputs]
    return np.linalg.eigh(matrix, "U")
