"""Costs that are far from a quadratic: warped bowls, thin ridges, and sums of absolute errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.seeking.plants.budget import budgeted_rig
from benchmarks.seeking.plants.shapes import direction, generator, stretch
from benchmarks.seeking.rig import Array, Rig, Truth, steady_rig

#: What a sensor makes of a quadratic that is 1 at the start.
SENSORS: dict[str, Callable[[float], float]] = {
    "q": lambda q: q,
    "root": math.sqrt,
    "square": lambda q: q * q,
    "exp": lambda q: math.exp(min(8 * q, 80)),
}


def warped_bowl(sensor: str, condition: float, seed: int) -> Rig:
    """A rotated bowl in 4 inputs with no noise. The gap is the furthest input's distance."""
    random, start = generator(seed), np.full(4, 0.15)
    optimum, root = random.uniform(0.55, 0.85, 4), stretch(random, 4, condition)
    root /= np.linalg.norm(root @ (start - optimum))

    def truth(position: Array, _: int) -> Truth:
        square = float(np.sum((root @ (position - optimum)) ** 2))
        return Truth(SENSORS[sensor](square), float(abs(position - optimum).max()))

    return Rig(np.zeros(4), np.ones(4), start, truth, 400, 0.0)


def fading_ridge(inputs: int, aspect: float, seed: int) -> Rig:
    """A Gaussian ridge, `aspect` times as long as it is wide. The start has a fifth of its peak."""
    random = generator(seed)
    centre, root = random.uniform(0.35, 0.65, inputs), stretch(random, inputs, aspect**2) / 0.25
    start = centre + np.linalg.solve(root, direction(random, inputs)) * math.sqrt(2 * math.log(5))

    def power(at: Array) -> float:
        return math.exp(-np.sum((root @ (at - centre)) ** 2) / 2)

    return budgeted_rig(power, 1.0, (0, 1), np.clip(start, 0, 1), maximize=True)


def beam_walk(seed: int) -> Rig:
    """Two mirrors, with two axes each, steer a beam into a fibre. Each moves place and angle."""
    random = generator(seed)
    near = random.uniform(0.55, 0.8)
    one_axis = np.array([[1.0, near], [0.6, 0.6]]) / random.uniform(0.05, 0.08)
    optics, aligned = np.kron(np.eye(2), one_axis), random.uniform(0.35, 0.65, 4)
    error = np.linalg.solve(optics, direction(random, 4)) * random.uniform(1.2, 1.7)

    def coupled(at: Array) -> float:
        return math.exp(-np.sum((optics @ (at - aligned)) ** 2))

    return budgeted_rig(coupled, 1.0, (0, 1), np.clip(aligned + error, 0, 1), maximize=True)


def absolute_errors(inputs: int, seed: int) -> Rig:
    """The sum of as many absolute errors as inputs, each a slightly bent mix of all of them."""
    random = generator(seed)
    optimum = random.uniform(0.55, 0.85, inputs)
    mix = np.linalg.qr(random.standard_normal((inputs, inputs)))[0] @ stretch(random, inputs, 30)
    bend = random.standard_normal((inputs, inputs)) / math.sqrt(inputs)

    def errors(at: Array) -> Array:
        return mix @ (at - optimum) + (bend @ (at - optimum)) ** 2

    rig = budgeted_rig(lambda at: float(abs(errors(at)).sum()), 0.0, (0, 1), [0.15] * inputs)
    return replace(rig, errors=errors)


def beam_transport(seed: int) -> Rig:
    """Three quadrupoles and two steerers bring a beam to a given place and size on a screen."""
    random = generator(seed)
    screen = _beam_line(random)
    wanted = screen(np.array([0.35, -0.45, 0.35, 0, 0]) + random.uniform(-0.2, 0.2, 5))

    def errors(at: Array) -> Array:
        return screen(at) - wanted

    start = [1 / 3, -1 / 3, 1 / 3, 0, 0]
    rig = steady_rig(lambda at: float(abs(errors(at)).mean()), 0.0, (-1, 1), start, 150, 0.002)
    return replace(rig, errors=errors)


def _beam_line(random: Generator) -> Callable[[Array], Array]:
    """Return the beam's place and size in each plane, in mm, by thin-lens optics."""
    incoming = random.normal(0, [0.5, 0.1], (2, 2))
    sizes = random.uniform([0.1, 0.01], [0.5, 0.05], (2, 2))
    misplaced = random.normal(0, 0.25, (2, 3))

    def screen(magnets: Array) -> Array:
        seen = []
        for plane, sign in enumerate((1, -1)):
            rays = np.column_stack([incoming[plane], np.diag(sizes[plane])])
            for lens, drift in enumerate((0.24, 0.55, 0.55)):
                rays[0] += drift * rays[1]
                offsets = rays[0] - [misplaced[plane, lens], 0, 0]
                rays[1] -= sign * 3.7 * magnets[lens] * offsets
                if lens == 2 - plane:
                    rays[1, 0] += 6 * magnets[4 - plane]
            rays[0] += 0.7 * rays[1]
            seen += [rays[0, 0], math.hypot(*rays[0, 1:])]
        return np.array(seen)

    return screen
