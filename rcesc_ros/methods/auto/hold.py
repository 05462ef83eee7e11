"""Keeping still, and noticing when that will no longer do."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.meter import Meter
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.methods.watch import Watch
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.barriers import Limit
from rcesc_ros.search.constants import FAILURES_IN_A_ROW
from rcesc_ros.search.optimiser import Optimiser

Alarm = Literal["", "jump", "creep", "limit", "failure", "time"]


@dataclass
class Hold:
    """Watches the samples at one control. It runs at every step of a hold, so it avoids numpy."""

    control: list[float]
    watch: Watch
    #: Each limit, with the noise of its signal.
    limits: list[tuple[Limit, float]]
    #: In samples: how long it may last, and how long the cost takes to settle.
    longest: float
    settling: int
    #: Whether the cost is far worse than one that was held before.
    is_far_worse: bool

    def __post_init__(self) -> None:
        self.samples, self._unsettled, self._failures = 0, self.settling, 0
        self._excesses = [0.0] * len(self.limits)

    def alarm(self, values: list[float], sent: list[float], probe_interval: float) -> Alarm:
        self.samples += 1
        if self.samples > self.longest or self.samples > probe_interval:
            return "time"
        if sent != self.control:
            self._unsettled = self.settling
            return ""
        if not values:
            self._failures += 1
            return "failure" if self._failures >= FAILURES_IN_A_ROW else ""
        self._failures = 0
        for index, ((column, sign, most), noise) in enumerate(self.limits):
            # A CUSUM, clipped so that one glitch cannot fill it.
            excess = min((sign * values[column] - most) / noise, 6.0) - 0.5
            self._excesses[index] = max(self._excesses[index] + excess, 0.0)
            if self._excesses[index] > 10:
                return "limit"
        if self._unsettled:
            self._unsettled -= 1
        elif self.watch.has_changed(values[0]):
            return "jump" if self.watch.change and not self.watch.is_ramp else "creep"
        return ""


class Holds:
    """Begins each hold, and remembers what the next one needs of those before."""

    def __init__(self) -> None:
        self.watch = Watch()
        # Where it last held an optimum.
        self._point: Array | None = None
        self._last_costs: deque[float] = deque([math.inf] * 3, maxlen=3)
        # The least cost ever held or kept for a while, the largest fall to a hold, and its noise.
        self._lowest, self._fall, self._noise = math.inf, 0.0, 0.0
        self._alarm: Alarm = ""
        # The holds in a row that ended by the clock, and when a clear optimum was lost.
        self._timed = 0
        self._lost_at: int | None = None

    @property
    def has_held(self) -> bool:
        return self._point is not None

    def note(self, cost: float) -> None:
        """Take the cost of an allowed reading. Two of three must agree, as one may be a glitch."""
        self._last_costs.append(cost)
        self._lowest = min(self._lowest, sorted(self._last_costs)[1])

    def begin(self, state: str, optimiser: Optimiser, meter: Meter) -> Hold:
        knowledge = optimiser.knowledge
        cost, level, is_far_worse = knowledge.cost, knowledge.level, False
        longest: float = c.FIRST_REST * 2**self._timed
        if state == "hold":
            if self._point is not None and self._alarm in ("jump", "creep"):
                self.watch.review(bool(cost.smooth(self._point[None])[0] - level > cost.sigma))
            self._point, self._lowest = knowledge.centre, min(self._lowest, level)
            self._fall = max(self._fall, optimiser.progress.fall)
            is_far_worse = level - self._lowest > max(self._fall / 2, 4 * cost.sigma)
            is_barred = optimiser.ending.refutation.crossings
            longest = c.FIRST_RETRY * 2**self._timed if is_barred else math.inf
        elif self._lost_at is not None:
            longest = max(self._lost_at + c.DARK_REST - meter.clock, c.FIRST_RETRY)
        self._timed = min(self._timed + 1, c.REST_DOUBLINGS) * (longest < math.inf)
        self._noise = cost.noise
        resolution = max(1.1 * knowledge.records.sensor_step, cost.sigma / 10, 1e-9 * self._fall)
        self.watch.begin(level, cost.sigma, resolution)
        noises = {column: model.sigma for column, model in knowledge.models.items()}
        limits = [(limit, noises.get(limit.column, 1e-300)) for limit in knowledge.limits]
        watched = [] if knowledge.broken else limits
        return Hold(meter.way[-1], self.watch, watched, longest, 2 * meter.lag.wait, is_far_worse)

    def change(self, alarm: Alarm, state: str) -> tuple[bool, float, float]:
        """Return whether the change is large, the noise of the hold, and how far to scan."""
        sizes = self.watch.scatter
        is_large = alarm == "jump" and self.watch.change > c.LARGE_CHANGE * self._fall
        noise = typical_size(sizes) if len(sizes) > 8 else 0.0
        return is_large, noise, c.DARK_REACH if self._may_be_dark(alarm, state) else 1.0

    def end(self, alarm: Alarm, state: str, clock: int) -> None:
        if state == "hold" or alarm == "time":
            self._lost_at = clock if self._may_be_dark(alarm, state) else None
        self._alarm, self._timed = alarm, self._timed * (alarm == "time")

    def _may_be_dark(self, alarm: Alarm, state: str) -> bool:
        """Tell whether a flat cost would now mean that the source of a clear optimum is out."""
        if state != "hold":
            return self._lost_at is not None and alarm != "time"
        return alarm == "jump" and max(self._fall, self.watch.change) > 15 * self._noise
