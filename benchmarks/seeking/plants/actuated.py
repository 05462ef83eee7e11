"""Rigs whose actuators have a grid, or play."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from benchmarks.seeking.plants.shapes import NOISE, bowl, direction, generator, peak
from benchmarks.seeking.rig import Array, Rig, Truth, steady_rig


def on_a_grid(inputs: int, fewest: int, most: int, seed: int) -> Rig:
    """A bowl over whole numbers, with `fewest` to `most` levels for each input."""
    random = generator(seed)
    high = random.integers(fewest, most + 1, inputs) - 1.0
    shape = bowl(random, random.uniform(0.55, 0.85, inputs))

    def cost(at: Array) -> float:
        return shape(at / high)

    points = itertools.product(*(range(int(top) + 1) for top in high))
    best = min(cost(np.array(point)) for point in points)
    start, samples = np.round(0.15 * high), 100 * (inputs + 1)
    return steady_rig(cost, best, (0, high), start, samples, NOISE, settings={"control.step": 1.0})


def with_play(play: float, settings: dict[str, Any], has_feedback: bool, seed: int) -> Rig:
    """A peak with a sigma of 0.1 in the unit square. The gap is the share of it that is lost."""
    random = generator(seed)
    centre = random.uniform(0.35, 0.65, 2)

    def truth(position: Array, _: int) -> Truth:
        height = peak(position, centre, 0.1)
        return Truth(height, 1 - height)

    return Rig(
        np.zeros(2),
        np.ones(2),
        centre + 0.15 * direction(random, 2),
        truth,
        800 if "control.max_rate" in settings else 500,
        NOISE,
        maximize=True,
        settings=settings,
        actuator=lambda position, _, to: np.clip(position, to - play / 2, to + play / 2),
        has_feedback=has_feedback,
    )
