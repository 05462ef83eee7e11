"""The way back to a control, from where the controller does not know the rig to be."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rcesc_ros.core.settings import Settings


class Ramp:
    """Keeps `control.max_rate` and `control.step`. Times are in seconds."""

    def __init__(self, settings: Settings, origin: Sequence[float], now: float) -> None:
        self._rates, self._steps = settings["control.max_rate"], settings["control.step"]
        self._sample_time, self._limits = settings["sample_time"], settings.limits
        self._position = list(origin)
        self._moved_at = [now] * len(origin)

    def next(self, goal: Sequence[float], now: float) -> list[float]:
        """Return the setting that is allowed by `now`."""
        if self._limits.rules:
            share = min((now - self._moved_at[0]) / self._sample_time, 1.0)
            strides = [s * share if s < math.inf else s for s in self._limits.stride]
            if (setting := self._limits.approach(self._position, goal, strides)) != self._position:
                self._position, self._moved_at[0] = setting, now
            return setting
        for index, (rate, step) in enumerate(zip(self._rates, self._steps)):
            gap = goal[index] - self._position[index]
            # Time in which an instrument did not answer must not add up to a jump.
            allowed = min(rate * (now - self._moved_at[index]), max(rate * self._sample_time, step))
            left = abs(gap) - allowed if rate < math.inf else 0.0
            left = step * math.ceil(left / step - 1e-9) if step else left
            if left < abs(gap) or not gap:
                self._position[index] = goal[index] - math.copysign(max(left, 0.0), gap)
                self._moved_at[index] = now
        return list(self._position)
