"""Telling a lasting change of the cost from noise and glitches, while the control is still."""

from __future__ import annotations

import math

from rcesc_ros.core.auto.noise import agreed_mean, scatter, typical_size

_LEARNING = 256
_BLOCK = 8
_JUMP, _JUMP_SAMPLES = 5.0, 3
# A two-sided CUSUM on clipped deviations, in units of the noise.
_CLIP, _ALLOWANCE, _ALARM = 3.0, 0.5, 14.0


class Watch:
    """Learns the cost's level and noise, and reports when the cost has left that level.

    Changes below `resolution` never count. `caution` widens the margin for slow changes.
    """

    def __init__(self, level: float, sigma: float, resolution: float, caution: float) -> None:
        self.level = level
        self.change = 0.0
        self._first_sigma, self._resolution, self._caution = sigma, resolution, caution
        self._costs: list[float] = []
        self._next_lesson = _BLOCK
        self._jump = 2 * _JUMP * sigma + 10 * resolution
        self._unit = math.inf
        self._allowance = _ALLOWANCE
        self._above = self._below = 0.0
        self._run = 0

    def has_changed(self, cost: float) -> bool:
        deviation = cost - self.level
        if deviation > self._jump:
            self._run = max(self._run, 0) + 1
        elif deviation < -self._jump:
            self._run = min(self._run, 0) - 1
        else:
            self._run = 0
        self.change = min(deviation, self.change, key=abs) if abs(self._run) > 1 else deviation
        score = max(-_CLIP, min(deviation / self._unit, _CLIP))
        self._above = max(0.0, self._above + score - self._allowance)
        self._below = max(0.0, self._below - score - self._allowance)
        if abs(self._run) >= _JUMP_SAMPLES:
            return True
        if self._above > _ALARM or self._below > _ALARM:
            self.change = 0.0
            return True
        if len(self._costs) < _LEARNING:
            self._costs.append(cost)
            if len(self._costs) == self._next_lesson:
                self._next_lesson *= 2
                self._learn()
        return False

    def _learn(self) -> None:
        costs, count = self._costs, len(self._costs)
        own = typical_size(scatter(costs))
        sigma = max(own, self._first_sigma * min(1.0, 16 / count))
        self.level = agreed_mean(costs, 4 * sigma + self._resolution)
        sigma *= 1 + 1 / math.sqrt(count)
        self._jump = max(_JUMP * sigma * self._caution, self._resolution)
        self._unit = max(sigma * self._caution, self._resolution)
        self._allowance = _ALLOWANCE + 2 / math.sqrt(count)
