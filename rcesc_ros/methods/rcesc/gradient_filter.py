"""The Kalman filter that estimates one cost component's gradient."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dtpqrt


class GradientFilter:
    """Fits cost = gradient . control + bias to the newest sample and to those `lags` older.

    This is the square-root form of the filter: one QR factorisation does both the prediction
    and the update, and the covariance stays positive however long the control stands still.
    """

    def __init__(
        self,
        lags: Sequence[int],
        initial_covariance: float,
        process_noise: float,
        measurement_noise: float,
    ) -> None:
        size = self._size = len(lags) + 1
        self._ages = (0, *lags)
        self._samples = 0
        # A ring of the last samples, each a row (control, 1, cost).
        self._history = np.ones((lags[-1] + 1, size + 1))
        self._rows = [
            (newest - np.array(self._ages)) % len(self._history)
            for newest in range(len(self._history))
        ]
        # (gradient, bias, -1): a row of the history times this is minus its innovation.
        self._augmented_state = np.append(np.zeros(size), -1.0)
        self._make_views()
        # The predicted covariance P + Q is this matrix's transpose times itself.
        self._roots = np.zeros((2 * size, size))
        self._roots[:size] = math.sqrt(initial_covariance) * np.eye(size)
        self._measurement = np.vstack([np.zeros((size, size)), np.eye(size)])
        self._noise_root = np.zeros((2 * size, 2 * size), order="F")
        self.retune(process_noise, measurement_noise)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copy or a pickle turns each view into an array of its own.
        self.__dict__.update(state)
        self._make_views()

    def _make_views(self) -> None:
        self._state = self._augmented_state[:-1]
        self.gradient = self._augmented_state[:-2]

    def retune(self, process_noise: float, measurement_noise: float) -> None:
        size = self._size
        self._roots[size:] = math.sqrt(process_noise) * np.eye(size)
        self._noise_root[:size, :size] = math.sqrt(measurement_noise) * np.eye(size)

    @property
    def covariance(self) -> NDArray[np.float64]:
        """The covariance (P_i) of the gradient and the bias."""
        root = self._roots[: self._size]
        return root.T @ root

    def update(self, control: list[float], cost: float) -> None:
        """Take a control and the cost that it caused."""
        size = self._size
        newest = self._samples % len(self._history)
        self._history[newest] = (*control, 1.0, cost)
        self._samples += 1
        if self._samples <= len(self._history):
            return
        samples = self._history.take(self._rows[newest], axis=0)
        self._measurement[:size] = samples[:, :size]
        stacked = self._measurement.dot(self._roots.T).T
        factor = dtpqrt(0, min(2 * size, 8), self._noise_root, stacked, 0, 1)[0]
        # factor = [[innovation root, scaled gain], [0, new covariance root]]
        error = dtrsv(factor[:size, :size], samples.dot(self._augmented_state), trans=1)
        self._state -= error.dot(factor[:size, size:])
        self._roots[:size] = factor[size:, size:]
