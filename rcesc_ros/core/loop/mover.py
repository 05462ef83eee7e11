"""The one way out to the rig. It keeps the rate limit, and counts the shots."""

from __future__ import annotations

from typing import Protocol

from rcesc_ros.core.loop.readings import Readings
from rcesc_ros.core.loop.rig import Rig
from rcesc_ros.core.loop.shots import Shots
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.loop.travel import Travel
from rcesc_ros.core.stepper import Stepper

# Timer jitter must not count as a short step, or a run could never be repeated.
_WHOLE_STEP = 0.9


class Outlet(Protocol):
    def flush(self) -> None:
        """Give the loop the messages that are waiting for it, as stale ones."""

    def send(self, control: list[float]) -> None:
        """Pass a control to the rig."""


class Mover:
    def __init__(
        self, stepper: Stepper, rig: Rig, readings: Readings, timeline: Timeline, outlet: Outlet
    ) -> None:
        self._stepper, self._rig, self._readings = stepper, rig, readings
        self._timeline, self._outlet = timeline, outlet
        self._per_message = stepper.settings["trigger"] == "message"
        self.shots = Shots(timeline)
        self.moved_at = 0.0
        #: Whether the last control was the method's answer to a cost.
        self.is_proposal = False
        #: Whether a bound has been moved past the held control, which has yet to follow it.
        self.is_confining = False
        self._travel: Travel | None = None

    @property
    def share(self) -> float:
        """How much of one step's move `control.max_rate` allows by now."""
        share = (self._timeline.now - self.moved_at) / self._timeline.sample_time
        return share if share < _WHOLE_STEP else 1.0

    def give(self, control: list[float], is_proposal: bool = False) -> None:
        # What arrived while the move was being worked out belongs to the control before.
        self._outlet.flush()
        if self._per_message:
            self.shots.fire()
        if not is_proposal:
            # A whole share spends what the inputs on a grid had saved up for their next step.
            self._stepper.move(control, control, 1.0)
        self._rig.give(control)
        self.moved_at, self.is_proposal, self.is_confining = self._timeline.now, is_proposal, False
        self._readings.restart()
        self._outlet.send(control)

    def repeat(self) -> None:
        """Send the held control again, where that can do no harm."""
        if not (self._per_message or self._rig.takes_writes) and self._may_resend():
            self._outlet.send(self._rig.held)

    def fire_again(self) -> None:
        """With `trigger: message`, ask for another shot where the rig is."""
        rig = self._rig
        if not (self._per_message and rig.is_known):
            return
        if rig.has(rig.held) and not self.is_confining:
            self.shots.fire()
            self._readings.expect_new_signals()
            self._outlet.send(rig.held)
        elif rig.origin:
            self.move_towards(self._stepper.limits.clip(rig.origin), 1)

    def move_towards(self, goal: list[float], steps: int) -> bool:
        """Make the next of at least `steps` moves, if one is possible. Tell whether it was."""
        rig, limits, origin = self._rig, self._stepper.limits, self._rig.origin
        if self.is_confining:
            return False
        if origin is None:
            control = goal
        elif not rig.has(origin) and (rig.is_at_safe or origin == limits.clip(origin)):
            # The rate limit counts from a control that the rig has had.
            control = origin
        else:
            if self._travel is None or self._travel.goal != goal or not rig.is_ours:
                self._travel = Travel(origin, goal, steps)
            if (control := self._travel.next(self._stepper, origin, self.share)) == origin:
                return False
        self.give(control)
        return True

    def forget_travel(self) -> None:
        self._travel = None

    def confine(self) -> bool:
        """Follow a moved bound as soon as the rate limit allows. Tell whether that was now."""
        rig, limits = self._rig, self._stepper.limits
        if rig.is_lent and rig.takes_writes:
            # The gains are the operator's now, and may no longer be the ones that were written.
            self.is_confining = False
        if not (self.is_confining and rig.is_known):
            return False
        inside = limits.clip(rig.held)
        moves = [abs(to - was) for to, was in zip(inside, rig.held)]
        strides = [stride for move, stride in zip(moves, limits.stride) if move]
        moves = list(filter(None, moves))
        if not (moves and rig.has(rig.held)) or any(m > s for m, s in zip(moves, strides)):
            self.is_confining = False
        elif all(move / stride <= self.share for move, stride in zip(moves, strides)):
            self.give(inside)
            return True
        return False

    def _may_resend(self) -> bool:
        rig = self._rig
        if rig.is_at_safe:
            return True
        if self.is_confining or not (rig.is_ours and rig.is_known and rig.was_commanded):
            return False
        return rig.is_delivered or rig.held == self._stepper.limits.clip(rig.held)
