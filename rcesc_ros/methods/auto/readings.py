"""What has been measured: one row for each stay at a point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rcesc_ros.methods.auto.space import Array


class Reading(NamedTuple):
    """The outcome of one stay. `values` holds the cost and then each limited signal."""

    point: Array
    values: Array
    #: The sum of the samples' squared distances from `values`.
    squares: Array
    #: How many samples `values` is the mean of. 0 if the shot failed.
    samples: int
    time: float

    @property
    def cost(self) -> float:
        return float(self.values[0])


class Readings(NamedTuple):
    """The same as a table, oldest first. It is replaced, never changed."""

    points: Array
    values: Array
    squares: Array
    samples: Array
    times: Array

    @classmethod
    def empty(cls, inputs: int, signals: int) -> Readings:
        values = np.zeros((0, 1 + signals))
        return cls(np.zeros((0, inputs)), values, values, np.zeros(0), np.zeros(0))

    @property
    def size(self) -> int:
        return len(self.times)

    def plus(self, reading: Reading) -> Readings:
        return Readings(*(np.concatenate([rows, [new]]) for rows, new in zip(self, reading)))

    def only(self, rows: Any) -> Readings:
        return Readings(*(column[rows] for column in self))
