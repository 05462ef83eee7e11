"""Rigs on which some shots give no reading."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.seeking.plants.shapes import NOISE, direction, generator, peak
from benchmarks.seeking.plants.solar import module_curve
from benchmarks.seeking.rig import Array, Rig, Truth

#: How near the failing region comes to the peak, in ranges.
CLEARANCE = 0.04
PHASE = 300
_SIGMA, _START_DISTANCE = 0.2, 0.35
_SETTINGS = {"cost.on_invalid": "avoid"}


def wall(inputs: int, seed: int) -> Rig:
    """Shots fail beyond a plane that passes near the peak."""
    centre, way = _layout(inputs, seed)
    normal = direction(np.random.default_rng([seed, 2]), inputs)
    normal *= -np.sign(normal @ way)
    return _rig(centre, way, lambda at, _: float(normal @ (at - centre)) > CLEARANCE)


def island(inputs: int, seed: int) -> Rig:
    """Shots fail in a ball that lies on the straight way from the start to the peak."""
    (centre, way), radius = _layout(inputs, seed), 0.1
    middle = centre + (radius + CLEARANCE) * way
    return _rig(centre, way, lambda at, _: math.dist(at, middle) < radius)


def receding(seed: int) -> Rig:
    """A wall hides the peak for one phase, and withdraws in the next. The cost stays as it was."""
    centre, way = _layout(2, seed)

    def fails(position: Array, sample: int) -> bool:
        edge = np.interp(sample, [PHASE, 2 * PHASE], [0.1, -0.1])
        return bool(way @ (position - centre) < edge)

    return _rig(centre, way, fails, 4 * PHASE)


def at_random(inputs: int, seed: int) -> Rig:
    """A tenth of the shots fail, wherever they are. That is no fault of the control."""
    centre, way = _layout(inputs, seed)
    rig = _rig(centre, way, lambda *_: False)
    fails = np.random.default_rng([seed, 2]).random(rig.samples) < 0.1

    def truth(position: Array, sample: int) -> Truth:
        true = rig.truth(position, sample)
        return true._replace(cost=math.nan) if fails[sample] else true

    return replace(rig, truth=truth)


def brown_out(seed: int) -> Rig:
    """The current drawn from a panel, in three lights. More than it can give resets the load."""
    lights = generator(seed).uniform([0.4, 0.9, 0.5], [0.5, 1.0, 0.7])
    curves = [module_curve(light) for light in lights]
    best = [float(np.max(amperes * volts)) for amperes, volts in curves]

    def truth(current: Array, sample: int) -> Truth:
        phase = sample // PHASE
        power = float(current[0] * np.interp(current[0], *curves[phase], right=math.nan))
        return Truth(power, 1.0 if math.isnan(power) else 1 - power / best[phase])

    low, high, start = np.array([[0.0], [6.0], [0.5]])
    noise = NOISE * best[0]
    return Rig(low, high, start, truth, 3 * PHASE, noise, maximize=True, settings=_SETTINGS)


def _layout(inputs: int, seed: int) -> tuple[Array, Array]:
    """Return the peak's place, and the direction from it to the start."""
    random = generator(seed)
    return random.uniform(0.4, 0.6, inputs), direction(random, inputs)


def _rig(
    centre: Array, way: Array, fails: Callable[[Array, int], bool], samples: int | None = None
) -> Rig:
    start, inputs = centre + _START_DISTANCE * way, len(centre)
    first_gap = 1 - peak(start, centre, _SIGMA)

    def truth(position: Array, sample: int) -> Truth:
        if fails(position, sample):
            return Truth(math.nan, 1.0)
        height = peak(position, centre, _SIGMA)
        return Truth(height, (1 - height) / first_gap)

    low, high, samples = np.zeros(inputs), np.ones(inputs), samples or 125 * (inputs + 1)
    return Rig(low, high, start, truth, samples, NOISE, maximize=True, settings=_SETTINGS)
