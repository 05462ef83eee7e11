"""A plant behind a zero-order hold, with dead time, actuator lag and sensor noise."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.sim.catalogue import create_plant
from rcesc_ros.sim.plant import PlantError

# A lagging actuator moves smoothly; a dynamic plant sees that as this many steps per hold.
_LAG_SLICES = 10


def nanoseconds(seconds: float) -> int:
    """Return a time as ROS counts it. Whole numbers add up without drift."""
    return round(seconds * 1e9)


class Rig:
    """Runs a plant through time, which is counted in nanoseconds from 0."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.plant = create_plant(settings)
        self.time = 0
        self._duration = settings["plant.duration"]
        self._dead_time = nanoseconds(settings["plant.dead_time"])
        self._lag = settings["plant.lag"]
        self._noise = settings["plant.noise"]
        self._random = np.random.default_rng(settings["plant.seed"])
        self._on_the_way: deque[tuple[int, list[float]]] = deque()
        self._command: list[float] = []
        self._actuators: list[float] = []

    @property
    def has_control(self) -> bool:
        return bool(self._actuators)

    @property
    def finished(self) -> bool:
        return self.time / 1e9 >= self._duration

    @property
    def state(self) -> list[float]:
        return self.plant.state(self._actuators)

    def apply(self, control: Sequence[float]) -> None:
        """Hold `control` from now on. The actuators start at the first one."""
        inputs = len(self.plant.rest or self._actuators or control)
        if len(control) != inputs or not inputs:
            raise ValueError(f"the plant takes {inputs} inputs, but the control has {len(control)}")
        if not all(map(math.isfinite, control)):
            raise ValueError(f"the control {list(control)} is not finite")
        if not self._actuators:
            self._command = self._actuators = list(control)
        self._on_the_way.append((self.time + self._dead_time, list(control)))

    def run_until(self, time: int) -> None:
        """Advance to `time`."""
        while self._on_the_way and self._on_the_way[0][0] < time:
            arrival, control = self._on_the_way.popleft()
            self._hold_until(arrival)
            self._command = control
        self._hold_until(time)

    def measure(self) -> list[float]:
        """Return the cost as the sensor reads it."""
        seconds = self.time / 1e9
        try:
            cost = self.plant.cost(self._actuators, seconds)
        except OverflowError:
            cost = [math.inf]
        if not all(abs(value) < LARGEST_COST for value in cost):
            raise PlantError(f"the plant blew up at {seconds:g} s: its cost is {cost}")
        if self._noise:
            return [value + self._noise * self._random.standard_normal() for value in cost]
        return cost

    def _hold_until(self, time: int) -> None:
        if time <= self.time:
            return
        start, end = self.time / 1e9, time / 1e9
        self.time = time
        if not self._lag:
            self._actuators = self._command
            self.plant.hold(self._actuators, start, end)
            return
        slice_time = (end - start) / _LAG_SLICES
        share = -math.expm1(-slice_time / self._lag)
        for n in range(_LAG_SLICES):
            self._actuators = [a + share * (c - a) for a, c in zip(self._actuators, self._command)]
            self.plant.hold(self._actuators, start + n * slice_time, start + (n + 1) * slice_time)
