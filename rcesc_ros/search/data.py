"""What has been measured."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rcesc_ros.search.arrays import Array, lengths

#: Points that are nearer than this are one.
SAME_POINT = 1e-12


class Observation(NamedTuple):
    """The outcome at one point. Each array but `point` has the cost, and then each signal."""

    point: Array
    #: The mean of the samples.
    values: Array
    #: The number of samples. 0 if the shot failed.
    count: int  # type: ignore[assignment]
    #: The sum of the samples' squared distances from `values`.
    scatter: Array
    #: The variance of `values` that was told with them, or 0.
    variance: Array
    #: When it was made, in units of the time that one usually takes.
    time: float

    @classmethod
    def of(cls, point: Array, samples: Array, time: float, errors: Any = 0.0) -> Observation:
        """`samples` has one row for each sample, and none for a failed shot."""
        count = len(samples)
        offsets = samples - samples[:1]
        mean = offsets.sum(axis=0) / max(count, 1)
        values, scatter = samples[:1].sum(axis=0) + mean, ((offsets - mean) ** 2).sum(axis=0)
        return cls(point, values, count, scatter, np.square(errors) + 0 * values, time)

    @property
    def cost(self) -> float:
        return float(self.values[0])


class Data(NamedTuple):
    """Observations as a table, oldest first. It is replaced, never changed."""

    points: Array
    values: Array
    counts: Array
    scatter: Array
    variances: Array
    times: Array

    @classmethod
    def empty(cls, inputs: int, columns: int) -> Data:
        values = np.zeros((0, columns))
        return cls(np.zeros((0, inputs)), values, np.zeros(0), values, values, np.zeros(0))

    @property
    def size(self) -> int:
        return len(self.times)

    @property
    def costs(self) -> Array:
        return self.values[:, 0]

    @property
    def ages(self) -> Array:
        """How old each row will be at the next reading."""
        gaps = np.sort(np.diff(self.times, prepend=self.times[0] - 1))
        return self.times.max() + gaps[self.size // 2] - self.times

    def plus(self, observation: Observation) -> Data:
        return Data(*(np.concatenate([rows, [new]]) for rows, new in zip(self, observation)))

    def widened(self, columns: int) -> Data:
        """Return it with more columns, whose values are unknown."""
        more = np.full((self.size, columns), np.nan)
        wide = {n: np.hstack([getattr(self, n), more]) for n in ("values", "scatter", "variances")}
        return self._replace(**wide)

    def only(self, rows: Any) -> Data:
        return Data(*(column[rows] for column in self))

    def without(self, rows: Any) -> Data:
        return self.only(np.delete(np.arange(self.size), rows))

    def rows_at(self, point: Array) -> Array:
        return np.flatnonzero(lengths(self.points - point) < SAME_POINT)

    def pooled(self, point: Array, shifts: Array | float = 0.0) -> Observation:
        """Return all rows as one at `point`. `shifts` carry their values there."""
        told = self.variances
        is_told = (told > 0).all(axis=0)
        weights = np.where(is_told, 1 / np.where(is_told, told, 1), self.counts[:, None])
        shares, values = weights / weights.sum(axis=0), self.values + shifts
        mean = values[0] + (shares * (values - values[0])).sum(axis=0)
        scatter = self.scatter.sum(axis=0) + self.counts @ (values - mean) ** 2
        variance = (shares**2 * told).sum(axis=0)
        return Observation(point, mean, self.counts.sum(), scatter, variance, self.times.max())
