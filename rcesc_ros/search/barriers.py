"""What keeps the search from a point: limits on signals, failed shots, and rules."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, all_of, lengths
from rcesc_ros.search.classifier import Classifier
from rcesc_ros.search.data import Data
from rcesc_ros.search.model import Model
from rcesc_ros.search.space import Space

_DIFFERENCE = 1e-4


class Limit(NamedTuple):
    """Allows `sign` times the value in `column` to be at most `most`."""

    column: int
    sign: float
    most: float

    def allows(self, values: Array) -> Mask:
        """`values` are those of one reading, or have a row for each."""
        return self.sign * values[..., self.column] <= self.most

    def gives_warning(self, data: Data) -> bool:
        """A trip flag does not: it has one value wherever it is allowed."""
        allowed = data.values[self.allows(data.values), self.column]
        return len(allowed) < 2 or bool(np.ptp(allowed))


def limits_of(lows: Sequence[float], highs: Sequence[float]) -> list[Limit]:
    sides = [Limit(i, -1.0, -low) for i, low in enumerate(lows, 1)]
    sides += [Limit(i, 1.0, high) for i, high in enumerate(highs, 1)]
    return [limit for limit in sides if limit.most < math.inf]


class Barriers(NamedTuple):
    space: Space
    #: The limits whose signals give warning, and the model of each such signal.
    limits: Sequence[Limit]
    models: Mapping[int, Model]
    #: Where shots fail, flags trip or the cost is a penalty, if anywhere.
    edge: Classifier | None
    #: If any signal is limited, the points that have been read. No step goes far beyond them.
    known: Array | None
    #: A factor on the margins that allow for the models' errors.
    caution: float = 1.0
    edge_caution: float = 1.0

    @property
    def exist(self) -> bool:
        return bool(self.limits or self.edge or self.space.limits.rules)

    def excess(self, points: Array) -> Array:
        """Return a column for each barrier, which is positive where a point may be beyond it."""
        forecasts = {column: model.predict(points) for column, model in self.models.items()}
        columns = [points[:, :0]]
        for column, sign, most in self.limits:
            (mean, error), model = forecasts[column], self.models[column]
            margin = self.caution * (c.LIMIT_CAUTION * error + model.sigma)
            columns.append((sign * mean + margin - most) / model.frame.spread)
        if self.edge:
            columns.append(self.edge.excess(points, self.edge_caution))
        if self.space.limits.rules:
            columns.append(self.space.rule_excess(points))
        return np.column_stack(columns)

    def allow(self, points: Array) -> Mask:
        return all_of(self.excess(points) <= 0)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """Return each barrier's excess at `point`, and its gradient as a row."""
        steps = _DIFFERENCE * np.eye(len(point))
        excess = self.excess(np.vstack([point, point + steps, point - steps]))
        above, below = np.split(excess[1:], 2)
        return excess[0], (above - below).T / (2 * _DIFFERENCE)

    def near_known(self, points: Array, gap: float = c.CAREFUL_GAP) -> Array:
        """Draw `points` in towards what has been read: a signal may rise without much warning."""
        if self.known is None:
            return points
        nearest = self.known[np.argmin(cdist(points, self.known), axis=1)]
        cell = 2 * float(lengths(self.space.cell(self.known[-1])))
        most = max(gap * math.sqrt(self.space.size), cell)
        shares = most / np.maximum(lengths(points - nearest), most)
        return nearest + (points - nearest) * shares[:, None]
