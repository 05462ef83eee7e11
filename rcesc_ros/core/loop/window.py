"""Turns a fast sensor's samples into one value per step."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "median": np.median, "std": np.std}
_MOST_SAMPLES = 100_000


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
        full_span = self._length or settings["sample_time"] - self._settling_time
        self._shortest_span = full_span / 2 if is_amplitude else 0.0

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
