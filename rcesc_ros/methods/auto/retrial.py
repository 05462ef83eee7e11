"""Going back to a known start, when the search may have run the plant down."""

from __future__ import annotations

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.readings import Reading


class Retrial:
    """Goes back to where the search began. If the cost recovers there, the search was too quick."""

    def __init__(self, start: Reading, sigma: float) -> None:
        self.start, self._start_cost, self._sigma = start.point, start.cost, sigma
        self._first: Reading | None = None

    def learn(self, reading: Reading) -> Order | bool:
        """Return the next order, or whether the plant is slow."""
        if not reading.samples:
            return False
        if self._first is None:
            self._first = reading
            return Order(self.start, c.SLOW_WAIT)
        # A plant that was run down recovers slowly, but at least its decay ends.
        is_run_down = self._first.cost > self._start_cost + c.CLEAR * self._sigma
        return reading.cost < self._first.cost + self._sigma * (1 if is_run_down else -c.CONFIRMED)


class Recovery(Retrial):
    """After a probe at which the cost ran away, waits there until the cost is back."""

    _readings = 0

    def learn(self, reading: Reading) -> Order | bool:
        self._readings += 1
        is_back = not reading.samples or reading.cost < self._start_cost + self._sigma
        return False if is_back or self._readings > c.SLOW_WAIT else Order(self.start)
