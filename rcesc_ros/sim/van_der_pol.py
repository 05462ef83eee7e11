"""The paper's Example 3: a Van der Pol oscillator whose feedback gains are the control."""

from __future__ import annotations

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.sim.plant import Labels, Plant, PlantError

_WARM_UP = 15.0
_WINDOW = 5.0
_SAMPLES_PER_SECOND = 100
_LARGEST_STATE = 1e6
# It never comes nearer to rest: the integrator would underflow, and from 0 nothing could grow.
_SMALLEST_STATE = 1e-100


def _derivative(state: NDArray[np.float64], _: float, k1: float, k2: float) -> tuple[float, float]:
    x, v = state.tolist()
    return v, k1 * x + k2 * v - x - (v * v - 1) * v


class VanDerPol(Plant):
    """x'' + x + (x'^2 - 1) x' = K1 x + K2 x', stable for K1 < 1 and K2 < -1.

    The cost is the sum of both states' standard deviations over the last 5 s. At time 0 it has
    run for 15 s with zero gains, so the first hold of 5 s completes a free run of 20 s.
    """

    rest = (0.0, 0.0)
    labels = Labels("gains K", "amplitude J")

    def __init__(self) -> None:
        self._state = np.array([1.0, 0.0])
        self._window = np.zeros((2, round(_WINDOW * _SAMPLES_PER_SECOND)))
        self.hold([0.0, 0.0], -_WARM_UP, 0.0)

    def hold(self, control: list[float], start: float, end: float) -> None:
        from scipy.integrate import odeint  # late, so that the nodes start sooner

        first, last = (math.floor(t * _SAMPLES_PER_SECOND + 1e-6) for t in (start, end))
        grid = [min(n / _SAMPLES_PER_SECOND, end) for n in range(first + 1, last + 1)]
        # The tolerance follows the state down, so that a dying oscillation stays accurate.
        size = float(abs(self._state).max())
        if size < _SMALLEST_STATE:
            self._state, size = np.array([_SMALLEST_STATE, 0.0]), _SMALLEST_STATE
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            path, report = odeint(
                _derivative,
                self._state,
                [0.0, *(t - start for t in grid), end - start],
                args=tuple(control),
                rtol=1e-9,
                atol=1e-11 * size,
                mxstep=20000,
                full_output=True,
            )
        if "successful" not in report["message"] or not abs(path).max() < _LARGEST_STATE:
            gains = ", ".join(f"{gain:.4g}" for gain in control)
            raise PlantError(f"the oscillator blew up by {end:g} s under the gains ({gains})")
        self._state = path[-1]
        self._window = np.hstack([self._window, path[1:-1].T])[:, len(grid) :]

    def cost(self, control: list[float], time: float) -> list[float]:
        return [float(self._window.std(axis=1).sum())]

    def state(self, control: list[float]) -> list[float]:
        return [float(value) for value in self._state]
