"""Small operations on arrays of points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]


def all_of(masks: Mask) -> Mask:
    """Tell for each row whether all of it is true."""
    return np.asarray(masks.all(axis=-1))


def clip(values: Array, low: float | Array, high: float | Array) -> Array:
    """As `np.clip`, which takes several times as long on small arrays."""
    return np.minimum(np.maximum(values, low), high)


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.add.reduce(vectors * vectors, -1))


def on_lattice(values: Array, scale: float) -> Array:
    """Round to a small share of `scale`, so that rounding errors cannot steer the search."""
    spacing = 2.0 ** (math.floor(math.log2(scale)) - 11)
    return np.rint(values / spacing) * spacing


def evenly_spread(first: int, count: int, size: int) -> Array:
    """Return points of an even sequence in the unit box, by a generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    return (0.5 + np.arange(first, first + count)[:, None] * ratio ** -np.arange(1.0, size + 1)) % 1
