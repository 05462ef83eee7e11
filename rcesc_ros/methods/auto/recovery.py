"""Letting a plant with a state of its own recover from a probe that upset it."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.stay import Order
from rcesc_ros.search.data import Observation
from rcesc_ros.search.optimiser import Optimiser

# The cost has recovered once no more than this share of its rise is left.
_LEFT = 0.15


class Recovery:
    """After a reading far worse than any before, it goes back to the best point and waits.

    If the cost is as before at once, or never, the plant has no memory, and this is not done again.
    If it is not back after two readings, it waits at the start, as the best point may be unstable.
    """

    def __init__(self, may_have_memory: bool) -> None:
        self._memory: Literal["untried", "seen", "none"] = "untried" if may_have_memory else "none"
        #: What to read, while it waits.
        self.order: Order | None = None
        self._ceiling, self._readings = 0.0, 0

    @property
    def has_memory(self) -> bool:
        """Whether the last recovery took time."""
        return self._memory == "seen"

    def is_setback(self, reading: Observation, optimiser: Optimiser) -> bool:
        """Tell whether `reading`, which the optimiser is yet to be told, calls for a recovery."""
        costs = optimiser.knowledge.usable.costs
        if self._memory == "none" or not reading.count or len(costs) < 2:
            return False
        spread, noise = np.ptp(costs), optimiser.knowledge.cost.noise
        return bool(spread > 5 * noise and reading.cost > costs.max() + c.SETBACK * spread)

    def begin(self, setback: Observation, optimiser: Optimiser) -> None:
        level = optimiser.knowledge.level
        if setback.cost - level < c.SETBACK * np.ptp(optimiser.knowledge.usable.costs):
            return
        self._ceiling, self._readings = level + _LEFT * (setback.cost - level), 0
        self.order = Order(optimiser.knowledge.centre, is_steady=False)

    def take(self, reading: Observation, optimiser: Optimiser) -> None:
        knowledge, self._readings = optimiser.knowledge, self._readings + 1
        ceiling = self._ceiling + 2 * knowledge.cost.noise
        if not reading.count or reading.cost < ceiling or self._readings > c.LONGEST_RECOVERY:
            self._memory = "seen" if 1 < self._readings <= c.LONGEST_RECOVERY else "none"
            self.order = None
            if self.has_memory:
                optimiser.be_careful()
            else:
                optimiser.tell(reading)
        elif self._readings == 2:
            first, costs = optimiser.space.snap(knowledge.usable.points[0]), knowledge.usable.costs
            is_open = knowledge.barriers.allow(first[None])[0]
            if is_open and optimiser.space.is_in_reach(first, knowledge.centre):
                self.order = Order(first, is_steady=False)
                self._ceiling = max(self._ceiling, costs[0] + _LEFT * np.ptp(costs))
