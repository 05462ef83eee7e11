"""Telling a lasting change of the cost from noise and glitches, while the control is still."""

from __future__ import annotations

import math

from rcesc_ros.methods.noise import agreed_mean, scatter, typical_size

# The level and the noise are learnt anew each time that the count of samples doubles.
_FIRST_LESSON, _COLOUR_LESSON, _LAST_LESSON = 8, 64, 256
# A jump: this many samples in a row, each this many times the noise to the same side.
_JUMP_SAMPLES, _JUMP = 3, 5.0
# A creep: a two-sided CUSUM of clipped deviations, in units of the noise.
_CLIP, _ALLOWANCE, _ALARM = 3.0, 0.5, 14.0
_MOST_COLOUR, _MOST_CAUTION = 4.0, 8.0


class Watch:
    """Learns the cost's level and noise in each hold, and reports when it leaves that level."""

    def __init__(self) -> None:
        # How much more the cost wanders than it jitters, assumed high until it is measured.
        self._colour = 2.0
        # Grows with each alarm that led nowhere.
        self._caution = 1.0
        self.begin(0.0, 1.0, 1.0)

    def begin(self, level: float, sigma: float, resolution: float) -> None:
        """Expect costs at `level` with noise `sigma`, and ignore changes below `resolution`."""
        self._level, self._first_sigma, self._resolution = level, sigma, resolution
        self._costs: list[float] = []
        self._next_lesson = _FIRST_LESSON
        self._jump = 1.4 * _JUMP * self._caution * sigma + 3 * resolution
        self._unit, self._allowance = math.inf, _ALLOWANCE
        self._above = self._below = 0.0
        self._run = 0
        #: The size of the jump that raised the alarm, or 0 after a creep.
        self.change = 0.0
        #: Whether that jump was still growing.
        self.is_ramp = False

    @property
    def scatter(self) -> list[float]:
        """Samples of the noise's size in this hold."""
        return scatter(self._costs[-_COLOUR_LESSON:])

    @property
    def has_risen(self) -> bool:
        return self._above > self._below or self._run > 0

    def has_changed(self, cost: float) -> bool:
        deviation = cost - self._level
        if abs(deviation) <= self._jump:
            self._run, self.change = 0, 0.0
        elif self._run and (deviation > 0) == (self._run > 0):
            self._run += 1 if deviation > 0 else -1
            self.change = min(self.change, abs(deviation))
            if abs(self._run) >= _JUMP_SAMPLES:
                self.is_ramp = abs(deviation) > 1.5 * self.change
                return True
        else:
            self._run, self.change = 1 if deviation > 0 else -1, abs(deviation)
        score = max(-_CLIP, min(deviation / self._unit, _CLIP))
        self._above = max(0.0, self._above + score - self._allowance)
        self._below = max(0.0, self._below - score - self._allowance)
        if self._above > _ALARM or self._below > _ALARM:
            self.change = 0.0
            return True
        if self._next_lesson <= _LAST_LESSON:
            self._costs.append(cost)
            if len(self._costs) == self._next_lesson:
                self._next_lesson *= 2
                self._learn()
        return False

    def review(self, was_worthwhile: bool) -> None:
        """Learn from the search that the last alarm began."""
        if was_worthwhile:
            self._caution = max(self._caution / 2, 1.0)
        elif self.change < 2 * self._jump:
            self._caution = min(2 * self._caution, _MOST_CAUTION)

    def _learn(self) -> None:
        costs, doubt = self._costs, len(self._costs) ** -0.5
        jitter = typical_size(scatter(costs))
        if len(costs) >= _COLOUR_LESSON and jitter:
            # Second differences see noise that wanders, but not a steady drift.
            lag = len(costs) // 8
            bends = [abs(a - 2 * b + c) for a, b, c in zip(costs, costs[lag:], costs[2 * lag :])]
            wander = max(typical_size(bends) / math.sqrt(6) / jitter - 1 - 1.5 * doubt, 0.0)
            # A short record shows only the quick part of any wander.
            self._colour = min(1 + wander * (1 + 8 * doubt), _MOST_COLOUR)
        sigma = max(jitter * self._colour, self._first_sigma * min(1.0, 4 * doubt))
        self._level = agreed_mean(costs, 4 * sigma + self._resolution)
        sigma *= (1 + doubt) * self._caution
        self._jump = max(_JUMP * sigma, self._resolution)
        # Noise that wanders averages out more slowly.
        self._unit = max(sigma * self._colour, self._resolution)
        self._allowance = _ALLOWANCE + 2 * doubt
