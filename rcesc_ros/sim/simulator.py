"""A plant behind a zero-order hold, with dead time, actuator lag and play, and sensor noise."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rcesc_ros.core.costs import LARGEST_COST, as_floats
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.signals import TIME
from rcesc_ros.parameters import did_you_mean
from rcesc_ros.sim.catalogue import create_plant
from rcesc_ros.sim.plant import Expectation, PlantError

# A lagging actuator moves smoothly; a dynamic plant sees that as this many steps per hold.
_LAG_SLICES = 10


class Simulator:
    """Runs a plant through time, which is counted in nanoseconds from 0."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.plant = create_plant(settings)
        self.time = 0
        #: What the controller takes, where that is known.
        self.expected: Expectation | None = None
        #: The limited signals that came with the last cost.
        self.signals: list[float] = []
        #: The named signals that came with it. A failed shot's are NaN, but for its conditions.
        self.named: dict[str, list[float]] = {}
        self._duration = settings["plant.duration"]
        self._dead_time = nanoseconds(settings["plant.dead_time"])
        self._lag = settings["plant.lag"]
        self._noise = settings["plant.noise"]
        self._signal_noise = settings["plant.constraint_noise"]
        self._failure_rate = settings["plant.failure_rate"]
        self._backlash = settings["plant.backlash"]
        self._half_play: list[float] = []
        self._random = np.random.default_rng(settings["plant.seed"])
        self._signal_random = np.random.default_rng([settings["plant.seed"], 1])
        self._named_random = np.random.default_rng([settings["plant.seed"], 2])
        self._on_the_way: deque[tuple[int, list[float]]] = deque()
        self._command: list[float] = []
        self._motors: list[float] = []
        #: Where the actuators are: behind their motors by up to half the play.
        self.position: list[float] = []

    @property
    def has_control(self) -> bool:
        return bool(self.position)

    @property
    def finished(self) -> bool:
        return self.time / 1e9 >= self._duration

    @property
    def state(self) -> list[float]:
        return self.plant.state(self.position)

    def apply(self, control: Sequence[float]) -> None:
        """Hold `control` from now on. The actuators start at the first one."""
        inputs = len(self.plant.rest or self.position or control)
        if len(control) != inputs or not inputs:
            raise ValueError(f"the plant takes {inputs} inputs, but the control has {len(control)}")
        if not all(map(math.isfinite, control)):
            raise ValueError(f"the control {list(control)} is not finite")
        if not self.position:
            play = _one_each("plant.backlash", self._backlash, inputs, "inputs")
            self._half_play = [size / 2 for size in play] if any(play) else []
            self._command = self._motors = self.position = list(control)
        self._on_the_way.append((self.time + self._dead_time, list(control)))

    def run_until(self, time: int) -> None:
        """Advance to `time`."""
        while self._on_the_way and self._on_the_way[0][0] < time:
            arrival, control = self._on_the_way.popleft()
            self._hold_until(arrival)
            self._command = control
        self._hold_until(time)

    def measure(self) -> list[float]:
        """Return the cost as the sensor reads it, and set `signals`. A failed shot has neither."""
        seconds, expected = self.time / 1e9, self.expected or Expectation()
        try:
            (cost, signals, *_), named = self.plant.read(self.position, seconds, expected)
        except OverflowError:
            cost, signals, named = [math.inf], (), {}
        self.signals, self.named = [], {name: [math.nan] for name in expected.named}
        self.named |= {n: self._read_named(named, n) for n in expected.conditions if n in named}
        if not all(abs(value) < LARGEST_COST for value in cost):
            if expected.failed_shots or any(map(math.isnan, cost)):
                return []
            raise PlantError(f"the plant blew up at {seconds:g} s: its cost is {cost}")
        if self._failure_rate and self._random.random() < self._failure_rate:
            return []
        for name in sorted(expected.named):
            self.named[name] = values = self._read_named(named, name)
            if self._noise and name not in (TIME, *expected.conditions):
                size = self._noise * self.plant.noise_scale(name)
                self.named[name] = self._named_random.normal(values, size).tolist()
        if self._noise:
            cost = [value + self._noise * self._random.standard_normal() for value in cost]
        if signals and (self.expected is None or expected.signals):
            sizes = _one_each("plant.constraint_noise", self._signal_noise, len(signals), "signals")
            noise = self._signal_random.standard_normal(len(signals)).tolist()
            self.signals = [value + size * n for value, size, n in zip(signals, sizes, noise)]
        return cost

    def _read_named(self, named: Mapping[str, Any], name: str) -> list[float]:
        if name == TIME and name not in named:
            return [self.time / 1e9]
        if name not in named:
            names = [str(key) for key in named]
            hint = did_you_mean(name, names) or f"; it has {', '.join(names) or 'none'}"
            raise PlantError(f"the plant has no signal {name!r:.60}{hint:.200}")
        try:
            return as_floats(math.nan if named[name] is None else named[name], name)
        except ValueError as error:
            raise PlantError(f"the plant's signal {error}") from None

    def _turn_motors(self, motors: list[float]) -> None:
        self._motors = motors
        if self._half_play:
            places = zip(self.position, motors, self._half_play)
            motors = [min(max(was, motor - half), motor + half) for was, motor, half in places]
        self.position = motors

    def _hold_until(self, time: int) -> None:
        if time <= self.time:
            return
        start, end = self.time / 1e9, time / 1e9
        self.time = time
        if not self._lag:
            self._turn_motors(self._command)
            self.plant.hold(self.position, start, end)
            return
        slice_time = (end - start) / _LAG_SLICES
        share = -math.expm1(-slice_time / self._lag)
        for n in range(_LAG_SLICES):
            self._turn_motors([m + share * (c - m) for m, c in zip(self._motors, self._command)])
            self.plant.hold(self.position, start + n * slice_time, start + (n + 1) * slice_time)


def _one_each(name: str, value: float | Sequence[float], count: int, what: str) -> Sequence[float]:
    values = value if isinstance(value, Sequence) else (value,) * count
    if len(values) != count:
        raise PlantError(f"{name}: has length {len(values)}, but the plant has {count} {what}")
    return values
