"""Turns a request to read a point into controls, and the samples that follow into a reading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.backlash import Backlash
from rcesc_ros.methods.auto.lag import Lag
from rcesc_ros.methods.method import Sample
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.data import Observation
from rcesc_ros.search.space import Space


class Order(NamedTuple):
    """What to read, and what the search knows that bears on how long to stay."""

    point: Array
    samples: int = 1
    #: Samples to discard, besides those that the lag calls for.
    extra_wait: int = 0
    #: False if the samples will say nothing of the lag, as while the plant changes by itself.
    is_steady: bool = True
    #: The noise of the cost, or 0; the least cost so far; and a cost not to be dwelt at.
    noise: float = 0.0
    best: float = math.inf
    bad: float = math.inf


class Meter:
    """Travels, waits for the plant to settle, and averages.

    To find a lag it *audits* a few moves: it stays for a sample or more after the first.
    """

    def __init__(
        self, space: Space, backlash: Backlash, start: list[float], detects_lag: bool
    ) -> None:
        self._space, self.backlash, self.lag = space, backlash, Lag()
        self.detects_lag = detects_lag
        #: The samples so far.
        self.clock = 0
        #: The controls to pass through, in turn.
        self.way, self._sent, self.order = [start], start, Order(space.points(start))
        # The samples at this control, the last before its move, and the very last.
        self._stay: list[list[float]] = []
        self._before: list[float] = []
        self._last: list[float] = []
        # The move's number and length, the samples since it, and their largest change.
        self._move, self._length, self._age, self._jump = 0, 0.0, c.SLOWEST_WAIT + 1, 0.0
        self._is_detour, self._audit, self._trusted_wait = False, "over", 0
        # Repeats are paid from a credit, which each move adds a little to.
        self._credit, self._next_audit, self._audited_jump = c.FIRST_CREDIT, 1, 0.0
        self._least_repeat = math.inf
        #: The moves that are still to be audited at length.
        self.close_audits = 0
        #: Set if the plant has a state of its own, which takes time to die away.
        self.has_memory = False

    @property
    def may_lag(self) -> bool:
        return self.detects_lag and not self.lag.is_known

    @property
    def _is_at_bound(self) -> bool:
        return bool({0, 1} & set(self.order.point.tolist()))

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
        return self.clock - self._age

    def observation(self, sample: Sample, values: list[float]) -> Observation:
        """Return the last sample as a reading of its own."""
        return Observation.of(self._space.points(sample.position), np.array([values]), self.clock)

    def take_back(self) -> bool:
        """Tell, once, if the plant has proved slower than was assumed for the earlier readings."""
        was_hasty = self.lag.is_proven and self.lag.wait > 2 * self._trusted_wait
        self._trusted_wait = max(self._trusted_wait, self.lag.wait * self.lag.is_proven)
        return was_hasty

    def aim(self, order: Order) -> None:
        is_there = np.array_equal(order.point, self.order.point) and self.way == [self._sent]
        self.way = [self._sent] if is_there else self.backlash.way(order.point, self._sent)
        self.order, self._stay, self._jump, self._is_detour = order, [], 0.0, len(self.way) > 1
        if not order.is_steady:
            self.lag.restart_trace()
        if self.way == [self._sent]:
            if self._is_at_bound and not (self.lag.is_proven or self.lag.is_overdue):
                self.lag.doubt()
            # A repeat is an audit for free.
            self._audit = "open" if order.is_steady and self.may_lag and self._move else "over"
            return
        self._audit = "undecided" if order.is_steady and self.detects_lag else "over"
        self._move, self._age, self._before = self._move + (not self._is_detour), 0, self._last
        self._length = math.dist(order.point, self._space.points(self._sent))
        self._credit += c.AUDIT_SHARE

    def pass_on(self, sent: list[float]) -> list[float]:
        """Return the control to head for, now that `sent` has been applied."""
        if len(self.way) > 1 and sent == self.way[0]:
            self.way = self.way[1:]
        return self.way[0]

    def resume(self, sent: list[float], values: list[float], samples: int) -> None:
        """Go on after a hold of `samples`, at whose end the plant may have changed."""
        self.clock += samples
        self._sent, self._before, self._last, self._age = sent, values, values, 0
        self.void_stay()

    def void_stay(self) -> None:
        """Drop the samples of a reading that was under way."""
        self._stay = []
        self.lag.restart_trace()

    def doubt_lag(self, closely: bool = False) -> None:
        """Audit again. `closely` is for a cost that the moves do not explain."""
        if closely and self.detects_lag and not self.lag.is_proven:
            self.close_audits = c.CLOSE_AUDITS
        self.lag.doubt()
        self._next_audit, self._audited_jump = 0, 0.0
        self._credit = max(self._credit, c.FIRST_CREDIT)

    def take(self, sample: Sample, values: list[float]) -> Observation | None:
        """Note a sample, whose `values` are empty if it failed. Return the reading when done.

        A failed shot on the way is a reading too.
        """
        lag, order = self.lag, self.order
        self._note_move(sample.sent)
        has_arrived = not self.is_travelling
        here = order.point if has_arrived else self._space.points(self._sent)
        if not values:
            is_due = self._age > lag.wait or lag.missing(np.array(self._age - 1)) < 1
            failure = Observation.of(here, np.zeros((0, 1)), self.clock)
            return failure if is_due and len(self.way) == 1 else None
        change = abs(values[0] - self._last[0]) if self._last else 0.0
        self._last, self._jump = values, max(self._jump, change)
        left = 0.0 if self._is_detour else math.dist(order.point, here)
        lag.note(self._move, self._length, 1 - left / (self._length or 1), values[0])
        if not has_arrived:
            return None
        self._stay.append(values)
        if self._is_running_away():
            lag.restart_trace()
            self._stay, self._before = [values], []
            return self._reading(sample, 1)
        remembers = self.has_memory and order.noise and not lag.is_proven
        if remembers and self._is_falling():
            return None
        if self._age <= lag.wait or self._is_auditing(change) or self._is_settling():
            return None
        count = min(len(self._stay), self._age - lag.wait - order.extra_wait)
        if lag.is_sluggish or remembers:
            count = min(count, max(order.samples, len(self._stay) // 8))
        return self._reading(sample, count) if count >= order.samples else None

    def _note_move(self, sent: list[float]) -> None:
        if sent != self._sent:
            self.backlash.note_move(self._sent, sent)
            if self._is_detour:
                # The cost need not change evenly on such a way, so each step counts as a move.
                self._move += 1
                self._length = math.dist(*self._space.points([self._sent, sent]))
            self._sent, self._age, self._stay = sent, 0, []
        self.pass_on(sent)
        self.clock, self._age = self.clock + 1, self._age + 1

    def _is_auditing(self, change: float) -> bool:
        """Tell whether to stay on, for the sake of the lag. `change` is the last sample's."""
        lag, order = self.lag, self.order
        is_bad = self._last[0] > order.bad and self._move > 1
        if self._audit == "undecided" and self.close_audits and self._is_auditing_closely():
            return True
        if self._audit == "undecided":
            # A verdict is worth no more than the changes of the cost that it rests on.
            is_due = self._jump > c.AUDIT_GROWTH * self._audited_jump
            if self.may_lag and self._move >= self._next_audit:
                is_due |= 2 * self._jump >= self._audited_jump
            is_telling = self._jump >= c.AUDIT_NOISES * order.noise
            is_due &= bool(lag.wait) or (self._credit >= 1 and is_telling and not is_bad)
            is_free = self.may_lag and (lag.wait or order.samples > 1)
            self._audit = "open" if is_due or is_free else "over"
            if is_due:
                self._next_audit = self._move + min(4 * self._move, c.TRACE_MOVES // 2)
                self._audited_jump = max(self._jump, self._audited_jump)
                self._credit -= 1
                return True
        if self._audit == "over":
            return False
        if self._age == 2 and change:
            self._least_repeat = min(self._least_repeat, change)
        noise = min(order.noise, 2 * self._least_repeat)
        is_unsteady = change > (4 * noise or c.CLEAN_SHARE * self._jump)
        may_stay = len(self._stay) < (2 if is_bad else c.LONGEST_AUDIT) and self._credit >= 1
        if is_unsteady and may_stay and not lag.wait:
            self._credit -= 1
            return True
        if len(self._stay) < order.samples + order.extra_wait:
            return True
        costs = [values[0] for values in self._stay]
        creep = max(max(costs) - min(costs), change * (self._is_at_bound and self._age > 1))
        if lag.wait or creep > 0.01 * max(self._jump, 0.1 * self._audited_jump):
            lag.judge(c.AUDIT_NOISES * noise, self._is_at_bound)
        else:
            lag.note_prompt_answer()
        if self._age <= lag.wait:
            return True
        self._audit = "over"
        if self._before:
            lag.review(self._before[0], [self._first_cost(), self._last[0]])
        return False

    def _is_auditing_closely(self) -> bool:
        """Stay long enough for a dead time to show, unless the answer is clean and prompt."""
        costs = [values[0] for values in self._stay]
        is_clean = np.ptp(costs) < c.CLEAN_SHARE * abs(costs[0] - (self._before or costs)[0])
        if len(costs) < (3 if is_clean else c.CLOSE_AUDIT):
            return True
        self.close_audits, self._audit = 0 if is_clean else self.close_audits - 1, "open"
        self.lag.judge(0.0, self._is_at_bound)
        return False

    def _is_falling(self) -> bool:
        """Tell whether the cost may still be on its way down."""
        if not 1 < len(self._stay) < c.LONGEST_FALL:
            return len(self._stay) == 1
        first, before, last = (self._stay[index][0] for index in (0, -2, -1))
        return before - last > 0.1 * abs(first - last)

    def _is_running_away(self) -> bool:
        """Tell whether the cost is bad, and grows with no sign of settling."""
        if len(self._stay) < 4 or self._last[0] <= self.order.bad or self.lag.misleads:
            return False
        first, second, third = (values[0] for values in self._stay[-3:])
        return third - second > 0.7 * (second - first) > 2 * self.order.noise

    def _first_cost(self) -> float:
        return self._stay[0][0] if self._age == len(self._stay) else self._before[0]

    def _is_settling(self) -> bool:
        """Wait out a sluggish plant for as long as its cost moves, unless the point proves bad."""
        quarter = len(self._stay) // 4
        if not self.lag.is_sluggish or quarter < 2 or self._age > c.SLOWEST_WAIT:
            return False
        costs = np.array(self._stay)[:, 0]
        late = costs[-quarter:].mean()
        trend = late - costs[-2 * quarter : -quarter].mean()
        noise = typical_size(abs(np.diff(costs, 2)).tolist()) / math.sqrt(3 * quarter)
        is_moving = abs(trend) > max(2 * noise, c.CREEP * np.ptp(costs))
        return bool(is_moving and (trend < 0 or late < self.order.best + abs(trend)))

    def _reading(self, sample: Sample, count: int) -> Observation:
        values = np.array(self._stay[-count:])
        errors = np.zeros(values.shape[1])
        errors[0] = sample.error / math.sqrt(count)
        if self.lag.is_proven and self._before:
            # Make up for what is still missing of the step, with an error bar.
            missing = self.lag.missing(np.arange(self._age - count, self._age))[:, None]
            values = (values - missing * np.array(self._before)) / (1 - missing)
            errors = c.LAG_ERROR * abs(missing).mean() * np.ptp([self._before, *self._stay], axis=0)
            errors *= errors[0] > self.order.noise
        if count > 2:
            # A glitch spoils a mean.
            distances = abs(values[:, 0] - np.median(values[:, 0]))
            values = values[distances <= (8 * np.sort(distances)[-2] or math.inf)]
        point = self.backlash.note_arrival(sample, self.order.point)
        return Observation.of(point, values, self.clock, errors)
