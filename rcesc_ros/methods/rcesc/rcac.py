"""Retrospective cost adaptive control: the least-squares problem for the coefficients."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtpqrt, dtrtrs

from rcesc_ros.methods.one_thread import OneThread


class Rcac:
    """Keeps the coefficients (theta) that minimise the cumulative retrospective cost.

    The paper's regressor is phi = kron(features, I). Here `coefficients` has one row for each
    feature, so that phi theta = features @ coefficients. The cost is held as a triangular factor
    of its normal equations; a step folds p + m rows into it, with no inverse to go indefinite.
    """

    def __init__(
        self, features: int, inputs: int, costs: int, control_weight: float, covariance: float
    ) -> None:
        size = self._size = features * inputs
        self._inputs, self._costs = inputs, costs
        # Solving [[R, b], [0, 1]] x = (0, ..., 0, -1) gives x = (theta, -1).
        self._factor = np.asfortranarray(np.eye(size + 1) / math.sqrt(covariance))
        self._last_unit = np.append(np.zeros(size), -1.0)
        self._block = min(size + 1, 8)
        self._one_thread = OneThread(size)
        self.coefficients = np.zeros((features, inputs))

        # Column i holds what is known of the step i + 1 back: its features, then input i.
        self._past_features = np.zeros((features, inputs))
        self._past_controls = [[0.0] * inputs] * inputs
        # The new rows (A | b), transposed.
        self._rows = np.zeros((size + 1, costs + inputs))
        self._make_views()
        self.retune(control_weight)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copy or a pickle turns each view into an array of its own.
        self.__dict__.update(state)
        self._make_views()

    def _make_views(self) -> None:
        size, inputs, costs = self._size, self._inputs, self._costs
        by_coefficient = self._rows[:size].reshape(-1, inputs, costs + inputs)
        self._cost_rows = by_coefficient[:, :, :costs]
        self._weight_rows = np.einsum("fii->if", by_coefficient[:, :, costs:])
        self._targets = self._rows[size, :costs]
        self._past_by_cost = self._past_features[:, :, None]

    def retune(self, control_weight: float) -> None:
        self._weight_root = math.sqrt(control_weight)

    @property
    def covariance(self) -> NDArray[np.float64]:
        """The covariance (P) of the coefficients, flattened by rows."""
        root = np.linalg.inv(self._factor[:-1, :-1])
        return root @ root.T

    def step(
        self,
        features: NDArray[np.float64],
        performance: list[float],
        directions: list[list[float]],
        last_control: list[float],
    ) -> list[float]:
        """Add step k to the cost, and return phi_k theta for the new minimiser.

        `performance` is z_k, `directions` holds each cost component's normalised gradient, and
        `last_control` is u_{k-1} as applied. The target model N_k pairs input i with the step
        i + 1 back, and so picks one entry from each past control and past regressor.
        """
        self._past_controls = past = [last_control, *self._past_controls[:-1]]
        delayed = [control[i] for i, control in enumerate(past)]
        for j, direction in enumerate(directions):
            self._targets[j] = sum([n * u for n, u in zip(direction, delayed)]) - performance[j]
        np.multiply(self._past_by_cost, np.array(directions).T, self._cost_rows)
        np.multiply(features, self._weight_root, self._weight_rows)

        with self._one_thread:
            factor = self._factor = dtpqrt(0, self._block, self._factor, self._rows.T, 1, 0)[0]
            factor[-1, -1] = 1.0
            solution = dtrtrs(factor, self._last_unit)[0]
        self.coefficients = solution[:-1].reshape(-1, self._inputs)

        self._past_features[:, 1:] = self._past_features[:, :-1]
        self._past_features[:, 0] = features
        output: list[float] = features.dot(self.coefficients).tolist()
        return output
