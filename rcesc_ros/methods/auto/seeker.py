"""Runs the optimiser on a stream of samples. The seeker alone changes its state, by one table."""

from __future__ import annotations

import math
from collections.abc import Callable

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.hold import Alarm, Hold, Holds
from rcesc_ros.methods.auto.meter import Meter
from rcesc_ros.methods.auto.recovery import Recovery
from rcesc_ros.methods.auto.stay import Order
from rcesc_ros.methods.method import Sample
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.data import Observation
from rcesc_ros.search.optimiser import Optimiser

#: After each reading, the state is the first whose condition holds. With it go the state that
#: users see, and whether the control is still.
STATES: dict[str, tuple[Callable[[Optimiser], object], str, bool]] = {
    "blocked": (lambda it: it.ask().purpose == "hold" and it.knowledge.broken, "blocked", True),
    "hold": (lambda it: it.ask().purpose == "hold", "holding", True),
    "rest": (lambda it: it.ask().purpose == "wait", "no_slope", True),
    "scan": (lambda it: it.is_lost, "no_slope", False),
    "track": (lambda it: it.knowledge.drift.is_moving, "seeking", False),
    "seek": (lambda it: True, "seeking", False),
}

_ALL_FAIL = "every shot fails; looking for a control that works"
_FORBIDDEN = "the control breaks a limit; seeking one that is allowed"
_FAR_WORSE = "the cost held is far worse than the best that this search has seen"


def state_of(optimiser: Optimiser) -> str:
    return next(name for name, (is_due, _, _) in STATES.items() if is_due(optimiser))


class Seeker:
    def __init__(self, optimiser: Optimiser, meter: Meter) -> None:
        self.optimiser, self.meter = optimiser, meter
        #: What watches the samples while the control is still.
        self.hold: Hold | None = None
        self.state, self.warning = "seek", ""
        self._holds, self._recovery = Holds(), Recovery(meter.audits.may_lag)
        #: A sample that is better than any reading, and that the optimiser has not accepted yet.
        self._untold: Observation | None = None
        # How long each point of a scan is waited at, and whether the last one promised a peak.
        self._scan_wait, self._was_promising = 0, False
        self._has_tracked = self._has_drifted = False
        self.follow_optimiser()

    @property
    def shown_state(self) -> str:
        return STATES[self.state][1]

    def step(self, sample: Sample, values: list[float], probe_interval: float) -> list[float]:
        """Take a sample, whose `values` are empty if it failed, and return the control wanted."""
        meter, hold = self.meter, self.hold
        if hold:
            alarm = hold.alarm(values, sample.sent, probe_interval)
            if not alarm:
                return meter.pass_on(sample.sent)
            meter.resume(sample.sent, values, hold.samples)
            self._wake(alarm, hold)
            # Beyond a limit, no sample is spent on reading the same point again.
            if alarm not in ("limit", "failure"):
                return meter.way[0]
        with OneThread():
            reading = meter.take(sample, values)
            if values and meter.is_prompt:
                self._note_sample(meter.observation(sample, values))
            if reading:
                self._learn(reading)
        return meter.way[0]

    def best_point(self) -> Array:
        verdict = self.optimiser.verdict()
        if self._untold:
            return self.optimiser.space.snap(self._untold.point)
        return verdict.point if verdict else self.optimiser.knowledge.centre

    def hold_as(self, other: Seeker) -> None:
        """Go on with the hold of a seeker in other coordinates."""
        self.hold, self.state, self.warning = other.hold, other.state, other.warning
        self._holds.watch, self.meter.way = other._holds.watch, other.meter.way

    def follow_optimiser(self) -> None:
        """Take up the state that the optimiser's request calls for."""
        optimiser, knowledge = self.optimiser, self.optimiser.knowledge
        state = state_of(optimiser)
        self._request, warning, hold = optimiser.ask(), "", None
        if knowledge.is_forbidden:
            warning = _FORBIDDEN
        elif state == "scan" and not knowledge.models:
            warning = _ALL_FAIL
        if STATES[state][2]:
            self.meter.aim(Order(knowledge.centre))
            hold = self._holds.begin(state, optimiser, self.meter)
            warning = warning or _FAR_WORSE * hold.is_far_worse
        else:
            self.meter.aim(self._order(state))
        self.state, self.warning, self.hold = state, warning, hold

    def _order(self, state: str) -> Order:
        knowledge, plan, lag = self.optimiser.knowledge, self.optimiser.descent.plan, self.meter.lag
        # A plant that has been seen to drift would pass for one that lags.
        self._has_tracked |= state == "track" and self._holds.has_held
        self._has_tracked |= knowledge.is_drifting and lag.is_overdue
        is_steady = (state != "scan" and not self._has_tracked) or self.meter.audits.close_ones > 0
        wait = 0 if knowledge.has_slope or lag.wait else self._scan_wait
        request = self._request
        order = Order(request.point, request.samples, wait, is_steady, self._recovery.has_memory)
        if not knowledge.models:
            return order
        costs, noise = knowledge.usable.costs, knowledge.cost.noise
        if plan and knowledge.has_slope and plan.remaining < noise:
            # After a long wait, a few more samples cost little.
            order = order._replace(samples=max(order.samples, min(1 + lag.wait // 2, 6)))
        best, is_measured = costs.min(), knowledge.cost.frame.repeats > 0
        return order._replace(
            noise=noise * is_measured, best=best, bad=max(costs[0], best + 4 * noise)
        )

    def _note_sample(self, sample: Observation) -> None:
        """A sample on the way, or in an unfinished reading, may yet be the best of the run."""
        order = self.meter.order
        least = self._untold.cost if self._untold else order.best - 2 * order.noise
        if not self._is_allowed(sample):
            if self.meter.is_travelling:
                self._learn(sample)
        elif sample.cost < least:
            self._untold = sample

    def _is_allowed(self, reading: Observation) -> bool:
        return all(limit.allows(reading.values) for limit in self.optimiser.problem.limits)

    def _learn(self, reading: Observation) -> None:
        optimiser, meter, was_lost = self.optimiser, self.meter, self.optimiser.is_lost
        request = None if meter.is_travelling else self._request
        if self._recovery.order:
            self._recovery.take(reading, optimiser)
            return self._go_on()
        untold = self._untold
        is_missed = untold and untold.time <= meter.arrival and self._request.purpose != "recheck"
        if untold and is_missed and (not reading.count or untold.cost < reading.cost):
            optimiser.tell(untold)
        if meter.take_back():
            self._begin_slower(reading)
            return self._go_on()
        is_setback = request is not None and self._recovery.is_setback(reading, optimiser)
        if self._request.purpose == "scan":
            self._was_promising = bool(
                reading.count and reading.cost < meter.order.best - 3 * meter.order.noise
            )
        finding = optimiser.tell(reading, request)
        if reading.count and self._is_allowed(reading):
            self._holds.note(reading.cost)
        if optimiser.knowledge.is_drifting and not (self._has_drifted or self._holds.has_held):
            # A lag that went unseen looks just like this.
            self._has_drifted = True
            meter.audits.doubt(closely=True)
        elif finding == "jump" or (was_lost and not optimiser.is_lost):
            meter.audits.doubt(closely=was_lost)
        elif finding == "glitch" and was_lost and self._was_promising and meter.audits.detects_lag:
            # It may have been the late answer to an earlier point.
            self._scan_wait = min(2 * self._scan_wait + c.SCAN_WAIT, c.LONGEST_DELAY)
            optimiser.scan_again(afresh=True)
        elif is_setback and optimiser.ask().purpose == "descend" and not meter.lag.is_proven:
            self._recovery.begin(reading, optimiser)
        self._go_on()

    def _go_on(self) -> None:
        if self.optimiser.ask().purpose != "recheck":
            self._untold = None
        if self._recovery.order:
            self.meter.aim(self._recovery.order)
        else:
            self.follow_optimiser()

    def _begin_slower(self, reading: Observation) -> None:
        """Drop the readings so far, which were taken before the plant had answered."""
        optimiser, costs = self.optimiser, self.optimiser.knowledge.usable.costs
        fall = costs[0] - reading.cost if reading.count and len(costs) else -math.inf
        if len(costs) <= 1:
            optimiser.tell(reading, self._request)
        elif self.meter.lag.misleads or fall < 0:
            optimiser.discard(optimiser.start)
        else:
            optimiser.discard(self._request.point, fall)
            optimiser.tell(reading, optimiser.ask())

    def _wake(self, alarm: Alarm, hold: Hold) -> None:
        """Tell the optimiser what an alarm means."""
        optimiser, holds, state = self.optimiser, self._holds, self.state
        # A lag turns a jump into a ramp.
        may_be_jump = self.meter.lag.wait > (0 if holds.watch.change else 2)
        if alarm == "time" and state == "rest" and optimiser.knowledge.models:
            optimiser.scan_again()
        elif alarm == "time" and state == "hold" and hold.samples > hold.longest:
            optimiser.retry_failures()
        elif alarm == "creep" and state == "hold" and not may_be_jump and optimiser.can_track:
            optimiser.expect_drift()
        else:
            optimiser.note_change(optimiser.knowledge.centre, *holds.change(alarm, state))
        holds.end(alarm, state, self.meter.clock)
        self.follow_optimiser()
