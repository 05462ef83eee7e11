"""Rigs that mislead a search: a shelf, an inverse response, uneven steps, no slope at all."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.seeking.plants.shapes import NOISE, bowl, direction, generator, peak
from benchmarks.seeking.rig import Array, Rig, Truth, steady_rig


def shelf(inputs: int, _: int) -> Rig:
    """u³ on ±1 from 0.6, with noise of 0.002. Any further input has a plain bowl."""

    def cost(at: Array) -> float:
        return float(at[0] ** 3 + np.sum((at[1:] - 0.2) ** 2))

    start = np.full(inputs, 0.6)
    return steady_rig(cost, -1.0, (-1, 1), start, 500, 0.002 / (cost(start) + 1))


def inverse_response(inputs: int, lag: float, seed: int) -> Rig:
    """A bowl whose reading follows twice the cost through `lag`, less the cost at once."""
    random, kept = generator(seed), math.exp(-1 / lag)
    cost = bowl(random, random.uniform(0.55, 0.85, inputs))

    def dynamics(lagged: float | None, _: Array, settled: float) -> tuple[float, float]:
        lagged = settled if lagged is None else settled + kept * (lagged - settled)
        return lagged, 2 * lagged - settled

    return steady_rig(cost, 0.0, (0, 1), [0.3] * inputs, 1000, 0.002, dynamics=dynamics)


def chemostat(period: float, seed: int) -> Rig:
    """A culture with Monod's growth, whose yield is the flow times its density.

    More flow raises the yield at once, and then thins the culture. Too much washes it out.
    `period` is the time between samples, in units of the time of fastest growth.
    """
    random = generator(seed)
    half_saturation = random.uniform(0.1, 0.3)

    def settled_density(flow: float) -> float:
        return max(1 - half_saturation * flow / max(1 - flow, 1e-9), 0.0)

    def settled_yield(flow: Array) -> float:
        return float(flow[0] * settled_density(flow[0]))

    def dynamics(density: float | None, flow: Array, _: float) -> tuple[float, float]:
        density = settled_density(flow[0]) if density is None else density
        growth = (1 - density) / (half_saturation + 1 - density)
        density *= math.exp(period * (growth - flow[0]))
        return density, flow[0] * density

    best = settled_yield(np.array([1 - math.sqrt(half_saturation / (1 + half_saturation))]))
    start = [random.uniform(0.15, 0.3)]
    return steady_rig(
        settled_yield, best, (0.05, 1), start, 1500, 0.002, maximize=True, dynamics=dynamics
    )


def uneven_steps(seed: int) -> Rig:
    """An open-loop stage under a peak. Its steps up are a fifth longer than its steps down."""
    random = generator(seed)
    centre = random.uniform(0.35, 0.65, 2)
    start = centre + 0.15 * direction(random, 2)

    def truth(position: Array, _: int) -> Truth:
        height = peak(position, centre, 0.1)
        return Truth(height, 1 - height)

    def actuator(position: Array, was: Array, control: Array) -> Array:
        return position + (control - was) * np.where(control > was, 1.2, 1.0)

    return Rig(np.zeros(2), np.ones(2), start, truth, 1000, NOISE, maximize=True, actuator=actuator)


def flat(_: int) -> Rig:
    return Rig(np.zeros(2), np.ones(2), np.full(2, 0.4), lambda *_: Truth(1.0, 1.0), 500, NOISE)
