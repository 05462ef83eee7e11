"""Finding a lag by *auditing* a few moves: staying for a sample or more after the first."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.lag import Lag
from rcesc_ros.methods.auto.stay import Stay


class Audits:
    """Chooses the moves to audit, and hands what each audit shows to the `Lag`."""

    def __init__(self, stay: Stay, lag: Lag, detects_lag: bool) -> None:
        self._stay, self._lag, self.detects_lag = stay, lag, detects_lag
        self._state: Literal["undecided", "open", "over"] = "over"
        # Repeats are paid from a credit, which each move adds a little to.
        self._credit, self._next_move, self._audited_jump = c.FIRST_CREDIT, 1, 0.0
        self._least_repeat = math.inf
        #: The moves that are still to be audited at length.
        self.close_ones = 0

    @property
    def may_lag(self) -> bool:
        return self.detects_lag and not self._lag.is_known

    def note_move(self) -> None:
        self._state = "undecided" if self._stay.order.is_steady and self.detects_lag else "over"
        self._credit += c.AUDIT_SHARE

    def note_repeat(self) -> None:
        """A repeat is an audit for free."""
        stay, lag = self._stay, self._lag
        if stay.is_at_bound and not (lag.is_proven or lag.is_overdue):
            lag.doubt()
        self._state = "open" if stay.order.is_steady and self.may_lag and stay.move else "over"

    def doubt(self, closely: bool = False) -> None:
        """Audit again. `closely` is for a cost that the moves do not explain."""
        if closely and self.detects_lag and not self._lag.is_proven:
            self.close_ones = c.CLOSE_AUDITS
        self._lag.doubt()
        self._next_move, self._audited_jump = 0, 0.0
        self._credit = max(self._credit, c.FIRST_CREDIT)

    def want_sample(self, change: float) -> bool:
        """Tell whether to stay on, for the sake of the lag. `change` is the last sample's."""
        if self._state == "undecided" and (
            self._audit_closely() if self.close_ones else self._begin_if_due()
        ):
            return True
        return self._state == "open" and self._go_on(change)

    @property
    def _is_bad(self) -> bool:
        return self._stay.last[0] > self._stay.order.bad and self._stay.move > 1

    def _begin_if_due(self) -> bool:
        stay, lag = self._stay, self._lag
        # A verdict is worth no more than the changes of the cost that it rests on.
        is_due = stay.jump > c.AUDIT_GROWTH * self._audited_jump
        if self.may_lag and stay.move >= self._next_move:
            is_due |= 2 * stay.jump >= self._audited_jump
        is_telling = stay.jump >= c.AUDIT_NOISES * stay.order.noise
        is_due &= bool(lag.wait) or (self._credit >= 1 and is_telling and not self._is_bad)
        is_free = self.may_lag and (lag.wait or stay.order.samples > 1)
        self._state = "open" if is_due or is_free else "over"
        if is_due:
            self._next_move = stay.move + min(4 * stay.move, c.TRACE_MOVES // 2)
            self._audited_jump = max(stay.jump, self._audited_jump)
            self._credit -= 1
        return is_due

    def _audit_closely(self) -> bool:
        """Stay long enough for a dead time to show, unless the answer is clean and prompt."""
        stay, costs = self._stay, self._stay.costs
        is_clean = np.ptp(costs) < c.CLEAN_SHARE * abs(costs[0] - (stay.before or costs)[0])
        if len(costs) < (3 if is_clean else c.CLOSE_AUDIT):
            return True
        self.close_ones, self._state = 0 if is_clean else self.close_ones - 1, "open"
        self._lag.judge(0.0, stay.is_at_bound)
        return False

    def _go_on(self, change: float) -> bool:
        stay, lag, order, costs = self._stay, self._lag, self._stay.order, self._stay.costs
        if stay.age == 2 and change:
            self._least_repeat = min(self._least_repeat, change)
        noise = min(order.noise, 2 * self._least_repeat)
        is_unsteady = change > (4 * noise or c.CLEAN_SHARE * stay.jump)
        may_stay = len(costs) < (2 if self._is_bad else c.LONGEST_AUDIT) and self._credit >= 1
        if is_unsteady and may_stay and not lag.wait:
            self._credit -= 1
            return True
        if len(costs) < order.samples + order.extra_wait:
            return True
        creep = max(max(costs) - min(costs), change * (stay.is_at_bound and stay.age > 1))
        if lag.wait or creep > 0.01 * max(stay.jump, 0.1 * self._audited_jump):
            lag.judge(c.AUDIT_NOISES * noise, stay.is_at_bound)
        else:
            lag.note_prompt_answer()
        if stay.age <= lag.wait:
            return True
        self._state = "over"
        if stay.before:
            lag.review(stay.before[0], [stay.first_cost, stay.last[0]])
        return False
