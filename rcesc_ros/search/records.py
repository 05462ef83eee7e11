"""All that the optimiser has been told since the plant last changed, in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, lengths
from rcesc_ros.search.barriers import Limit
from rcesc_ros.search.data import SAME_POINT, Data, Observation

_MOST_FAILURES = 64


class Records:
    def __init__(self, inputs: int, columns: int) -> None:
        self.data = Data.empty(inputs, columns)
        #: The fewest readings that a model is trusted with, and the most that it takes.
        self.fewest, self.capacity = 2 * inputs + 6, c.WINDOW + c.WINDOW_PER_INPUT * inputs
        #: So many fix a quadratic, or fill a model. With fewer, a valley can go unseen.
        self.plenty = min(3 * (inputs + 1) * (inputs + 2) // 4, self.capacity)
        #: One row for each failed shot, oldest first.
        self.failures: Array = np.zeros((0, inputs))
        #: Set once a shot has failed where another did not. One failure then proves nothing.
        self.fails_by_chance = False
        #: The spacing of the costs that the sensor can give, or 0 if none is seen.
        self.sensor_step = 0.0

    def add(self, observation: Observation, pools: bool = True) -> None:
        """`pools` makes one row of all readings at a point."""
        point = observation.point
        if not observation.count:
            self.failures = np.vstack([self.failures[-_MOST_FAILURES:], point])
            self.fails_by_chance |= bool(len(self.data.rows_at(point)))
            return
        is_here = lengths(self.failures - point) < SAME_POINT
        self.fails_by_chance |= bool(is_here.any())
        self.failures = self.failures[~is_here]
        data = self.data.plus(observation)
        if pools and len(rows := data.rows_at(point)) > 1:
            data = data.without(rows).plus(data.only(rows).pooled(point))
        self.data = data
        if not self.sensor_step:
            self.sensor_step = _sensor_step(data.costs[data.scatter[:, 0] == 0][-self.capacity :])

    @property
    def tried(self) -> Array:
        """The points of the readings and of the failed shots."""
        return np.vstack([self.data.points, self.failures])

    def forget_failures(self) -> None:
        self.failures = self.failures[:0]

    def proven_failures(self) -> Array:
        if not (self.fails_by_chance and len(self.failures)):
            return self.failures
        return self.failures[(cdist(self.failures, self.failures) < SAME_POINT).sum(axis=1) > 2]

    def penalties(self) -> Mask:
        """Tell which costs are so far above the others that they can only mean "not here"."""
        data, order = self.data, np.argsort(self.data.costs, kind="stable")
        heights = data.costs[order] - data.costs.min()
        is_gap = heights[1:] > c.PENALTY_RATIO * heights[:-1]
        for count in np.flatnonzero(is_gap & (heights[:-1] > 0))[::-1][:1] + 1:
            # A smooth cost rises that far too, from a cluster that is small enough.
            distances = lengths(data.points[order] - data.points[order[0]])
            growth = max(distances[count:].min() / max(distances[:count].max(), 1e-9), 1) ** 4
            if (
                count > 2
                and heights[-1] < 1.5 * heights[count]
                and heights[count] > c.PENALTY_RATIO * growth * heights[count - 1]
            ):
                return data.costs >= data.costs[order[count]]
        return np.zeros(data.size, dtype=bool)

    def window(self, rows: Array, distances: Array, radius: float, latest: int) -> Data:
        """Return those of `rows` that a model around the centre takes, with the `latest` few."""
        is_latest = np.arange(len(rows)) >= len(rows) - min(latest, self.capacity)
        distances = np.where(is_latest, 0, distances / np.sqrt(self.data.counts[rows]))
        count = min(
            max(int((distances <= c.WINDOW_RADII * radius).sum()), self.fewest), self.capacity
        )
        return self.data.only(rows[np.sort(np.argsort(distances, kind="stable")[:count])])

    def trim(self, window: Data, is_drifting: bool) -> None:
        """Drop the oldest readings that are not in use, to keep the memory bounded."""
        surplus = self.data.size - (1 if is_drifting else c.ARCHIVE_WINDOWS) * self.capacity
        if surplus > 0:
            self.data = self.data.without(
                np.flatnonzero(~np.isin(self.data.times, window.times))[:surplus]
            )


def telling_rows(points: Array, values: Array, limits: Sequence[Limit]) -> list[int]:
    """Return as many rows as `Records` keeps: the latest, and ever fewer away from the best.

    `values` are NaN where a shot failed.
    """
    count, capacity = len(points), Records(points.shape[1], 1).capacity
    if count <= c.ARCHIVE_WINDOWS * capacity:
        return list(range(count))
    is_allowed = np.isfinite(values[:, 0])
    for limit in limits:
        is_allowed &= limit.allows(values)
    costs = np.where(is_allowed, values[:, 0], np.inf)
    # The least of many readings is mostly luck, so take the one whose neighbours are best.
    leaders = points[np.argsort(costs, kind="stable")[:capacity]]
    neighbours = np.argsort(cdist(leaders, leaders), axis=1)[:, :5]
    distances = lengths(points - leaders[np.argmin(neighbours.sum(axis=1))])
    ranks = np.geomspace(capacity / 4, count + capacity / 4 - 1, (c.ARCHIVE_WINDOWS - 1) * capacity)
    rows = np.argsort(distances, kind="stable")[(ranks - capacity / 4).astype(int)]
    return sorted({*rows.tolist(), *range(count - capacity, count)})


def _sensor_step(costs: Array) -> float:
    """Return the step of a ladder that `costs` lie on, if some of them are tied."""
    levels = np.unique(costs)
    if not 3 < len(levels) < len(costs):
        return 0.0
    gaps = np.diff(levels)
    rungs = gaps[gaps < 50 * gaps.min()] / gaps.min()
    return float(gaps.min()) if len(rungs) > 2 and abs(rungs - np.rint(rungs)).max() < 0.01 else 0.0
