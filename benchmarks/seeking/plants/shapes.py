"""Bowls and peaks in the unit box, from which the other plants are built."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.seeking.rig import Array

NOISE = 0.005


def generator(seed: int) -> Generator:
    return np.random.default_rng([seed, 0])


def direction(random: Generator, inputs: int) -> Array:
    way = random.standard_normal(inputs)
    return way / np.linalg.norm(way)


def stretch(random: Generator, inputs: int, condition: float) -> Array:
    """Return the root of a Hessian with random axes, and curvatures from 1 to `condition`."""
    axes = np.linalg.qr(random.standard_normal((inputs, inputs)))[0]
    return np.sqrt(np.geomspace(1, condition, inputs))[:, None] * axes


def bowl(random: Generator, centre: Array) -> Callable[[Array], float]:
    """A quadratic with random axes and curvatures from 1 to 10, which is 0 at `centre`."""
    root = stretch(random, len(centre), 10)
    return lambda at: float(np.sum((root @ (at - centre)) ** 2))


def peak(at: Array, centre: Array, sigma: float) -> float:
    return math.exp(-(math.dist(at, centre) ** 2) / (2 * sigma**2))
