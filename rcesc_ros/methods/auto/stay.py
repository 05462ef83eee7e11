"""One stay at a control: what it is for, and what its samples show so far."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.search.arrays import Array


class Order(NamedTuple):
    """What to read, and what the search knows that bears on how long to stay."""

    point: Array
    samples: int = 1
    #: Samples to discard, besides those that the lag calls for.
    extra_wait: int = 0
    #: False if the samples will say nothing of the lag, as while the plant changes by itself.
    is_steady: bool = True
    #: Whether the plant has a state of its own, which takes time to die away.
    has_memory: bool = False
    #: The noise of the cost, or 0; the least cost so far; and a cost not to be dwelt at.
    noise: float = 0.0
    best: float = math.inf
    bad: float = math.inf


class Stay:
    """A sample is a list of values, of which the cost is the first."""

    def __init__(self, order: Order) -> None:
        self.order = order
        #: The samples at this control, the last before its move, and the very last.
        self.samples: list[list[float]] = []
        self.before: list[float] = []
        self.last: list[float] = []
        #: The move's number, the samples since it, and the largest change between two of them.
        self.move, self.age, self.jump = 0, c.SLOWEST_WAIT + 1, 0.0

    @property
    def costs(self) -> list[float]:
        return [values[0] for values in self.samples]

    @property
    def first_cost(self) -> float:
        """The first answer to the move, or the cost before it if that answer was dropped."""
        return self.samples[0][0] if self.age == len(self.samples) else self.before[0]

    @property
    def is_at_bound(self) -> bool:
        return bool({0, 1} & set(self.order.point.tolist()))

    def is_falling(self) -> bool:
        """Tell whether the cost may still be on its way down."""
        if not 1 < len(self.samples) < c.LONGEST_FALL:
            return len(self.samples) == 1
        first, before, last = (self.samples[index][0] for index in (0, -2, -1))
        return before - last > 0.1 * abs(first - last)

    def is_running_away(self) -> bool:
        """Tell whether the cost is bad, and grows with no sign of settling."""
        if len(self.samples) < 4 or self.last[0] <= self.order.bad:
            return False
        first, second, third = (values[0] for values in self.samples[-3:])
        return third - second > 0.7 * (second - first) > 2 * self.order.noise

    def is_settling(self) -> bool:
        """Tell whether the cost still moves, and the point has not yet proved bad."""
        quarter = len(self.samples) // 4
        if quarter < 2 or self.age > c.SLOWEST_WAIT:
            return False
        costs = np.array(self.costs)
        late = costs[-quarter:].mean()
        trend = late - costs[-2 * quarter : -quarter].mean()
        noise = typical_size(abs(np.diff(costs, 2)).tolist()) / math.sqrt(3 * quarter)
        is_moving = abs(trend) > max(2 * noise, c.CREEP * np.ptp(costs))
        return bool(is_moving and (trend < 0 or late < self.order.best + abs(trend)))
