"""The move to the bottom of a quadratic, within the bounds and a trusted distance."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto.space import Array


def newton_move(gradient: Array, hessian: Array, centre: Array, reach: float) -> Array:
    """Return a move from `centre`, about `reach` long at most. `hessian` is positive definite."""
    move = np.zeros(len(centre))
    free = ~(((centre <= 0) & (gradient > 0)) | ((centre >= 1) & (gradient < 0)))
    while free.any():
        if free.all():
            more = _damped(gradient, hessian, reach)
        else:
            more = np.zeros(len(centre))
            left = max(reach - math.hypot(*move), 0.1 * reach)
            more[free] = _damped((gradient + hessian @ move)[free], hessian[free][:, free], left)
        room = np.where(more > 0, 1 - centre - move, centre + move)
        shares = np.where(abs(more) > room, room / np.maximum(abs(more), 1e-30), 1.0)
        blocked = int(shares.argmin())
        if shares[blocked] >= 1 or not free[blocked]:
            return move + more
        # Stop where the first input meets its bound, and go on with the others.
        move += shares[blocked] * more
        move[blocked] = float(more[blocked] > 0) - centre[blocked]
        free[blocked] = False
    return move


def _damped(gradient: Array, hessian: Array, reach: float) -> Array:
    values, vectors = np.linalg.eigh(hessian)
    values = np.maximum(values, 1e-14 * values[-1])
    slopes = gradient @ vectors
    for _ in range(8):
        move = slopes / values
        length = math.hypot(*move)
        if length <= 1.05 * reach:
            break
        # Newton's method on 1 / length, which is nearly linear in the damping.
        values = values + (length / reach - 1) / float((move / length) ** 2 @ (1 / values))
    return -(vectors @ move)
