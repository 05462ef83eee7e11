"""The plant's dead time and lag, fitted to its responses to steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rcesc_ros.core.auto.space import Array, Mask

#: The most samples of one response that are fitted.
LONGEST_RESPONSE = 160

_DEAD_TIMES, _LAGS = (
    grid.ravel()
    for grid in np.meshgrid(
        [0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32],
        [0, 0.4, 0.7, 1, 1.4, 2, 2.5, 3, 4, 5.5, 8, 11, 16, 23, 32],
    )
)
_SETTLING = _DEAD_TIMES + 2 * _LAGS
_ELAPSED = np.maximum(np.arange(LONGEST_RESPONSE + 1) - _DEAD_TIMES[:, None], 0)
# Running sums of each candidate's step response, from which the response to a ramp follows.
_SUMS = np.cumsum(-np.expm1(-_ELAPSED / np.maximum(_LAGS, 1e-3)[:, None]), axis=1)
# In units of chi-square: the evidence that a dead time or lag needs, and that rules one out.
_PREJUDICE = 3.0 * (_DEAD_TIMES > 0) + 3.0 * (_LAGS > 0) + 0.1 * _SETTLING
_PLAUSIBLE = 6.0
# No plant is exactly a dead time and a lag.
_MODEL_ERROR = 0.02


@dataclass(frozen=True)
class Timing:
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
        unit = max(float(abs(costs).max()), sigma)
        costs /= unit
        travel = min(travel, LONGEST_RESPONSE - len(after) + 1)
        shapes = np.zeros((len(_LAGS), len(costs)))
        ramp = _SUMS[:, travel : travel + len(after)] - _SUMS[:, : len(after)]
        shapes[:, len(before) :] = ramp / travel
        shapes -= shapes.mean(axis=1)[:, None]
        costs -= costs.mean()
        overlap = shapes @ costs
        heights = overlap / (np.einsum("ij,ij->i", shapes, shapes) + 1e-9)
        errors = costs @ costs - heights * overlap
        variance = max(errors.min() / (len(costs) - 3), (sigma / unit) ** 2, 1e-12)
        self.misfit: Array = (errors - errors.min()) / (variance + _MODEL_ERROR**2)
        best = int((self.misfit + _PREJUDICE).argmin())
        #: The change of the cost, and how many standard errors that is.
        self.height = float(heights[best]) * unit
        self.clarity = math.sqrt(max(heights[best] * overlap[best], 0.0) / variance)
        #: The samples that the response takes to end.
        self.duration = float(_DEAD_TIMES[best] + 3 * _LAGS[best])


class Response:
    """The evidence from all steps so far."""

    def __init__(self) -> None:
        self._misfit = _PREJUDICE.copy()
        self._steps = 0

    def add(self, fit: StepFit) -> None:
        self._misfit += fit.misfit
        self._steps += 1

    @property
    def is_seen(self) -> bool:
        return self._steps > 0

    @property
    def is_clear(self) -> bool:
        settling = _SETTLING[self._plausible()]
        # A late response may have been the plant changing by itself, so it must come twice.
        if self._steps < (1 if self._misfit.argmin() == 0 else 2):
            return False
        return self._steps >= 5 or bool(settling.max() <= 1.4 * settling.min() + 2)

    def timing(self) -> Timing:
        best = int(self._misfit.argmin())
        dead_time, lag = int(_DEAD_TIMES[best]), float(_LAGS[best])
        # Looking too early only costs time; looking too late reads the next point's cost.
        delay = int(_DEAD_TIMES[self._plausible()].min())
        if dead_time > 6:
            delay = min(delay, dead_time * 3 // 4)
        slack = dead_time - delay + (dead_time // 6 if dead_time > 6 else 0)
        settled = max(1, round(2 * lag))
        if settled == 1:
            return Timing(delay, 1 + slack)
        window = max(1, settled // 3)
        # What remains of the response in the window, as a share of that at the first sample.
        since_first = settled if slack else settled - 1
        remains = sum(math.exp((n - since_first) / lag) for n in range(window)) / window
        return Timing(delay, settled + slack, window, remains / (1 - remains))

    def _plausible(self) -> Mask:
        return self._misfit <= self._misfit.min() + _PLAUSIBLE
