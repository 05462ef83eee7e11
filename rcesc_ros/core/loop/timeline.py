"""The loop's time, and the spans that it goes by."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from rcesc_ros.core.settings import Settings


def nanoseconds(seconds: float) -> int:
    """Return a time as ROS counts it. Whole numbers add up without drift."""
    return round(seconds * 1e9)


def steady_clock() -> Callable[[], int]:
    """Return a clock of the nanoseconds since now, which nobody can set."""
    start = time.perf_counter_ns()
    return lambda: time.perf_counter_ns() - start


class Timeline:
    """All times are in seconds."""

    def __init__(self, settings: Settings) -> None:
        #: Since the start. It follows the clock, but never runs backwards.
        self.now = 0.0
        self._clock = self._nanoseconds = 0
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        self.sample_time: float = settings["sample_time"]
        self.timeout: float = settings["cost.timeout"]
        has_timeout = self.timeout < math.inf
        self.longest_shot = self.timeout if has_timeout else max(5 * self.sample_time, 2.0)

    def advance(self, clock: int) -> float:
        """Take the clock's reading in nanoseconds, and return the time that has passed."""
        elapsed, self._clock = max(clock - self._clock, 0), clock
        self._nanoseconds += elapsed
        self.now = self._nanoseconds / 1e9
        return elapsed / 1e9
