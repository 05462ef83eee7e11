"""The dither's size and shape."""

from __future__ import annotations

import math
import random

import numpy as np

from rcesc_ros.core.auto.space import Array, Space

#: Radii, as shares of an input's range.
NARROWEST = 1e-3
WIDEST = 0.25
_FIRST = 0.05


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
        self._mixed_scale = min(1.0, math.sqrt(2 / max(space.size, 1)))
        self._signs = _hadamard(space.size)
        # Seeded, so that runs repeat.
        self._random = random.Random(0)

    def place(self, centre: Array) -> None:
        self.centre = centre
        axes, radii = self._principal_axes(centre)
        # Dividing by a tiny number, not by zero, where an axis leaves an input alone.
        lean = np.maximum(abs(axes), 1e-30)
        widest = np.minimum((self._space.longest / lean).min(axis=1), WIDEST)
        room_ahead = np.where(axes > 0, 1 - centre, centre)
        ahead = ((room_ahead + 1e-15) / lean).min(axis=1)
        behind = ((1 + 1e-15 - room_ahead) / lean).min(axis=1)
        sign = np.where(ahead < behind - 1e-9, -1.0, 1.0)
        widest = np.minimum(widest, np.maximum(ahead, behind))
        self.radii = np.minimum(np.maximum(radii, NARROWEST), widest)
        self.is_widest = self.radii >= 0.8 * widest
        self.is_narrowest = self.radii <= 1.25 * NARROWEST
        self.axes = axes * (sign * self.radii)[:, None]
        #: Turns a move into multiples of the axes.
        self.inverse = axes * (sign / self.radii)[:, None]
        room = np.minimum(ahead, behind) / self.radii
        self.is_one_sided = room < 0.25
        self._near = np.where(self.is_one_sided, 0.5, -np.minimum(room, 1.0))

    def ends(self) -> Array:
        """Return the far ends of all axes, then the near ends."""
        return self.centre + np.concatenate([self.axes, self._near[:, None] * self.axes])

    def mixed_points(self, sets: int) -> Array:
        """Return points that move along all axes at once, then their mirror images.

        They show valleys between the axes, and each tells about every slope.
        """
        size, centre = len(self.centre), self.centre
        if not sets:
            return np.zeros((0, size))
        flips = np.array(self._random.choices((-1.0, 1.0), k=sets * size)).reshape(sets, 1, size)
        moves = self._mixed_scale * (flips * self._signs).reshape(-1, size) @ self.axes
        moves = np.concatenate([moves, -moves])
        moves = np.maximum(moves, -np.minimum(centre, self._limit))
        moves = np.minimum(moves, np.minimum(1 - centre, self._limit))
        # Clipping must not push a point up the side of a narrow valley.
        lengths = np.sqrt(((moves @ self.inverse.T) ** 2).sum(axis=1) / size) / self._mixed_scale
        return centre + moves / np.maximum(lengths, 1.0)[:, None]

    def reshape(self, directions: Array, growth: Array, total_rise: float) -> None:
        """Stretch by `growth` along each row of `directions`, which count multiples of the axes.

        `total_rise` is what all axes together will then cost, in multiples of the aim for one.
        """
        scaled = directions @ self.inverse / growth[:, None]
        self._metric = scaled.T @ scaled
        self._mixed_scale = min(1.0, math.sqrt(2 / total_rise))

    def widen(self, growth: float) -> None:
        """Grow by up to `growth`, though not beyond the size for an unknown plant."""
        values, vectors = np.linalg.eigh(self._metric)
        radii = np.maximum(values, WIDEST**-2) ** -0.5
        first = float(first_radii(self._space).max())
        growth = min(growth, 0.5 * first / radii.min())
        radii = np.maximum(radii, np.minimum(growth * radii, 2 * first))
        self._metric = (vectors / radii**2) @ vectors.T

    def _principal_axes(self, centre: Array) -> tuple[Array, Array]:
        metric = self._metric
        # An input at a bound gets an axis of its own, so that the others can slide along it.
        cramped = np.minimum(centre, 1 - centre) < 0.5 * np.minimum(
            metric.diagonal() ** -0.5, WIDEST
        )
        values, axes = metric.diagonal().copy(), np.eye(len(centre))
        if not cramped.any():
            values, axes = np.linalg.eigh(metric)
        elif not cramped.all():
            block = np.ix_(~cramped, ~cramped)
            values[~cramped], axes[block] = np.linalg.eigh(metric[block])
        return axes.T, np.maximum(values, WIDEST**-2) ** -0.5


def _hadamard(size: int) -> Array:
    """Return `size` orthogonal columns of signs."""
    signs = np.ones((1, 1))
    while len(signs) < size:
        signs = np.block([[signs, signs], [signs, -signs]])
    return signs[:, :size]
