"""Turns a request to read a point into controls, and the samples that follow into a reading."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.audits import Audits
from rcesc_ros.methods.auto.backlash import Backlash
from rcesc_ros.methods.auto.lag import Lag
from rcesc_ros.methods.auto.stay import Order, Stay
from rcesc_ros.methods.method import Sample
from rcesc_ros.search.constants import OUTLIER_SIGMAS
from rcesc_ros.search.data import Observation
from rcesc_ros.search.space import Space


class Meter:
    """Travels, waits for the plant to settle, and averages."""

    def __init__(
        self, space: Space, backlash: Backlash, start: list[float], detects_lag: bool
    ) -> None:
        self._space, self.backlash, self.lag = space, backlash, Lag()
        self._stay = Stay(Order(space.points(start)))
        self.audits = Audits(self._stay, self.lag, detects_lag)
        #: The samples so far.
        self.clock = 0
        #: The controls to pass through, in turn.
        self.way, self._sent = [start], start
        self._length, self._is_detour, self._trusted_wait = 0.0, False, 0

    @property
    def order(self) -> Order:
        return self._stay.order

    @property
    def is_travelling(self) -> bool:
        return self.way != [self._sent]

    @property
    def is_prompt(self) -> bool:
        """Whether the last sample is taken to answer its own control."""
        return not (self.lag.wait or (self._is_detour and self.is_travelling))

    @property
    def arrival(self) -> int:
        """The clock at the last sample before the control took its present value."""
        return self.clock - self._stay.age

    def observation(self, sample: Sample, values: list[float]) -> Observation:
        """Return the last sample as a reading of its own."""
        return Observation.of(self._space.points(sample.position), np.array([values]), self.clock)

    def take_back(self) -> bool:
        """Tell, once, if the plant has proved slower than was assumed for the earlier readings."""
        was_hasty = self.lag.is_proven and self.lag.wait > 2 * self._trusted_wait
        self._trusted_wait = max(self._trusted_wait, self.lag.wait * self.lag.is_proven)
        return was_hasty

    def aim(self, order: Order) -> None:
        stay = self._stay
        is_there = np.array_equal(order.point, stay.order.point) and not self.is_travelling
        self.way = [self._sent] if is_there else self.backlash.way(order.point, self._sent)
        stay.order, stay.samples, stay.jump, self._is_detour = order, [], 0.0, len(self.way) > 1
        if not order.is_steady:
            self.lag.restart_trace()
        if not self.is_travelling:
            self.audits.note_repeat()
            return
        stay.move, stay.age, stay.before = stay.move + (not self._is_detour), 0, stay.last
        self._length = math.dist(order.point, self._space.points(self._sent))
        self.audits.note_move()

    def pass_on(self, sent: list[float]) -> list[float]:
        """Return the control to head for, now that `sent` has been applied."""
        if len(self.way) > 1 and sent == self.way[0]:
            self.way = self.way[1:]
        return self.way[0]

    def resume(self, sent: list[float], values: list[float], samples: int) -> None:
        """Go on after a hold of `samples`, at whose end the plant may have changed."""
        stay = self._stay
        self.clock += samples
        self._sent, stay.before, stay.last, stay.age = sent, values, values, 0
        self.void_stay()

    def void_stay(self) -> None:
        """Drop the samples of a reading that was under way."""
        self._stay.samples = []
        self.lag.restart_trace()

    def take(self, sample: Sample, values: list[float]) -> Observation | None:
        """Note a sample, whose `values` are empty if it failed. Return the reading when done.

        A failed shot on the way is a reading too.
        """
        lag, stay, order = self.lag, self._stay, self.order
        self._note_move(sample.sent)
        has_arrived = not self.is_travelling
        here = order.point if has_arrived else self._space.points(self._sent)
        if not values:
            is_due = stay.age > lag.wait or lag.missing(np.array(stay.age - 1)) < 1
            failure = Observation.of(here, np.zeros((0, 1)), self.clock)
            return failure if is_due and len(self.way) == 1 else None
        change = abs(values[0] - stay.last[0]) if stay.last else 0.0
        stay.last, stay.jump = values, max(stay.jump, change)
        left = 0.0 if self._is_detour else math.dist(order.point, here)
        lag.note(stay.move, self._length, 1 - left / (self._length or 1), values[0])
        if not has_arrived:
            return None
        stay.samples.append(values)
        if not lag.misleads and stay.is_running_away():
            lag.restart_trace()
            stay.samples, stay.before = [values], []
            return self._reading(sample, 1)
        count = self._settled_samples(change)
        if count == 2 and lag.is_proven and change > OUTLIER_SIGMAS * order.noise > 0:
            # A third sample tells which of two is a glitch, and is far cheaper than a new wait.
            return None
        return self._reading(sample, count) if count >= order.samples else None

    def _note_move(self, sent: list[float]) -> None:
        stay = self._stay
        if sent != self._sent:
            self.backlash.note_move(self._sent, sent)
            if self._is_detour:
                # The cost need not change evenly on such a way, so each step counts as a move.
                stay.move += 1
                self._length = math.dist(*self._space.points([self._sent, sent]))
            self._sent, stay.age, stay.samples = sent, 0, []
        self.pass_on(sent)
        self.clock, stay.age = self.clock + 1, stay.age + 1

    def _settled_samples(self, change: float) -> int:
        """Return how many of the last samples a reading may take. `change` is the last one's."""
        lag, stay, order = self.lag, self._stay, self.order
        remembers = order.has_memory and order.noise and not lag.is_proven
        if (remembers and stay.is_falling()) or stay.age <= lag.wait:
            return 0
        if self.audits.want_sample(change) or (lag.is_sluggish and stay.is_settling()):
            return 0
        count = min(len(stay.samples), stay.age - lag.wait - order.extra_wait)
        if lag.is_sluggish or remembers:
            return min(count, max(order.samples, len(stay.samples) // 8))
        return count

    def _reading(self, sample: Sample, count: int) -> Observation:
        stay = self._stay
        values = np.array(stay.samples[-count:])
        errors = np.zeros(values.shape[1])
        errors[0] = sample.error / math.sqrt(count)
        if self.lag.is_proven and stay.before:
            # Make up for what is still missing of the step, with an error bar.
            missing = self.lag.missing(np.arange(stay.age - count, stay.age))[:, None]
            # A sample that shows almost nothing of the step cannot be scaled up to all of it.
            made_up = np.minimum(missing, c.UNSETTLED_SHARE)
            values = (values - made_up * np.array(stay.before)) / (1 - made_up)
            errors = c.LAG_ERROR * abs(missing).mean() * np.ptp([stay.before, *stay.samples], 0)
            errors *= errors[0] > self.order.noise
        if count > 2:
            # A glitch spoils a mean, and the next move's correction for the lag.
            distances = abs(values[:, 0] - np.median(values[:, 0]))
            is_kept = distances <= (8 * np.sort(distances)[-2] or math.inf)
            values = values[is_kept]
            if not is_kept[-1]:
                stay.last = stay.samples[-2]
        point = self.backlash.note_arrival(sample, self.order.point)
        return Observation.of(point, values, self.clock, errors)
