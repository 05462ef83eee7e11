"""Keeping still, and noticing when that will no longer do."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.watch import Watch

if TYPE_CHECKING:
    from rcesc_ros.methods.auto.knowledge import Limit

NO_BAND = (math.inf, -math.inf)
Alarm = Literal["", "jump", "creep", "limit", "failure", "time"]


class Rest:
    """Watches the samples at one control. It runs at every step of a hold, so it avoids numpy."""

    def __init__(
        self,
        control: list[float],
        state: str,
        watch: Watch,
        limits: list[tuple[Limit, float]],
        longest: float,
        settling: int,
    ) -> None:
        """`limits` pairs each limit with its signal's noise. `longest` is in samples."""
        self.control, self.state, self.longest = control, state, longest
        self.samples = 0
        #: Costs within this band raise no alarm for the first `calm` samples.
        self.band, self.calm = NO_BAND, 0
        self._watch, self._limits, self._settling = watch, limits, settling
        self._unsettled = settling
        self._failures = 0
        self._excesses = [0.0] * len(limits)

    def alarm(self, values: list[float], sent: list[float], probe_interval: float) -> Alarm:
        self.samples += 1
        if self.samples > self.longest or self.samples > probe_interval:
            return "time"
        if sent != self.control:
            self._unsettled = self._settling
            return ""
        if not values:
            self._failures += 1
            return "failure" if self._failures >= c.FAILURES_IN_A_ROW else ""
        self._failures = 0
        for index, ((column, sign, most), sigma) in enumerate(self._limits):
            # A CUSUM, clipped so that one glitch cannot fill it.
            excess = min((sign * values[column] - most) / sigma, 6.0) - 0.5
            self._excesses[index] = max(self._excesses[index] + excess, 0.0)
            if self._excesses[index] > 10:
                return "limit"
        if self._unsettled:
            self._unsettled -= 1
        elif self.samples < self.calm and self.band[0] < values[0] < self.band[1]:
            return ""
        elif self._watch.has_changed(values[0]):
            return "jump" if self._watch.change else "creep"
        return ""
