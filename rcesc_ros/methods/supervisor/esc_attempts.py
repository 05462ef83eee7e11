"""Attempts of `esc`. Its sinusoid fades at the end of each, and returns with the next."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from rcesc_ros.methods.esc import Esc
from rcesc_ros.methods.method import MethodSettings, Sample
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Attempts, Base
from rcesc_ros.methods.supervisor.glitch_filter import GlitchFilter
from rcesc_ros.methods.supervisor.overlay import Overlay
from rcesc_ros.methods.supervisor.trend import Trend

# Frequencies that nearly coincide must not make a block endless.
_MOST_PERIODS_IN_A_BEAT = 8


class EscAttempts(Attempts):
    # Its centre has averaged far more samples than a reading does.
    TRUST = 2.0

    _envelope: float
    _steps: int
    _resting_place: list[float] | None

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._settings = settings
        self._is_restart = False
        self._glitches: GlitchFilter | None = None
        self._gain_share = 1.0
        self._failures = self._usual = 0.0
        self._start(start, envelope=1.0)

    def begin(self, base: Base) -> None:
        self._is_restart = True
        self._glitches = GlitchFilter(base.sigma)
        self._start(base.control, envelope=0.0)

    def step(self, sample: Sample, cost: float, base: Base) -> list[float]:
        if self._glitches is not None:
            sample, cost = self._glitches.tame(sample, cost)
        wanted = self.method.step(sample)
        stake = max(self._usual or max(abs(base.level), 1.0), 3 * base.doubt)
        self._steps += 1
        if not math.isfinite(sum(wanted)) or self._is_too_dear(cost - base.level, stake, base):
            self.is_over = self._has_run_away = True
            return sample.sent
        centre = self.method.estimate
        fade = 1 / (tuning.FADE_BLOCKS * self._block_steps)
        if self._resting_place is not None:
            centre = self._resting_place
            self._envelope = max(self._envelope - fade, 0.0)
            self.is_over = not self._envelope
        elif self._envelope < 1:
            self._envelope = min(self._envelope + fade, 1.0)
        elif self._trend.add(cost, centre):
            if self._trend.rise > stake:
                self.is_over = self._has_run_away = True
            elif self._trend.has_settled(self._gains, base.resolution):
                self._resting_place = self._trend.centre
        if self._envelope == 1:
            return wanted
        return [middle + self._envelope * (u - middle) for middle, u in zip(centre, wanted)]

    def review(self, before: Base, after: Base, has_helped: bool) -> bool:
        self._usual = max(self._usual, before.level - after.level)
        has_done_harm = self._has_run_away or self._resting_place != after.control
        if has_helped:
            self._failures = 0.0
        # The first attempt may only have lacked the high-pass filter that restarts get.
        if self._has_run_away and self._is_restart:
            self._gain_share /= tuning.GAIN_CUT
        if after.is_at_target and not self._has_run_away:
            return False
        if has_helped or not self._is_restart:
            return True
        if not has_done_harm:
            return False
        if not self._has_run_away:
            self._gain_share /= tuning.GAIN_CUT
        self._failures += 1 if self._trend.centre else tuning.FALSE_START
        return self._failures < tuning.ESC_FAILURES

    def renew(self, rise: float) -> None:
        self._failures = 0.0
        self._usual = max(self._usual, abs(rise))
        # What looked like a runaway may have been the change.
        self._gain_share = min(self._gain_share * tuning.GAIN_CUT, 1.0)

    def retune(self, settings: MethodSettings) -> None:
        self._settings = settings
        self.method.retune(self._tuned())

    @property
    def candidate(self) -> list[float] | None:
        if self._has_run_away:
            return self._trend.cheapest and self._trend.cheapest[1:]
        return self._resting_place or self._trend.centre

    @property
    def dither(self) -> Sequence[float]:
        return [self._envelope * value for value in self.method.dither]

    @property
    def gradient(self) -> Sequence[float]:
        return self.method.gradient

    def _start(self, start: list[float], envelope: float) -> None:
        self.method = Esc(self._tuned(), start)
        self._trend = Trend(self._block_steps, len(start))
        self._origin, self._envelope, self._steps = start, envelope, 0
        self._resting_place = None
        self.is_over = self._has_run_away = False

    def _is_too_dear(self, rise: float, stake: float, base: Base) -> bool:
        """Tell whether the cost has run away, by more than the user's sinusoid explains."""
        way = zip(self.method.estimate, self._origin, self._settings["esc.amplitude"])
        has_left = any(abs(centre - start) > amplitude for centre, start, amplitude in way)
        return has_left and rise > tuning.RUNAWAY * stake

    def _tuned(self) -> MethodSettings:
        """Return the settings for this attempt, and note the pace that follows from them."""
        settings = self._settings
        frequencies, sample_time = sorted(settings["esc.frequency"]), settings["sample_time"]
        beats = [high - low for low, high in itertools.pairwise(frequencies)]
        slowest = max(min([frequencies[0], *beats]), frequencies[0] / _MOST_PERIODS_IN_A_BEAT)
        self._block_steps = round(tuning.BLOCK_PERIODS * math.tau / (slowest * sample_time))
        gains = tuple(self._gain_share * gain for gain in settings["esc.gain"])
        self._gains = [gain * sample_time for gain in gains]
        if not self._is_restart:
            return settings
        high_pass = settings["esc.high_pass"] or tuning.HIGH_PASS * frequencies[0]
        return Overlay(settings, {"esc.gain": gains, "esc.high_pass": high_pass})
