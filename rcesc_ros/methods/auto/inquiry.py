"""What to make of a reading that does not fit the model."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.descent import Descent
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import lengths


class Inquiry:
    """Reads it again, to tell a glitch. Then reads a known point, to tell a change of the plant."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._suspect: Reading | None = None
        self._is_at_known_point = False
        #: Whether the cost was far worse than any before at the last suspect, and still growing.
        self.has_run_away = False

    def judge(
        self, reading: Reading, order: Order, descent: Descent
    ) -> Order | Literal["fits", "changed"]:
        knowledge, suspect, was_known = self._knowledge, self._suspect, self._is_at_known_point
        self._suspect, self._is_at_known_point = None, False
        if knowledge.readings.size < knowledge.space.size + 4:
            return "fits"
        if knowledge.surprise(reading) < c.SURPRISE:
            if was_known and suspect:
                knowledge.add(suspect, descent.radius)
                descent.radius *= c.SETBACK
            return "fits"
        if was_known:
            return "changed"
        self._suspect, costs = reading, knowledge.readings.values[:, 0]
        is_new_ground = (
            knowledge.cost.forecast(reading.point[None]).variance[0] > knowledge.sigma**2 / 2
        )
        self.has_run_away = (
            bool(is_new_ground)
            and reading.cost > costs.max() + np.ptp(costs) / 2
            and bool(suspect and reading.cost > suspect.cost + np.ptp(costs) / 4)
        )
        if suspect is None and reading.samples < c.FINAL_SAMPLES:
            return Order(order.point)
        self._is_at_known_point, known = True, knowledge.readings.points
        return Order(knowledge.space.snap(known[np.argmin(lengths(known - knowledge.centre))]))
