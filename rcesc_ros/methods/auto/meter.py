"""Turns an order to read a point into controls, and the samples that follow into a reading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.actuator import Actuator
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import Array, Space
from rcesc_ros.methods.auto.timing import Timing
from rcesc_ros.methods.method import Sample
from rcesc_ros.methods.noise import typical_size


class Order(NamedTuple):
    point: Array
    samples: int = 1
    #: False if the samples will say nothing of the timing, as while the plant changes by itself.
    is_steady: bool = True
    extra_wait: int = 0


class Meter:
    """Travels, waits for the plant to settle, and averages."""

    def __init__(self, space: Space, actuator: Actuator, start: list[float]) -> None:
        self.space, self.actuator, self.timing = space, actuator, Timing()
        #: Time, in units of the shortest stay.
        self.clock = 0.0
        #: The samples since the last rest.
        self.samples = 0
        self.sent = start
        #: Set when the plant proves slower than was assumed for the readings so far.
        self.was_hasty = False
        #: A cost that is not to be waited at.
        self.ceiling = math.inf
        #: The cost at the best point known.
        self.best = math.inf
        self._recent_costs: list[float] = []
        self._last_values: list[float] = []
        self._move, self._next_audit, self._audited_jump = 0, 1, 0.0
        self._jitter, self._wariness, self._close_audits = math.inf, c.WARINESS, 0
        #: The controls to pass through, in turn.
        self.way, self._is_detour = [start], False
        self._stay: list[list[float]] = []
        self._before: list[float] = []
        self._length, self._age = 0.0, c.LONG_AGO
        # The audit of this stay, its largest jump so far, and the wait before the audit.
        self._audit, self._jump, self._assumed_wait = "over", 0.0, 0
        self.order = Order(space.points(start))

    @property
    def wanted(self) -> list[float]:
        return self.way[0]

    @property
    def goal(self) -> list[float]:
        return self.way[-1]

    def pass_on(self, sent: list[float]) -> list[float]:
        """Return the control to head for, now that `sent` has been applied."""
        if len(self.way) > 1 and sent == self.way[0]:
            self.way = self.way[1:]
        return self.way[0]

    def is_travelling(self, control: list[float]) -> bool:
        return control != self.goal

    def resume(self, sent: list[float], values: list[float], samples: int) -> None:
        """Go on after a rest of `samples`, at whose end the plant may have changed."""
        self.clock, self.samples = self.clock + samples / (1 + self.timing.wait), 0
        self.sent, self._before, self._last_values, self._age = sent, values, values, 0
        self.void_stay()

    def void_stay(self) -> None:
        """Drop the samples of a reading that was under way."""
        self._stay = []
        self.timing.restart_trace()

    @property
    def resolution(self) -> float:
        """No less than the sensor's step, if it has one."""
        gaps = np.diff(np.unique(self._recent_costs))
        return float(gaps.min()) if len(gaps) >= 3 else 0.0

    def aim(self, order: Order) -> None:
        is_there = np.array_equal(order.point, self.order.point) and self.way == [self.sent]
        self.way = [self.sent] if is_there else self.actuator.way(order.point, self.sent)
        self.order, self._stay, self._jump = order, [], 0.0
        self._audit, self._is_detour = "over", len(self.way) > 1
        if not order.is_steady:
            self.timing.restart_trace()
        if self.way != [self.sent]:
            self._move, self._age = self._move + (not self._is_detour), 0
            self._audit = "undecided" if order.is_steady else "over"
            self._before = self._last_values
            self._length = math.dist(order.point, self.space.points(self.sent))

    def take(self, sample: Sample, values: list[float]) -> Reading | None:
        """Note a sample, whose `values` are empty if it failed. Return the reading when done."""
        timing = self.timing
        self.clock, self.samples = self.clock + 1 / (1 + timing.wait), self.samples + 1
        if sample.sent != self.sent:
            self.actuator.note_move(self.sent, sample.sent)
            if self._is_detour:
                # The cost need not change evenly on such a way, so each step counts as a move.
                self._move += 1
                self._length = math.dist(*self.space.points([self.sent, sample.sent]))
            self.sent, self._age, self._stay = sample.sent, 0, []
        self.pass_on(self.sent)
        has_arrived = self.way == [self.sent]
        self._age += 1
        if not values:
            is_due = self._age > timing.wait or timing.missing(np.array(self._age - 1)) < 1
            return self._failure(has_arrived) if is_due and len(self.way) == 1 else None
        jump = abs(values[0] - self._last_values[0]) if self._last_values else 0.0
        self._last_values, self._jump = values, max(self._jump, jump)
        self._recent_costs = [*self._recent_costs[-c.TRACE_SAMPLES :], values[0]]
        left = 0.0
        if not (has_arrived or self._is_detour):
            left = math.dist(self.order.point, self.space.points(self.sent))
        timing.note(self._move, self._length, 1 - left / (self._length or 1), values[0])
        if not has_arrived:
            return None
        self._stay.append(values)
        if self._is_running_away():
            timing.restart_trace()
            self._stay, self._before = [values], []
            return self._reading(sample, 1)
        if self._age <= timing.wait or self._is_auditing(jump) or self._is_settling():
            return None
        count = min(len(self._stay), self._age - timing.wait - self.order.extra_wait)
        if self.order.is_steady and self._is_wary() and not timing.wait:
            count -= 1
            # Two more samples tell how much of that was noise.
            if self._move == 1 and count < 2:
                return None
        if timing.is_sluggish:
            count = min(count, max(self.order.samples, len(self._stay) // 8))
        return self._reading(sample, count) if count >= self.order.samples else None

    def _is_wary(self) -> bool:
        """After an unsteady first answer, drop each stay's first sample until answers are clean."""
        if not 0 < self._move <= c.EARLY_MOVES or self._age != len(self._stay) or not self._before:
            return False
        if len(self._stay) == 2:
            first, second = (values[0] - self._before[0] for values in self._stay)
            is_clean = abs(second - first) <= c.CLEAN * max(abs(first), abs(second))
            self._wariness = 0 if is_clean and self._move == 1 else self._wariness - is_clean
        return self._wariness > 0

    def _is_running_away(self) -> bool:
        """Tell whether the cost is beyond the ceiling and shows no sign of settling."""
        if len(self._stay) < 2 or self._stay[-1][0] <= self.ceiling or not self.order.is_steady:
            return False
        first, second, third = self._recent_costs[-3:]
        return third - second > c.RUNAWAY * (second - first) > 0

    def _is_settling(self) -> bool:
        """A sluggish plant seldom keeps to one lag. Wait it out, unless the point proves bad."""
        quarter = len(self._stay) // 4
        if not self.timing.is_sluggish or quarter < 2 or self._age > c.SLOWEST_WAIT:
            return False
        costs = np.array(self._stay)[:, 0]
        late = costs[-quarter:].mean()
        trend = late - costs[-2 * quarter : -quarter].mean()
        noise = typical_size(abs(np.diff(costs, 2)).tolist()) / math.sqrt(3 * quarter)
        is_moving = abs(trend) > max(2 * noise, c.CREEP * np.ptp(costs))
        return bool(is_moving and (trend < 0 or late < self.best + abs(trend)))

    def doubt_timing(self, afresh: bool = False) -> None:
        """`afresh` also drops a verdict that rested on a flat cost."""
        if afresh and not self.timing.is_known:
            self.timing.forget()
        self.timing.is_known, self._next_audit = False, 0

    def audit_closely(self) -> None:
        """Watch the next few moves settle. A lag ahead of a narrow peak shows in no other way."""
        self.doubt_timing(afresh=True)
        self.timing.restart_trace()
        self._close_audits = c.CLOSE_AUDITS

    def _is_auditing(self, jump: float) -> bool:
        """Stay on after a telling move, or now and then until the plant's timing is known."""
        timing = self.timing
        if self._audit == "undecided" and self._close_audits:
            if len(self._stay) < c.CLOSE_AUDIT:
                return True
            self._close_audits -= 1
            self._audit, self._assumed_wait = "open", timing.wait
        if self._audit == "undecided":
            is_due = not timing.is_known and (self._move >= self._next_audit or timing.wait > 0)
            # A verdict is worth no more than the changes of the cost that it rests on.
            is_telling = self._jump > c.AUDIT_GROWTH * self._audited_jump
            if not (is_due or is_telling):
                self._audit = "over"
                return False
            is_due &= self._move >= self._next_audit
            self._next_audit = self._move + min(4 * self._move, c.TRACE_MOVES // 2)
            self._audited_jump = max(self._jump, self._audited_jump)
            self._audit, self._assumed_wait = "open", timing.wait
            if is_due or is_telling:
                return True
        if self._audit == "over":
            return False
        if self._age <= c.LONGEST_AUDIT and timing.wait == 0:
            # A sample that is far from the last calls for another, whatever the verdict.
            if jump > c.UNSTEADY * self._jitter:
                return True
            self._jitter = max(jump, self._jitter if self._jitter < math.inf else 0)
        if len(self._stay) < self.order.samples:
            return True
        timing.judge()
        if self._age <= timing.wait:
            return True
        self.was_hasty |= timing.wait > 2 * self._assumed_wait and not timing.seems_prompt
        self._audit = "over"
        return False

    def _reading(self, sample: Sample, count: int) -> Reading:
        values = np.array(self._stay[-count:])
        if self.timing.wait and self._before:
            missing = self.timing.missing(np.arange(self._age - count, self._age))[:, None]
            values = (values - missing * np.array(self._before)) / (1 - missing)
        if count > 2:
            # A glitch spoils a mean.
            distances = abs(values[:, 0] - np.sort(values[:, 0])[count // 2])
            values = values[distances <= c.GLITCH * np.sort(distances)[-2] + self.resolution]
        offsets = values - values[0]
        mean = offsets.mean(axis=0)
        point = self.actuator.note_arrival(sample, self.order.point)
        squares = ((offsets - mean) ** 2).sum(axis=0)
        return Reading(point, values[0] + mean, squares, len(values), self.clock)

    def _failure(self, has_arrived: bool) -> Reading:
        point = self.order.point if has_arrived else self.space.points(self.sent)
        return Reading(point, np.zeros(0), np.zeros(0), 0, self.clock)
