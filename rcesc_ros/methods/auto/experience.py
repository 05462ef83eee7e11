"""What outlasts a descent: the last optimum, the costs seen, and how the last wakes went."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.planner import Plan
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.rest import NO_BAND
from rcesc_ros.methods.auto.space import Array
from rcesc_ros.methods.noise import median


class Experience:
    def __init__(self) -> None:
        self.first: Reading | None = None
        #: The reading at the last optimum, and the plan there, which holds the curvature.
        self.held: Reading | None = None
        self.shape: Plan | None = None
        #: The costs seen in the last wakes that led nowhere, and how many those were.
        self.band, self.fruitless_wakes = NO_BAND, 0
        #: A change of the cost that the last pursuit found to leave the optimum alone.
        self.least_change = 0.0
        self._lowest, self._highest = math.inf, -math.inf
        self._last_costs: list[float] = []
        self._worst = -math.inf

    @property
    def range(self) -> float:
        """From the best cost ever held to the worst on the way there. Negative before a hold."""
        return self._highest - self._lowest

    @property
    def progress(self) -> float:
        """How far the last costs are below the very first."""
        return (
            self.first.cost - median(self._last_costs) if self.first and self._last_costs else 0.0
        )

    def note(self, reading: Reading) -> float:
        """Return how far `reading` is below the worst since the plant changed, glitches aside."""
        self.first = self.first or reading
        self._last_costs = costs = [*self._last_costs[-2:], reading.cost]
        self._worst = max(self._worst, median(costs) if len(costs) == 3 else -math.inf)
        return max(self._worst - reading.cost, 0.0)

    def note_change(self) -> None:
        self._last_costs, self._worst, self.least_change = [], -math.inf, 0.0

    def note_hold(self, reading: Reading, knowledge: Knowledge) -> bool:
        """Return whether the cost is far worse than one held before."""
        costs = np.sort(knowledge.readings.values[:, 0])
        self.held, self._lowest = reading, min(self._lowest, reading.cost)
        self._highest = max(self._highest, float(costs[-2:][0]))
        least = max(c.FAR_WORSE * self.range, 2 * c.SURPRISE * knowledge.sigma)
        return reading.cost - self._lowest > least

    def review_wake(self, held: Reading, target: Array, knowledge: Knowledge) -> bool:
        """Return whether it was worth leaving `held` for `target`."""
        was_worthwhile = knowledge.level(held.point) - knowledge.level(target) > knowledge.sigma
        self.fruitless_wakes = 0 if was_worthwhile else self.fruitless_wakes + 1
        costs, margin = [held.cost, *knowledge.readings.values[:, 0]], c.SURPRISE * knowledge.sigma
        low, high = self.band if self.fruitless_wakes > 1 else NO_BAND
        self.band = min(low, *costs) - margin, max(high, *costs) + margin
        return was_worthwhile

    def note_pursuit(self, optimum: Array, harmless_change: float) -> None:
        self.least_change = harmless_change
        self.shape = self.shape and self.shape._replace(target=optimum)
        self.held = self.held and self.held._replace(point=optimum)
