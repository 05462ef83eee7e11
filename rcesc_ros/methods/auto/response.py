"""The plant's dead time and lag, fitted to its responses to steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto.space import Array

#: The most samples of one response that are fitted.
LONGEST_RESPONSE = 160

# The candidates, in samples. Up to `_EXACT`, no dead time is left out.
_EXACT = 6
_DEAD_TIMES, _LAGS = (
    grid.ravel()
    for grid in np.meshgrid(
        [*range(_EXACT + 1), 8, 10, 13, 16, 20, 25, 32],
        [0, 0.4, 0.7, 1, 1.4, 2, 2.5, 3, 4, 5.5, 8, 11, 16, 23, 32],
    )
)
_SETTLING = _DEAD_TIMES + 2 * _LAGS
_ELAPSED = np.maximum(np.arange(LONGEST_RESPONSE + 1) - _DEAD_TIMES[:, None], 0)
# Running sums of each candidate's step response, from which the response to a ramp follows.
_SUMS = np.cumsum(-np.expm1(-_ELAPSED / np.maximum(_LAGS, 1e-3)[:, None]), axis=1)
# In units of chi-square: the evidence that a dead time or lag needs, and that rules one out.
_PREJUDICE = 3.0 * (_DEAD_TIMES > 0) + 3.0 * (_LAGS > 0) + 0.1 * _SETTLING
_UNLIKELY, _RULED_OUT = 6.0, 12.0
# No plant is exactly a dead time and a lag: the error to expect, as a share of the response.
_MODEL_ERROR = 0.02
# The squared error, in shares of the response, beyond which two responses are not of one plant.
_DISAGREEMENT = 0.2
_ENOUGH_STEPS = 5


class Timing(NamedTuple):
    """How to read a point: hold it for `dwell` samples, and look `delay` samples later.

    The reading is the mean of the last `window` samples. A lagging cost has further to go:
    `lead` times the way that it came since the first sample.
    """

    delay: int = 0
    dwell: int = 1
    window: int = 1
    lead: float = 0.0


class StepFit:
    """Every candidate dead time and lag, fitted to the costs `before` and `after` one move.

    The move took `travel` samples, at the last of which `after` begins.
    """

    def __init__(self, before: list[float], after: list[float], travel: int, sigma: float) -> None:
        costs = np.array(before + after) - before[-1]
        self._unit = max(float(abs(costs).max()), sigma)
        costs = (costs - costs.mean()) / self._unit
        travel = min(travel, LONGEST_RESPONSE - len(after) + 1)
        shapes = (_SUMS[:, travel : travel + len(after)] - _SUMS[:, : len(after)]) / travel
        overlaps = shapes @ costs[len(before) :]
        norms = np.einsum("ij,ij->i", shapes, shapes) - shapes.sum(axis=1) ** 2 / len(costs)
        explained = overlaps**2 / (norms + 1e-9)
        self._errors: Array = explained.max() - explained
        self._residual = float(costs @ costs - explained.max()) / (len(costs) - 3)
        best = int((self.misfit(sigma) + _PREJUDICE).argmin())
        #: The size of the response in standard errors, and the samples that it takes to end.
        self.clarity = math.sqrt(explained[best] / self._variance(sigma))
        self.duration = round(_DEAD_TIMES[best] + 3 * _LAGS[best])

    def misfit(self, sigma: float) -> Array:
        """Return each candidate's chi-square above the best, given the noise."""
        return self._errors / (self._variance(sigma) + _MODEL_ERROR**2)

    def agrees(self, other: StepFit, sigma: float) -> bool:
        """Tell whether one candidate comes near both responses, as it would with one plant."""
        noise = 10 * (self._variance(sigma) + other._variance(sigma))
        allowed = _DISAGREEMENT * (1 + min(self.duration, other.duration) / 8) + noise
        return bool((self._errors + other._errors).min() < allowed)

    def _variance(self, sigma: float) -> float:
        return max(self._residual, min(sigma / self._unit, 1e6) ** 2, 1e-12)


class Response:
    """The evidence from all steps so far. It is weighed by the latest measure of the noise."""

    def __init__(self) -> None:
        self._fits: list[StepFit] = []

    def add(self, fit: StepFit) -> None:
        self._fits.append(fit)

    @property
    def is_seen(self) -> bool:
        return bool(self._fits)

    def is_clear(self, sigma: float) -> bool:
        misfit = self._misfit(sigma)
        # A late response may have been the plant changing by itself, so it must come twice.
        if len(self._agreeing(sigma)) < (2 if misfit.argmin() else 1):
            return False
        settling = _SETTLING[misfit <= _UNLIKELY]
        return len(self._fits) >= _ENOUGH_STEPS or bool(settling.max() <= 1.4 * settling.min() + 1)

    def timing(self, sigma: float) -> Timing:
        misfit = self._misfit(sigma)
        best = int(misfit.argmin())
        dead_time, lag = int(_DEAD_TIMES[best]), float(_LAGS[best])
        # Looking too early only costs time; looking too late reads the next point's cost.
        delay = int(_DEAD_TIMES[misfit <= _RULED_OUT].min())
        if dead_time > _EXACT:
            delay, dead_time = min(delay, dead_time * 3 // 4), dead_time * 7 // 6
        slack, settled = dead_time - delay, max(1, math.ceil(2 * lag))
        if settled == 1:
            return Timing(delay, 1 + slack)
        window = max(1, settled // 3)
        # What remains of the response in the window, as a share of that at the first sample.
        since_first = settled if slack else settled - 1
        remains = sum(math.exp((n - since_first) / lag) for n in range(window)) / window
        return Timing(delay, settled + slack, window, remains / (1 - remains))

    def _misfit(self, sigma: float) -> Array:
        misfit: Array = sum((fit.misfit(sigma) for fit in self._agreeing(sigma)), _PREJUDICE)
        return misfit - misfit.min()

    def _agreeing(self, sigma: float) -> list[StepFit]:
        """Return the most fits that agree with one of them; of equals, the latest."""
        groups = [[fit for fit in self._fits if fit.agrees(one, sigma)] for one in self._fits]
        return max(reversed(groups), key=len, default=[])
