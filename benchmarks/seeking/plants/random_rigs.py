"""Rigs that mix all features at random, for `optimize`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from benchmarks.seeking.plants.shapes import direction, generator, stretch
from benchmarks.seeking.rig import Array

#: The cost as a function of a quadratic that is 1 at the start. Each rises from 0 to about 1 there.
_PROFILES: dict[str, Callable[[float], float]] = {
    "bowl": lambda q: q,
    "cone": math.sqrt,
    "peak": lambda q: 1 - math.exp(-1.5 * q),
    "dark start": lambda q: 1 - math.exp(-12 * q),
}
_PENALTY = 1e6


@dataclass
class RandomRig:
    """One optimum in the unit box, behind convex obstacles. The start is clear of them all."""

    start: Array
    square: Callable[[Array], float]
    shape: str
    noise: float
    #: For each obstacle, a function that is positive within it.
    obstacles: dict[str, Callable[[Array], float]] = field(default_factory=dict)
    #: Each limited signal with its noise and its maximum.
    signals: list[tuple[Callable[[Array], float], float, float]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    features: list[str] = field(default_factory=list)

    def cost(self, at: Array) -> float:
        return _PROFILES[self.shape](self.square(at))

    def is_clear(self, at: Array, slack: float = 0.0) -> bool:
        """Tell whether `at` is outside every obstacle. `slack` is for those with a noisy edge."""
        return all(
            depth(at) <= slack * (name == "near limit") for name, depth in self.obstacles.items()
        )

    def measure(self, at: Array, random: Generator) -> Any:
        """Return what the user's function would."""
        cost = self.cost(at) + self.noise * random.standard_normal()
        for name, wrong in (("failing region", math.nan), ("penalty", _PENALTY)):
            if name in self.obstacles and self.obstacles[name](at) > 0:
                cost = wrong
        values = [
            signal(at) + noise * random.standard_normal() for signal, noise, _ in self.signals
        ]
        return (cost, values) if values else cost

    def least_cost_near(self, at: Array) -> float:
        """Return the least allowed cost, with each input on a grid within a step of `at`."""
        steps = self.settings.get("control.step", [0.0] * len(at))
        choices = [
            [(x, x) for x in (here - step, here, here + step) if -1e-9 < x < 1 + 1e-9]
            if step
            else [(0, 1)]
            for here, step in zip(at, steps)
        ]
        return min(map(self._least_cost, itertools.product(*choices)))

    def _least_cost(self, bounds: tuple[tuple[float, float], ...]) -> float:
        best = np.clip(self.start, *np.transpose(bounds))
        if any(low < high for low, high in bounds):
            clear = [
                {"type": "ineq", "fun": lambda x, f=f: -f(x) - 1e-6}
                for f in self.obstacles.values()
            ]
            best = minimize(self.square, best, method="SLSQP", bounds=bounds, constraints=clear).x
        return self.cost(best) if self.is_clear(best) else math.inf


def draw(seed: int) -> RandomRig:
    random = generator(seed)
    inputs = int(random.choice([1, 2, 2, 2, 3, 3, 4, 6]))
    shape = str(random.choice(list(_PROFILES), p=[0.4, 0.15, 0.3, 0.15]))
    steps = np.zeros(inputs)
    if random.random() < 0.25:
        steps[:2] = (
            random.choice([0.25, 0.1, 0.02], 2)[:inputs] * [1, random.random() < 0.5][:inputs]
        )
    start = random.uniform(0.1, 0.9, inputs)
    start = np.where(steps, np.round(start / np.where(steps, steps, 1)) * steps, start)
    while not 0.25 < math.dist(optimum := random.uniform(0, 1, inputs), start) < 0.7:
        pass
    root = stretch(random, inputs, 10 ** random.uniform(0, 1.5))
    root /= np.linalg.norm(root @ (start - optimum))
    noise = float(random.choice([0, 0.002, 0.01, 0.03]))
    rig = RandomRig(start, lambda at: float(np.sum((root @ (at - optimum)) ** 2)), shape, noise)
    rig.features.append(shape)
    if steps.any():
        rig.settings["control.step"] = steps.tolist()
        rig.features.append("grid")
    if random.random() < 0.15:
        rig.settings["control.max_rate"] = np.maximum(random.uniform(0.02, 0.2), steps).tolist()
        rig.features.append("rate limit")
    _add_obstacles(rig, optimum, random)
    return rig


def _add_obstacles(rig: RandomRig, optimum: Array, random: Generator) -> None:
    way = optimum - rig.start
    for name, chance in (("near limit", 0.2), ("trip flag", 0.07), ("failing region", 0.15),
                         ("penalty", 0.1)):  # fmt: skip
        if random.random() >= chance:
            continue
        normal = way / np.linalg.norm(way) + 0.6 * direction(random, len(way))
        normal /= normal @ way * random.uniform(0.7, 1.3)
        rig.obstacles[name] = depth = _plane(normal, rig.start)
        rig.features.append(name)
        if name == "near limit":
            rig.signals.append((depth, min(rig.noise, 0.005), 0.0))
        elif name == "trip flag":
            rig.signals.append((lambda at, depth=depth: float(depth(at) > 0), 0.0, 0.0))
    if random.random() < 0.2:
        rig.signals.append((lambda at: 25 + float(at.mean()), rig.noise, 100.0))
        rig.features.append("far limit")


def _plane(normal: Array, start: Array) -> Callable[[Array], float]:
    return lambda at: float(normal @ (at - start) - 1)
