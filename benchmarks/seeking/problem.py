"""A plant for one run: its true cost in each phase, and the flaws of its actuators and sensor."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Cost = Callable[[Sequence[float]], float]


@dataclass(frozen=True)
class Phase:
    """The true cost of a control, and the best cost within the bounds."""

    cost: Cost
    best: float


@dataclass(frozen=True)
class Problem:
    """Times are in samples, and `noise` is a share of the first phase's initial gap."""

    low: list[float]
    high: list[float]
    start: list[float]
    phases: tuple[Phase, Phase]
    maximize: bool = False
    noise: float = 0.0
    #: The time constant over which the noise wanders, and more noise as a share of the cost.
    noise_lag: float = 0.0
    relative_noise: float = 0.0
    #: Student's t with 3 degrees of freedom, in place of Gaussian noise.
    heavy_tails: bool = False
    actuator_lag: float = 0.0
    sensor_lag: float = 0.0
    dead_time: int = 0
    #: The size of the sensor's steps, and the share of its readings that are wild.
    quantum: float = 0.0
    glitches: float = 0.0
    #: How far the whole cost map slides in each sample, per input.
    drift: list[float] | None = None
    #: The fastest allowed change of each input, in ranges per sample.
    max_rate: float = math.inf
    #: Lengthens the phases, where the rate limit leaves no time to arrive.
    stretch: int = 1

    @property
    def phase_length(self) -> int:
        return 250 * max(2, len(self.start)) * self.stretch

    def initial_gap(self, phase: int) -> float:
        """Return the cost at the start less the best cost; negative when maximising."""
        return self.phases[phase].cost(self.start) - self.phases[phase].best


class Bench:
    """Runs a problem one sample at a time. The second phase lasts until `samples` are over."""

    def __init__(self, problem: Problem, seed: int, samples: int | None = None) -> None:
        self._problem = problem
        self._initial_gaps = [problem.initial_gap(0), problem.initial_gap(1)]
        random, samples = np.random.default_rng([seed, 1]), samples or 2 * problem.phase_length
        self._errors = (_errors(problem, random, samples) * abs(self._initial_gaps[0])).tolist()
        self._factors = (1 + problem.relative_noise * random.standard_normal(samples)).tolist()
        self._position: Sequence[float] = problem.start
        self._sensed = problem.phases[0].cost(problem.start)
        self._on_the_way = deque([self._sensed] * problem.dead_time)
        self._sample = 0

    def apply(self, control: Sequence[float]) -> tuple[float, float]:
        """Hold `control` for one sample. Return the sensor's reading and the true gap."""
        problem, sample = self._problem, self._sample
        self._sample += 1
        if problem.actuator_lag:
            control = [_lag(*pair, problem.actuator_lag) for pair in zip(self._position, control)]
        self._position = control
        if problem.drift:
            control = [value - sample * speed for value, speed in zip(control, problem.drift)]
        index = int(sample >= problem.phase_length)
        phase = problem.phases[index]
        cost = phase.cost(control)
        self._sensed = _lag(self._sensed, cost, problem.sensor_lag) if problem.sensor_lag else cost
        self._on_the_way.append(self._sensed)
        reading = self._on_the_way.popleft() * self._factors[sample] + self._errors[sample]
        if problem.quantum:
            reading = problem.quantum * round(reading / problem.quantum)
        return reading, (cost - phase.best) / self._initial_gaps[index]


def _errors(problem: Problem, random: np.random.Generator, samples: int) -> NDArray[np.float64]:
    """Return the noise and the glitches, as shares of the initial gap."""
    if problem.heavy_tails:
        noise = random.standard_t(3, samples) / math.sqrt(3)
    else:
        noise = random.standard_normal(samples)
    if problem.noise_lag:
        kept = math.exp(-1 / problem.noise_lag)
        noise = lfilter([math.sqrt(1 - kept**2)], [1, -kept], noise)
    wild = random.choice([-1, 1], samples) * 10 ** random.uniform(-1, 2, samples)
    return problem.noise * noise + wild * (random.random(samples) < problem.glitches)


def _lag(was: float, target: float, time_constant: float) -> float:
    return target + (was - target) * math.exp(-1 / time_constant)
