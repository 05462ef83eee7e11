"""A PI loop around three lags, whose gains may each lie between 0.01 and 100."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.signal import lfilter

from benchmarks.seeking.plants.shapes import NOISE, generator
from benchmarks.seeking.rig import Array, Rig, steady_rig

BOUNDS = (0.01, 100.0)
MOST_OVERSHOOT = 0.1
_PERIOD, _STEPS = 0.2, 200
#: The output saturates here, as that of a real loop would.
_FULL_SCALE = 5.0


class Loop:
    def __init__(self, seed: int) -> None:
        random = generator(seed)
        gain, poles = 10 ** random.uniform(-0.3, 0.3), np.exp(-_PERIOD / random.uniform(0.4, 2, 3))
        self._numerator = np.array([0, 0, 0, gain * np.prod(1 - poles)])
        self._denominator = np.convolve(np.poly(poles), [1, -1])
        #: Gains that work, but slowly.
        self.start = np.array([random.uniform(0.1, 0.3), random.uniform(0.025, 0.05)]) / gain

    def error(self, gains: Array) -> float:
        return float(np.mean(abs(1 - self._step_response(gains))))

    def overshoot(self, gains: Array) -> float:
        return max(float(self._step_response(gains).max()) - 1, 0.0)

    def is_stable(self, gains: Array) -> bool:
        return bool(abs(np.roots(self._closed(gains)[1])).max() < 1)

    def _closed(self, gains: Array) -> tuple[Array, Array]:
        kp, ki = gains
        forward = np.convolve(self._numerator, [kp + ki * _PERIOD, -kp])
        return forward, self._denominator + forward

    def _step_response(self, gains: Array) -> Array:
        return np.clip(lfilter(*self._closed(gains), np.ones(_STEPS)), -_FULL_SCALE, _FULL_SCALE)


def tuning(logarithmic: bool, limited: bool, seed: int) -> Rig:
    loop, best = Loop(seed), _least_error(limited, seed)
    settings = {"control.logarithmic": logarithmic}
    rig = steady_rig(loop.error, best, BOUNDS, loop.start, 300, NOISE, settings=settings)
    if not limited:
        return rig
    return replace(
        rig,
        truth=lambda at, sample: rig.truth(at, sample)._replace(signals=[loop.overshoot(at)]),
        signal_noise=[NOISE],
        settings=settings | {"constraint.max": [MOST_OVERSHOOT]},
    )


@cache
def _least_error(limited: bool, seed: int) -> float:
    loop = Loop(seed)

    def penalised(decades: ArrayLike) -> float:
        gains = 10 ** np.array(decades)
        return loop.error(gains) + 10 * limited * max(loop.overshoot(gains) - MOST_OVERSHOOT, 0)

    guess = min(itertools.product(np.linspace(-1.5, 1, 16), repeat=2), key=penalised)
    return float(minimize(penalised, guess, method="Nelder-Mead").fun)
