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
    response = [2 * (1 - kept) - 1, kept], [1, -kept]
    return steady_rig(cost, 0.0, (0, 1), [0.3] * inputs, 1000, 0.002, response=response)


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
