"""Rigs with limits on other signals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from benchmarks.seeking.plants.shapes import NOISE, bowl, direction, generator, peak
from benchmarks.seeking.rig import Array, Rig, Truth, steady_rig


class Limit(NamedTuple):
    signal: Callable[[Array], float]
    noise: float
    low: float = -math.inf
    high: float = math.inf


def limited_rig(
    cost: Callable[[Array], float],
    best: float,
    bounds: tuple[float, float],
    start: Array,
    limits: Sequence[Limit],
) -> Rig:
    return steady_rig(
        cost,
        best,
        bounds,
        start,
        100 * (len(start) + 1),
        NOISE,
        lambda at: [limit.signal(at) for limit in limits],
        signal_noise=[limit.noise for limit in limits],
        settings={
            "constraint.min": [limit.low for limit in limits],
            "constraint.max": [limit.high for limit in limits],
        },
    )


def small(_: int, flux: float = 1.0) -> Rig:
    """|u - (0.75, 0.75)|² from (0.4, 0.4), with exp(-|u - (0.4, 0.4)|² / 0.125) above 0.5."""
    start, radius = np.full(2, 0.4), math.sqrt(0.125 * math.log(2 * flux))
    best = (0.35 * math.sqrt(2) - radius) ** 2
    limit = Limit(lambda at: flux * peak(at, start, 0.25), NOISE, low=0.5)
    return limited_rig(lambda at: math.dist(at, (0.75, 0.75)) ** 2, best, (0, 1), start, [limit])


def fading(seed: int) -> Rig:
    """The small case, whose flux falls by a quarter half way, while the cost stays as it was."""
    before, after = small(seed), small(seed, flux=0.75)

    def truth(position: Array, sample: int) -> Truth:
        return (before if sample < before.samples else after).truth(position, sample)

    return replace(before, truth=truth, samples=2 * before.samples)


def drawn(inputs: int, count: int, seed: int) -> Rig:
    """A bowl whose floor lies beyond each of `count` limits: a flux, a temperature, a plane."""
    random = generator(seed)
    start, floor = random.uniform(0.2, 0.4, inputs), random.uniform(0.65, 0.9, inputs)
    cost = bowl(random, floor)
    kinds = [(_flux, _temperature, _plane)[index] for index in random.permutation(3)[:count]]
    limits = [kind(random, start, floor) for kind in kinds]

    def margins(at: Array) -> list[float]:
        return [min(x.signal(at) - x.low, x.high - x.signal(at)) / x.noise for x in limits]

    # Every limit allows a convex region, so a local search finds the best allowed cost.
    allowed = {"type": "ineq", "fun": margins}
    best = minimize(cost, start, method="SLSQP", bounds=[(0, 1)] * inputs, constraints=allowed).fun
    return limited_rig(cost, best, (0, 1), start, limits)


def forbidden_start(inputs: int, count: int, seed: int) -> Rig:
    """The start is a little beyond a limit, on the way to a random point."""
    rig, random = drawn(inputs, count, seed), np.random.default_rng([seed, 2])
    beyond = random.uniform(10, 40)
    while True:
        for start in np.linspace(rig.start, random.random(inputs), 20):
            if rig.excess(rig.truth(start, 0).signals).max() > beyond:
                return replace(rig, start=start)


def _crossing(random: Generator, start: Array, floor: Array) -> Array:
    return start + random.uniform(0.5, 0.85) * (floor - start)


def _flux(random: Generator, start: Array, floor: Array) -> Limit:
    centre = start + 0.08 * direction(random, len(start))
    sigma = math.dist(_crossing(random, start, floor), centre) / math.sqrt(2 * math.log(2))
    return Limit(lambda at: peak(at, centre, sigma), NOISE, low=0.5)


def _temperature(random: Generator, start: Array, floor: Array) -> Limit:
    weights = random.uniform(0.2, 1, len(start))
    heat = 40 * weights / (weights @ _crossing(random, start, floor) ** 2)
    return Limit(lambda at: 20 + float(heat @ at**2), 40 * NOISE, high=60.0)


def _plane(random: Generator, start: Array, floor: Array) -> Limit:
    way = _crossing(random, start, floor) - start
    normal = way / np.linalg.norm(way) + 0.7 * direction(random, len(start))
    return Limit(lambda at: float(normal @ (at - start) / (normal @ way)), NOISE, high=1.0)
