"""The best step on a quadratic, within a radius and linear limits."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from rcesc_ros.search.arrays import Array, lengths

_DAMPINGS = np.concatenate([[0.0], 2.0 ** np.arange(-24, 0.1, 0.25)])


def newton_step(
    gradient: Array, bends: Array, axes: Array, radius: float, normals: Array, room: Array
) -> Array:
    """Return the step that keeps `normals @ step <= room`.

    `bends` are the Hessian's eigenvalues, all positive, and `axes` its eigenvectors.
    """
    slopes = gradient @ axes
    damped = bends + (_DAMPINGS * float(lengths(slopes)) / radius)[:, None]
    index = int(np.argmax(lengths(slopes / damped) <= radius))
    step = -axes @ (slopes / damped[index])
    if (normals @ step <= room).all():
        return step
    # What a limit takes of the gradient needs no damping.
    for diagonal in damped[index::-6]:
        longer = _limited(slopes, diagonal, axes, normals, room)
        if lengths(longer) > 0.7 * radius:
            return longer * min(radius / float(lengths(longer)), 1.0)
        if diagonal.min() < 1.1 * bends.min() or lengths(longer - step) < 1e-3 * radius:
            return longer
        step = longer
    return step


def multipliers_of(normals: Array, gradient: Array) -> Array:
    """Return how hard the descent pushes against each of some limits."""
    norms = np.maximum(lengths(normals), 1e-300)
    try:
        return nnls(normals.T / norms, -gradient)[0] / norms
    except (RuntimeError, np.linalg.LinAlgError):
        return 0 * norms


def _limited(slopes: Array, bends: Array, axes: Array, normals: Array, room: Array) -> Array:
    """Solve the quadratic programme as one of least distance (Lawson and Hanson, chapter 23)."""
    stretch = axes / np.sqrt(bends)
    free = -slopes / np.sqrt(bends)
    size = float(lengths(free)) or 1.0
    rows = normals @ stretch
    norms = np.maximum(lengths(rows), 1e-300)
    system = np.vstack([-rows.T / norms, (rows @ free - room) / norms / size])
    goal = np.zeros(len(system))
    goal[-1] = 1
    try:
        left = system @ nnls(system, goal)[0] - goal
    except (RuntimeError, np.linalg.LinAlgError):
        return 0 * slopes
    return stretch @ (free - size * left[:-1] / left[-1]) if left[-1] < -1e-12 else 0 * slopes
