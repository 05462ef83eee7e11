"""The dither's size and shape."""

from __future__ import annotations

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

    `place` fits it into the bounds. It is then probed along each row of `axes`, at the two
    multiples `near` and `far`: -1 and 1 where there is room, else both on one side.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._metric = np.diag(first_radii(space) ** -2.0)

    def place(self, centre: Array) -> None:
        axes, radii = self._principal_axes(centre)
        # Dividing by a tiny number, not by zero, where an axis leaves an input alone.
        lean = np.maximum(abs(axes), 1e-30)
        widest = np.minimum((self._space.max_probe / lean).min(axis=1), WIDEST)
        ahead = (np.where(axes > 0, 1 - centre, centre) + 1e-15) / lean
        behind = (np.where(axes > 0, centre, 1 - centre) + 1e-15) / lean
        ahead, behind = ahead.min(axis=1), behind.min(axis=1)
        sign = np.where(ahead < behind - 1e-9, -1.0, 1.0)
        ahead, behind = np.maximum(ahead, behind), np.minimum(ahead, behind)
        widest = np.minimum(widest, ahead)
        self.radii = np.minimum(np.maximum(radii, NARROWEST), widest)
        self.is_widest = self.radii >= 0.8 * widest
        self.is_narrowest = self.radii <= 1.25 * NARROWEST
        self.axes = axes * (sign * self.radii)[:, None]
        #: Turns a move into multiples of the axes.
        self.inverse = axes * (sign / self.radii)[:, None]
        room = behind / self.radii
        self.near = np.where(room < 0.25, 0.5, -np.minimum(room, 1.0))

    def reshape(self, growth: Array, coupling: Array) -> None:
        """Stretch each axis by `growth`, and lean into the valleys that `coupling` shows."""
        scaled = self.inverse / growth[:, None]
        self._metric = scaled.T @ coupling @ scaled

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
