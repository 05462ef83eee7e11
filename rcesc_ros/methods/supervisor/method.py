"""The supervisor as a `Method`: attempt, read the result, and start again or hold."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from typing import Any

from rcesc_ros.methods.method import Method, MethodSettings, Sample
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Attempts, Base
from rcesc_ros.methods.supervisor.esc_attempts import EscAttempts
from rcesc_ros.methods.supervisor.gauge import Gauge
from rcesc_ros.methods.supervisor.rcesc_attempts import RcescAttempts
from rcesc_ros.methods.supervisor.still_cost import StillCost
from rcesc_ros.methods.watch import Watch

_ATTEMPTS: dict[str, type[Attempts]] = {"rcesc": RcescAttempts, "esc": EscAttempts}
# A control within this share of the range from a bound may be held there by that bound.
_NEAR_BOUND = 0.02
_NO_ATTEMPT_HELPED = (
    "no attempt improved on the start, whose cost is not cost.target; check the target and the "
    "tuning"
)


class _Phase(enum.Enum):
    ATTEMPT = "the published method runs"
    TRIAL = "reading the attempt's best control"
    RETURN = "reading the base again, since the attempt found nothing better, or not clearly"
    HOLD = "watching the cost at the base"
    ALARM = "reading the base again, since its cost seems to have changed"


class Supervisor(Method):
    """Runs `rcesc` or `esc` in attempts, each from the best control so far: the base."""

    @staticmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        return []

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._settings = settings
        self._attempts = _ATTEMPTS[settings["method"]](settings, start)
        self._gauge, self._watch = Gauge(), Watch()
        self._phase = _Phase.ATTEMPT
        self._base = Base(start, math.nan)
        self._wanted = start
        self._reading = StillCost(self._base, 0.0, is_trial=False)
        # Whether another attempt is to follow the reading, and whether the bounds call for one.
        self._goes_on = self._has_new_bounds = False
        # Whether the search that the watch's alarm began has helped. None if it began none.
        self._alarm_has_helped: bool | None = None
        self._has_ever_helped = False
        # How far this search has moved the cost for two samples in a row, and for the last one.
        self._response = self._last_response = 0.0

    def step(self, sample: Sample) -> list[float]:
        cost = self._gauge.cost(sample.cost)
        if math.isnan(self._base.level):
            self._base = self._gauge.base(sample.sent, cost)
        if self._phase is _Phase.ATTEMPT:
            self._attempt(sample, cost)
        elif not self._has_arrived(sample.sent):
            # On the way, under a rate limit; or a fault took the control elsewhere.
            is_trial = self._phase is _Phase.TRIAL
            self._read(_Phase.TRIAL if is_trial else _Phase.RETURN, self._wanted, cost)
        elif self._phase is _Phase.HOLD:
            if self._has_new_bounds or self._watch.has_changed(cost):
                self._read(_Phase.ALARM, self._base.control, cost)
        elif self._reading.is_done(cost):
            self._conclude(sample, cost)
        self._describe()
        return self._wanted

    def retune(self, settings: MethodSettings) -> None:
        old, self._settings = self._settings, settings
        self._gauge.retune(old, settings)
        self._attempts.retune(settings)
        base, limits = self._base, settings.limits
        inside = limits.clip(base.control)
        if inside != base.control or _is_freed(inside, old, settings):
            self._base, self._has_new_bounds = base._replace(control=inside), True
        if self._phase is not _Phase.ATTEMPT and limits.clip(self._wanted) != self._wanted:
            self._wanted = limits.clip(self._wanted)
            self.interrupt()

    def interrupt(self) -> None:
        self._reading = StillCost(self._base, self._base.level, self._wanted != self._base.control)

    def way_to_best(self) -> list[list[float]]:
        if self._phase in (_Phase.ATTEMPT, _Phase.TRIAL):
            return [self._attempts.candidate or self._base.control]
        return [self._base.control]

    @property
    def estimate(self) -> Sequence[float]:
        if self._phase is not _Phase.ATTEMPT:
            return self._wanted
        return [u - dither for u, dither in zip(self._wanted, self.dither)]

    @property
    def dither(self) -> Sequence[float]:
        is_running = self._phase is _Phase.ATTEMPT
        return self._attempts.dither if is_running else [0.0] * len(self._wanted)

    @property
    def gradient(self) -> Sequence[float]:
        return self._attempts.gradient

    @property
    def coefficients(self) -> Sequence[float]:
        return self._attempts.method.coefficients

    def _describe(self) -> None:
        self.state, self.warning = "seeking", ""
        if self._phase in (_Phase.HOLD, _Phase.ALARM):
            is_flat = self._is_flat()
            self.state = "no_slope" if is_flat else "holding"
            if not (is_flat or self._has_ever_helped or self._base.is_at_target):
                self.warning = _NO_ATTEMPT_HELPED

    def _is_flat(self) -> bool:
        """Tell whether nothing shows that the base is an optimum."""
        if self._has_responded(self._base):
            return False
        settings = self._settings
        # To one who maximizes, the default target of zero is more likely the dark than the peak.
        has_target = "cost.target" in settings.given or not settings["maximize"]
        return not (has_target and self._base.is_at_target)

    def _has_responded(self, base: Base, margin: float = 1.0) -> bool:
        return self._response > margin * tuning.RESPONSE * base.sigma + base.resolution

    def _attempt(self, sample: Sample, cost: float) -> None:
        response = abs(cost - self._base.level)
        self._response = max(self._response, min(response, self._last_response))
        self._last_response = response
        self._wanted = self._attempts.step(sample, cost, self._base)
        if self._attempts.is_over:
            self._read(_Phase.TRIAL, self._attempts.candidate or self._base.control, cost)

    def _read(self, phase: _Phase, control: list[float], cost: float) -> None:
        self._phase, self._wanted = phase, self._settings.limits.clip(control)
        self._reading = StillCost(self._base, cost, is_trial=self._wanted != self._base.control)

    def _has_arrived(self, sent: list[float]) -> bool:
        if sent == self._wanted:
            return True
        steps = self._settings["control.step"]
        return all(abs(u - goal) <= 0.51 * step for u, goal, step in zip(sent, self._wanted, steps))

    def _conclude(self, sample: Sample, cost: float) -> None:
        before, level = self._base, self._reading.level
        self._gauge.learn(self._reading, has_moved=self._phase is not _Phase.ALARM)
        if self._phase is _Phase.TRIAL:
            self._judge_trial(level)
        if self._wanted != self._base.control:
            self._read(_Phase.RETURN, before.control, cost)
            return
        if self._wanted == before.control:
            self._judge_base(level)
        if self._goes_on or self._has_new_bounds:
            # In this order, a Ctrl-C in between cannot revive the attempt before.
            self._attempts.begin(self._base)
            self._phase, self._goes_on, self._has_new_bounds = _Phase.ATTEMPT, False, False
            self._attempt(sample, cost)
            return
        if not (self._gauge.knows_noise or self._has_responded(self._base, tuning.CLEAR_MARGIN)):
            self._read(_Phase.RETURN, self._base.control, cost)
            return
        if self._alarm_has_helped is not None:
            self._watch.review(self._alarm_has_helped)
        self._phase, self._alarm_has_helped = _Phase.HOLD, None
        self._watch.begin(level, self._base.sigma, self._base.resolution)

    def _judge_trial(self, level: float) -> None:
        before = self._base
        gain = before.level - level if self._wanted != before.control else 0.0
        self._gauge.note_gain(gain)
        found = self._gauge.base(self._wanted, level)
        if not (self._attempts.TRUST or self._has_responded(found)):
            # On a flat cost, lucky readings would walk the base anywhere.
            gain = 0.0
        has_helped = gain > found.doubt
        is_taken = gain > found.resolution - self._attempts.TRUST * found.doubt
        self._base = found if is_taken else self._gauge.base(before.control, before.level)
        self._goes_on = self._attempts.review(before, self._base, has_helped)
        self._has_ever_helped |= has_helped
        if has_helped and self._alarm_has_helped is not None:
            self._alarm_has_helped = True

    def _judge_base(self, level: float) -> None:
        """Compare a new reading of the base with the old one."""
        base, rise = self._gauge.base(self._base.control, level), level - self._base.level
        if self._phase is _Phase.ALARM and not self._has_new_bounds:
            self._alarm_has_helped = False
        if abs(rise) > 3 * base.doubt or self._has_new_bounds:
            self._gauge.note_change()
            self._attempts.renew(rise)
            self._goes_on, self._response, self._last_response = True, 0.0, 0.0
        elif self._phase is _Phase.ALARM:
            # The old level stays, so that a slow creep adds up.
            return
        self._base = base


def _is_freed(control: list[float], old: MethodSettings, new: MethodSettings) -> bool:
    """Tell whether a bound that `control` was at has been moved away."""
    bounds = zip(control, old.limits.low, old.limits.high, new.limits.low, new.limits.high)
    for u, low, high, new_low, new_high in bounds:
        near = _NEAR_BOUND * (high - low if high - low < math.inf else abs(u))
        if (new_low < low and u - low <= near) or (new_high > high and high - u <= near):
            return True
    return False
