"""The dither's size and shape."""

from __future__ import annotations

import math
import random

import numpy as np

from rcesc_ros.methods.auto.space import Array, Space

#: Radii, as shares of an input's range.
NARROWEST, _FIRST, WIDEST = 1e-3, 0.05, 0.25
# A mixed point may cost as much as this many axes.
_MIXED_RISE = 2.0
# With less room behind than this share of its radius, an axis is probed on one side.
_ONE_SIDED = 0.25


def first_radii(space: Space) -> Array:
    """Return how far to probe each input while nothing is known."""
    quick = np.maximum(2 * space.stride, 4 * NARROWEST)
    return np.minimum(np.minimum(space.max_probe, quick), _FIRST)


class Probe:
    """An ellipsoid around the estimate, which adapts until the cost rises equally all round.

    `place` fits it into the bounds. Each row of `axes` leads from the centre to a far end. The
    near end is opposite where there is room, and otherwise half way to the far end.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._metric = np.diag(first_radii(space) ** -2.0)
        self._limit = np.minimum(space.longest, WIDEST)
        self._mixed_scale = min(1.0, math.sqrt(_MIXED_RISE / max(space.size, 1)))
        self._signs = _hadamard(space.size)
        # Seeded, so that runs repeat.
        self._random = random.Random(0)

    def place(self, centre: Array) -> None:
        self.centre = centre
        self.radii: list[float] = []
        self.is_widest: list[bool] = []
        self._near: list[float] = []
        places, limits, lengths = centre.tolist(), self._limit.tolist(), []
        stiffnesses, directions = self._principal_axes(places)
        for stiffness, direction in zip(stiffnesses.tolist(), directions.tolist()):
            ahead, behind, limit = _room(direction, places, limits)
            sign = -1.0 if ahead < behind - 1e-9 else 1.0
            widest = min(limit, max(ahead, behind))
            radius = min(max(_radius(stiffness), NARROWEST), widest)
            room = min(ahead, behind) / radius
            self.radii.append(radius)
            self.is_widest.append(radius >= 0.8 * widest)
            self._near.append(0.5 if room < _ONE_SIDED else -min(room, 1.0))
            lengths.append([sign * radius])
        self.is_narrowest = [radius <= 1.25 * NARROWEST for radius in self.radii]
        self.is_one_sided = [near > 0 for near in self._near]
        self.axes: Array = directions * lengths
        #: Turns a move into multiples of the axes.
        self.inverse: Array = directions / lengths

    def ends(self) -> Array:
        """Return the far ends of all axes, then the near ends."""
        return self.centre + np.concatenate([self.axes, (self.axes.T * self._near).T])

    def mixed_points(self, sets: int) -> Array:
        """Return points that move along all axes at once, then their mirror images.

        They show valleys between the axes, and each tells about every slope.
        """
        size, centre, scale = len(self.centre), self.centre, self._mixed_scale
        if not sets:
            return np.zeros((0, size))
        flips = np.array(self._random.choices((-scale, scale), k=sets * size))
        moves = (flips.reshape(sets, 1, size) * self._signs).reshape(-1, size) @ self.axes
        wanted = np.concatenate([moves, -moves])
        moves = np.maximum(wanted, -np.minimum(centre, self._limit))
        moves = np.minimum(moves, np.minimum(1 - centre, self._limit))
        if (moves != wanted).any():
            # Clipping must not push a point up the side of a narrow valley.
            lengths = np.sqrt(((moves @ self.inverse.T) ** 2).sum(axis=1) / size) / scale
            moves /= np.maximum(lengths, 1.0)[:, None]
        return centre + moves

    def reshape(self, directions: Array, growth: Array, total_rise: float) -> None:
        """Stretch by `growth` along each row of `directions`, which count multiples of the axes.

        `total_rise` is what all axes together will then cost, in multiples of the aim for one.
        """
        scaled = (directions @ self.inverse).T / growth
        self._metric = scaled @ scaled.T
        self._mixed_scale = min(1.0, math.sqrt(_MIXED_RISE / total_rise))

    def widen(self, growth: float) -> None:
        """Grow by up to `growth`, though not much beyond the size for an unknown plant."""
        stiffnesses, vectors = np.linalg.eigh(self._metric)
        radii = np.array([_radius(stiffness) for stiffness in stiffnesses])
        first = float(first_radii(self._space).max())
        growth = min(growth, 0.5 * first / radii.min())
        radii = np.maximum(radii, np.minimum(growth * radii, 2 * first))
        self._metric = (vectors / radii**2) @ vectors.T

    def _principal_axes(self, places: list[float]) -> tuple[Array, Array]:
        """Return the metric's eigenvalues, and its eigenvectors as rows.

        An input at a bound gets an axis of its own, so that the others can slide along it.
        """
        free = [
            min(place, 1 - place) >= 0.5 * _radius(stiffness)
            for place, stiffness in zip(places, self._metric.diagonal().tolist())
        ]
        if all(free):
            stiffnesses, vectors = np.linalg.eigh(self._metric)
        else:
            stiffnesses, vectors = self._metric.diagonal().copy(), np.eye(len(free))
            if sum(free) > 1:
                block = np.ix_(free, free)
                stiffnesses[free], vectors[block] = np.linalg.eigh(self._metric[block])
        return stiffnesses, vectors.T


def _radius(stiffness: float) -> float:
    return 1 / math.sqrt(max(stiffness, WIDEST**-2))


def _room(
    direction: list[float], places: list[float], limits: list[float]
) -> tuple[float, float, float]:
    """Return how far `direction` leads to the bounds ahead and behind, and to a probe limit."""
    ahead, behind, limit = math.inf, math.inf, WIDEST
    for lean, place, longest in zip(direction, places, limits):
        if (size := abs(lean)) > 1e-15:
            front = 1 - place if lean > 0 else place
            ahead, behind = min(ahead, front / size), min(behind, (1 - front) / size)
            limit = min(limit, longest / size)
    return ahead, behind, limit


def _hadamard(size: int) -> Array:
    """Return `size` orthogonal columns of signs."""
    signs = np.ones((1, 1))
    while len(signs) < size:
        signs = np.block([[signs, signs], [signs, -signs]])
    return signs[:, :size]
