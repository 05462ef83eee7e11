"""The benchmark's plants. Each case draws a problem from a random generator."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import lsq_linear, minimize_scalar

from benchmarks.seeking.plants.shapes import stretch
from benchmarks.seeking.problem import Cost, Phase, Problem
from rcesc_ros.sim import physics

Array = NDArray[np.float64]
Case = Callable[[Generator], Problem]

_START = 0.15


class _Box:
    """Random bounds, and an optimum for each phase in shares of the ranges."""

    def __init__(self, random: Generator, inputs: int) -> None:
        self.range = 10 ** random.uniform(-2, 3, inputs)
        self.low = self.range * random.uniform(-1, 1, inputs)
        self.optima = [random.uniform(0.55, 0.85, inputs), random.uniform(0.3, 0.5, inputs)]

    def cost(self, optimum: Array, shape: Callable[[Array], float]) -> Cost:
        """Return the cost that is `shape` of the distance from `optimum`, in ranges."""
        place = self.low + optimum * self.range
        return lambda control: shape((control - place) / self.range)

    def problem(self, phases: Sequence[Phase], **flaws: Any) -> Problem:
        low, high, start = ((self.low + at * self.range).tolist() for at in (0, 1, _START))
        return Problem(low, high, start, (phases[0], phases[1]), **flaws)


def bowl(
    random: Generator,
    inputs: int = 2,
    profile: Callable[[float], float] = lambda square: 2 + square,
    beyond_edge: bool = False,
    **flaws: Any,
) -> Problem:
    """A rising `profile` of e'He, where H has random axes and eigenvalues from 1 to 10."""
    box = _Box(random, inputs)
    root = stretch(random, inputs, 10)
    if beyond_edge:
        box.optima[0][0] = 1.2

    def shape(distance: Array) -> float:
        stretched = root @ distance
        return profile(float(stretched @ stretched))

    def best(optimum: Array) -> float:
        return shape(lsq_linear(root, root @ optimum, (0, 1), method="bvls").x - optimum)

    return box.problem([Phase(box.cost(at, shape), best(at)) for at in box.optima], **flaws)


def valley(random: Generator, steepness: float, bend: float, **flaws: Any) -> Problem:
    """A valley whose floor leads from the start to the optimum, along a parabola."""
    box = _Box(random, 2)

    def shape(to_start: Array, distance: Array) -> float:
        (x, y), (a, b) = distance.tolist(), to_start.tolist()
        along, across = (x * a + y * b) / (a * a + b * b), (y * a - x * b) / (a * a + b * b)
        return 2 + along**2 + steepness * (across - bend * along * (1 - along)) ** 2

    phases = [Phase(box.cost(at, partial(shape, _START - at)), 2.0) for at in box.optima]
    return box.problem(phases, **flaws)


def resonance(random: Generator, inputs: int, half_width: float, **flaws: Any) -> Problem:
    box = _Box(random, inputs)

    def shape(distance: Array) -> float:
        return 1 / (1 + float(distance @ distance) / half_width**2)

    phases = [Phase(box.cost(at, shape), 1.0) for at in box.optima]
    return box.problem(phases, maximize=True, **flaws)


def eight_bit(random: Generator) -> Problem:
    """A bowl read in 256 steps, which span all costs within the bounds."""
    problem = bowl(random)
    corners = list(itertools.product(*zip(problem.low, problem.high)))
    span = max(phase.cost(corner) - phase.best for phase in problem.phases for corner in corners)
    return replace(problem, quantum=span / 255)


def drifting(random: Generator) -> Problem:
    """A bowl that never jumps, but slides by 0.3 of each range in the course of the run."""
    problem = bowl(random, noise=0.002)
    ranges = np.subtract(problem.high, problem.low)
    drift = (-0.3 * ranges / (2 * problem.phase_length)).tolist()
    return replace(problem, phases=(problem.phases[0],) * 2, drift=drift)


def solar(_: Generator) -> Problem:
    def phase(weather: tuple[float, float]) -> Phase:
        def power(control: Sequence[float]) -> float:
            return physics.solar_power(control[0], *weather)

        peak = minimize_scalar(lambda volts: -power([volts]), bounds=(10, 55), method="bounded")
        return Phase(power, -float(peak.fun))

    sunny, hazy = map(phase, physics.SOLAR_WEATHER)
    return Problem([10.0], [55.0], [20.0], (sunny, hazy), maximize=True, noise=0.005)


def brake(_: Generator) -> Problem:
    def phase(road: tuple[float, float]) -> Phase:
        return Phase(lambda control: physics.brake_friction(control[0], *road), road[1])

    dry, icy = map(phase, physics.BRAKE_ROADS)
    return Problem([0.01], [0.8], [0.05], (dry, icy), maximize=True, noise=0.005)


def fibre(_: Generator, axes: int) -> Problem:
    before, after = (
        Phase(partial(physics.fibre_power, beam=beam), physics.fibre_power(beam, beam))
        for beam in physics.FIBRE_BEAMS[axes]
    )
    low, high, start = [-25.0] * axes, [25.0] * axes, [0.0] * axes
    return Problem(low, high, start, (before, after), maximize=True, noise=0.01)


def shaped(
    random: Generator, shape: Callable[[Array], float], inputs: int = 2, **flaws: Any
) -> Problem:
    """Any `shape` of the distance from the optimum that is least at no distance."""
    box = _Box(random, inputs)
    best = shape(np.zeros(inputs))
    return box.problem([Phase(box.cost(at, shape), best) for at in box.optima], **flaws)


def corner(random: Generator) -> Problem:
    """A plane, which is lowest in the far corner and then in another."""
    box, slopes = _Box(random, 3), random.uniform(0.3, 1, 3)
    phases = [
        Phase(box.cost(np.array(at), lambda distance: 2 + float(slopes @ abs(distance))), 2.0)
        for at in ([1.0, 1.0, 1.0], [0.0, 1.0, 1.0])
    ]
    return box.problem(phases, noise=0.005)


def fixed_input(random: Generator) -> Problem:
    """A bowl, with a third input whose bounds are equal."""
    free = bowl(random, noise=0.005)

    def phase(two: Phase) -> Phase:
        return Phase(lambda control: two.cost(control[:2]), two.best)

    low, high, start = ([*values, 7.0] for values in (free.low, free.high, free.start))
    phases = phase(free.phases[0]), phase(free.phases[1])
    return replace(free, low=low, high=high, start=start, phases=phases)


def _asymmetric(distance: Array) -> float:
    return float((np.exp(8 * distance) - 8 * distance).sum())


def _rosenbrock(distance: Array) -> float:
    x, y = (1 + 3 * distance).tolist()
    return (1 - x) ** 2 + 100 * (y - x * x) ** 2


def _idle_input(distance: Array) -> float:
    return 2 + float(distance[0] ** 2 + 3 * distance[2] ** 2)


def _far_beam(distance: Array) -> float:
    return -math.exp(-float(distance @ distance) / 0.03)


def _ripples(distance: Array) -> float:
    return float(distance @ distance + 0.002 * (1 - np.cos(120 * distance)).sum())


def _flat_bottom(square: float) -> float:
    return 2 + max(math.sqrt(square) - 0.15, 0.0) ** 2


GROUPS: dict[str, dict[str, Case]] = {
    "basic": {
        "bowl-1": partial(bowl, inputs=1),
        "bowl-4": partial(bowl, inputs=4),
        "bowl-8": partial(bowl, inputs=8),
        "bowl-2-offset": partial(bowl, profile=lambda square: 3e5 + 1e4 * square),
        "bowl-2-tiny": partial(bowl, profile=lambda square: -1e-3 + 1e-6 * square),
        "bowl-2-noise": partial(bowl, noise=0.03),
        "bowl-2-lag": partial(bowl, actuator_lag=1.0, noise=0.002),
        "bowl-2-edge": partial(bowl, beyond_edge=True, noise=0.002),
        "solar": solar,
        "brake": brake,
        "fibre-2": partial(fibre, axes=2),
        "fibre-4": partial(fibre, axes=4),
    },
    "hard": {
        "dead-time-3": partial(bowl, dead_time=3, noise=0.002),
        "actuator-lag-3": partial(bowl, actuator_lag=3.0, noise=0.002),
        "sensor-lag-3": partial(bowl, sensor_lag=3.0, noise=0.002),
        "8-bit": eight_bit,
        "glitches": partial(bowl, glitches=0.01, noise=0.005),
        "cone": partial(bowl, profile=lambda square: 2 + math.sqrt(square), noise=0.002),
        "flat-bottom": partial(bowl, profile=_flat_bottom, noise=0.002),
        "curved-valley": partial(valley, steepness=100.0, bend=0.5, noise=0.001),
        "narrow-valley": partial(valley, steepness=1000.0, bend=0.0, noise=0.001),
        "resonance": partial(resonance, inputs=1, half_width=0.02, noise=0.005),
        "bowl-6-noise": partial(bowl, inputs=6, noise=0.03),
        "bowl-8-noise": partial(bowl, inputs=8, noise=0.03),
        "drift": drifting,
    },
    "further": {
        "asymmetric": partial(shaped, shape=_asymmetric, noise=0.005),
        "quartic": partial(bowl, profile=lambda square: 2 + square**2, noise=0.002),
        "rosenbrock": partial(shaped, shape=_rosenbrock, noise=1e-4),
        "kinks": partial(shaped, shape=lambda d: float(abs(d).sum()), inputs=3, noise=0.002),
        "saturating": partial(bowl, profile=lambda square: math.tanh(2 * square), noise=0.005),
        "clipped": partial(bowl, profile=lambda square: min(square, 0.25), noise=0.005),
        "corner": corner,
        "idle-input": partial(shaped, shape=_idle_input, inputs=3, noise=0.005),
        "fixed-input": fixed_input,
        "bowl-16": partial(bowl, inputs=16, noise=0.002),
        "huge-cost": partial(bowl, profile=lambda square: 1e30 * (2 + square), noise=0.005),
        "minute-cost": partial(bowl, profile=lambda square: 1e-30 * (2 + square), noise=0.005),
        "relative-noise": partial(bowl, profile=lambda square: 0.05 + square, relative_noise=0.1),
        "coloured-noise": partial(bowl, noise=0.01, noise_lag=10.0),
        "heavy-tails": partial(bowl, noise=0.01, heavy_tails=True),
        "all-flaws": partial(bowl, dead_time=2, actuator_lag=2.0, noise=0.01, glitches=0.01),
        "rate-1%": partial(bowl, max_rate=0.01, noise=0.002),
        "rate-0.1%": partial(bowl, max_rate=0.001, noise=0.002, stretch=10),
        "far-beam-late": partial(shaped, shape=_far_beam, noise=0.01, dead_time=2),
    },
    "limit": {
        "sensor-lag-6": partial(bowl, sensor_lag=6.0, noise=0.002),
        "noise-10%": partial(bowl, noise=0.1),
        "cusp": partial(bowl, profile=lambda square: square**0.25, noise=0.001),
        "cliff": partial(shaped, shape=lambda d: max(-d[0], 40 * d[0]), inputs=1, noise=0.002),
        "ripples": partial(shaped, shape=_ripples, noise=0.002),
        "far-beam-lag": partial(shaped, shape=_far_beam, noise=0.01, actuator_lag=2.0),
    },
}
#: The groups that the peers run too.
COMPARED = ("basic", "hard")
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}


def draw(case: str, seed: int) -> Problem:
    return CASES[case](np.random.default_rng([seed, 0]))
