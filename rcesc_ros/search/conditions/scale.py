"""Conditions come without bounds, so their coordinates are taken from the readings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcesc_ros.search.arrays import Array, Mask, clip, lengths
from rcesc_ros.search.conditions import constants as c


class Scale(NamedTuple):
    """Maps a row, which is a point and then the conditions as measured, to the model's place."""

    middle: Array
    span: Array
    #: The conditions in which no effect is seen.
    is_ignored: Mask

    @classmethod
    def of(cls, conditions: Array, earlier: Scale | None) -> Scale:
        """The outermost rows are left out, so that a glitch cannot squeeze the others together."""
        ordered, count = np.sort(conditions, axis=0), len(conditions)
        trimmed = int(c.TRIMMED_SHARE * count) + (count > 4)
        low, high = ordered[trimmed], ordered[-1 - trimmed]
        span = np.maximum(high - low, 1e-9 * abs(high) + 1e-150)
        scale = cls(low / 2 + high / 2, span, np.zeros(len(span), dtype=bool))
        if earlier is None:
            return scale
        return scale._replace(is_ignored=earlier.is_ignored & scale.is_like(earlier))

    @property
    def heeding_all(self) -> Scale:
        return self._replace(is_ignored=np.zeros_like(self.is_ignored))

    def is_like(self, other: Scale) -> Mask:
        return abs(np.log(self.span) - np.log(other.span)) < np.log(c.RESCALE_FACTOR)

    def places(self, rows: Array) -> Array:
        count = len(self.span)
        inside, beyond = self._shares(rows[..., -count:])
        conditions = c.CONDITION_LENGTH * (inside * ~self.is_ignored + beyond)
        return np.concatenate([rows[..., :-count], conditions], axis=-1)

    def is_near(self, rows: Array, condition: Array) -> Mask:
        """Tell which rows were read under much the same conditions."""
        offsets = np.add(*self._shares(rows[..., -len(condition) :]))
        offsets -= np.add(*self._shares(condition))
        return lengths(offsets) < c.NEAR_CONDITION * len(condition)

    def _shares(self, conditions: Array) -> tuple[Array, Array]:
        """Return the share within the range, and that beyond it, which stays below 1."""
        shares = clip(conditions - self.middle, -1e6 * self.span, 1e6 * self.span) / self.span
        inside = clip(shares, -0.5, 0.5)
        return inside, (shares - inside) / np.hypot(1, shares - inside)


def joined(points: Array, condition: Array) -> Array:
    """Return the row of a point, or of each, under one set of conditions."""
    conditions = np.broadcast_to(condition, (*points.shape[:-1], len(condition)))
    return np.concatenate([points, conditions], axis=-1)


def thinned(points: Array, conditions: Array) -> Array:
    """Return the rows to learn from, of a history that may be long. Probes are rare, and stay."""
    if len(points) <= c.MOST_RECALLED:
        return np.arange(len(points))
    places = Scale.of(conditions, None).places(np.hstack([points, conditions]))
    cells = np.unique(np.floor(places / c.RECALL_CELL), axis=0, return_inverse=True)[1].ravel()
    # A row's rank is the number of later ones in its cell.
    order = np.argsort(cells, kind="stable")
    ranks = np.empty(len(cells), dtype=int)
    ranks[order] = np.cumsum(np.bincount(cells))[cells[order]] - 1 - np.arange(len(cells))
    return np.sort(np.lexsort([-np.arange(len(cells)), ranks])[: c.MOST_RECALLED])
