"""Turns a fast sensor's samples into one value per step."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rcesc_ros.core.signals import Series

_STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "median": np.median, "std": np.std}
_MOST_SAMPLES = 100_000
# An array signal would else fill the memory during a long pause.
_MOST_NUMBERS = 2_000_000


class Window:
    """Collects the samples that count for the control in force. Times are in seconds.

    Signals and feedback share the cost's mean or median, but neither its std nor its window.
    """

    def __init__(self, settings: Mapping[str, Any], is_cost: bool = True) -> None:
        statistic = settings["cost.statistic"]
        self._is_cost, self._is_spread = is_cost, is_cost and statistic == "std"
        self._statistic = _STATISTICS.get(statistic) if is_cost or statistic != "std" else None
        self._fewest = 2 if self._is_spread else 1
        self._samples: deque[tuple[float, list[float]]] = deque(
            maxlen=_MOST_SAMPLES if self._statistic else 1
        )
        self._settled_at = self._begun_at = 0.0
        #: Whether it has a sample from under the control in force.
        self.is_fresh = False
        self.retune(settings)

    def retune(self, settings: Mapping[str, Any]) -> None:
        self._settling_time = settings["cost.settling_time"]
        self._length = settings["cost.window"] if self._is_cost else None
        # A few samples of an oscillation would pass for a still signal.
        is_amplitude = self._is_spread and settings["trigger"] == "timer"
        self.full_span: float = self._length or settings["sample_time"] - self._settling_time
        self._shortest_span = self.full_span / 2 if is_amplitude else 0.0

    @property
    def ready(self) -> bool:
        if not self.is_fresh or len(self._samples) < self._fewest:
            return False
        return self._samples[-1][0] - self._begun_at >= self._shortest_span

    def restart(self, now: float) -> None:
        """Note that a new control took effect."""
        self._settled_at = now + self._settling_time
        self.is_fresh = False
        if self._length is None:
            self._samples.clear()

    def begin_trial(self, now: float) -> None:
        """Keep only the samples from now on."""
        self._samples.clear()
        self._settled_at, self.is_fresh = now, False

    def close(self) -> None:
        """Take no more samples until it begins anew."""
        self._settled_at = math.inf

    def is_open(self, now: float) -> bool:
        return now >= self._settled_at

    def add(self, sample: list[float], now: float) -> None:
        if not self.is_open(now):
            return
        samples = self._samples
        if not samples or (self._length is not None and now - samples[-1][0] > self._length):
            self._begun_at = now
        samples.append((now, sample))
        self.is_fresh = True
        if self._length is not None:
            while len(samples) > self._fewest and samples[0][0] <= now - self._length:
                samples.popleft()

    def value(self) -> list[float]:
        if self._statistic is None:
            return self._samples[-1][1]
        value: list[float] = self._statistic([s for _, s in self._samples], axis=0).tolist()
        return value


class SignalWindow(Window):
    """Collects a named signal's readings with their times, for the formulas to reduce."""

    def __init__(self, settings: Mapping[str, Any], keeps_all: bool) -> None:
        super().__init__(settings)
        self._fewest, self._keeps_all = 1, keeps_all or self._statistic is not None
        self._samples = deque(maxlen=_MOST_SAMPLES if self._keeps_all else 1)

    @property
    def ready(self) -> bool:
        return self.is_fresh

    @property
    def latest(self) -> list[float]:
        return self._samples[-1][1]

    @property
    def covers_enough(self) -> bool:
        """Whether its readings span half of what a step on the timer would bring."""
        return self.is_fresh and self._samples[-1][0] - self._begun_at >= self.full_span / 2

    def add(self, sample: list[float], now: float) -> None:
        if self._samples and self.is_open(now):
            time, last = self._samples[-1]
            now = max(now, time)
            if len(sample) != len(last):
                self._samples.clear()
        super().add(sample, now)
        if self._samples.maxlen and (len(self._samples) - 1) * len(sample) > _MOST_NUMBERS:
            self._samples.popleft()

    def clear(self) -> None:
        self._samples.clear()
        self.is_fresh = False

    def begin_trial(self, now: float) -> None:
        super().begin_trial(now)
        self._samples = deque(maxlen=None if self._keeps_all else 1)

    def series(self, left_out: int = 0) -> Series:
        """Return its readings without the last `left_out`, but at least one."""
        times, values = zip(*self._samples)
        count = max(len(times) - left_out, 1)
        return Series(np.array(times[:count]), np.array(values[:count]))
