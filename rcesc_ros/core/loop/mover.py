"""The one way out to the rig. It keeps the rate limit, and counts the shots."""

from __future__ import annotations

import math
from collections.abc import Callable

from rcesc_ros.core.loop.cadence import Cadence
from rcesc_ros.core.loop.position import Position
from rcesc_ros.core.loop.readings import Readings
from rcesc_ros.core.loop.rig import Rig
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.stepper import Stepper

# Timer jitter must not count as a short step, or a run could never be repeated.
_WHOLE_STEP = 0.9
# A share of a value that is too small to be split into moves.
_ROUNDING = 1e-6


class Mover:
    """Calls `on_send` with each control that goes out, and whether it is a move."""

    def __init__(
        self,
        stepper: Stepper,
        rig: Rig,
        position: Position,
        cadence: Cadence,
        readings: Readings,
        timeline: Timeline,
        on_send: Callable[[list[float], bool], None],
    ) -> None:
        self._stepper, self._rig, self._position, self._cadence = stepper, rig, position, cadence
        self._readings, self._timeline, self._on_send = readings, timeline, on_send
        self.moved_at = 0.0
        #: Whether the last control was the method's answer to a cost.
        self.is_proposal = False
        #: Whether a bound has been moved past the held control, which has yet to follow it.
        self.is_confining = False
        #: Whether `move_towards` has found no way round a rule.
        self.is_barred = False
        #: Since when each move has been cut short because the rig had not kept up.
        self.held_back_since = math.inf
        #: The goal of the travel under way, and the longest move of each input on it.
        self._travel: tuple[list[float], list[float]] | None = None
        self._is_ramping_to_safe = False

    @property
    def share(self) -> float:
        """How much of one step's move the rate limit allows by now."""
        share = (self._timeline.now - self.moved_at) / self._timeline.sample_time
        return share if share < _WHOLE_STEP else 1.0

    def give(self, control: list[float], is_proposal: bool = False) -> None:
        # What arrived while the move was being worked out belongs to the control before.
        self._rig.flush()
        self.cancel_shot()
        if self._cadence.FIRES_ON_SEND:
            self._cadence.fire()
        if not is_proposal:
            self._stepper.spend_saved_shares()
        is_move = not self._position.has(control)
        self._position.give(control)
        self.moved_at, self.is_proposal = self._timeline.now, is_proposal
        self.is_confining = self._is_ramping_to_safe = False
        self._readings.restart()
        self._rig.send(control)
        self._on_send(control, is_move)

    def within_reach(self, control: list[float]) -> list[float]:
        """Return `control`, or less of a move to it if the rig has not kept up."""
        held, room = self._position.held, self._position.room(control)
        nearer = self._stepper.limits.approach(held, control, room) if room else control
        is_short = nearer != control
        self.held_back_since = (
            min(self.held_back_since, self._timeline.now) if is_short else math.inf
        )
        return nearer

    def repeat(self) -> None:
        """Send the held control again, where that can do no harm."""
        if self._cadence.IS_TIMED and self._may_resend():
            self._rig.repeat(self._position.held)
            self._on_send(self._position.held, False)

    def fire(self) -> None:
        """Ask for another shot where the rig is."""
        position = self._position
        if not position.is_known:
            return
        if position.has(position.held) and not self.is_confining:
            self.cancel_shot()
            self._cadence.fire()
            self._readings.expect_new_signals()
            self._rig.fire(position.held)
            self._on_send(position.held, False)
        elif position.origin:
            self.move_towards(self._stepper.limits.clip(position.origin))

    def cancel_shot(self) -> None:
        if self._cadence.in_flight and not self._cadence.FIRES_ON_SEND:
            self._rig.cancel()
            self._cadence.clear()

    def move_towards(self, goal: list[float], steps: int = 1) -> bool:
        """Make the next of at least `steps` moves, if one is possible. Tell whether it was."""
        position, limits, self.is_barred = self._position, self._stepper.limits, False
        if not position.is_ours:
            # The rig is taken over where it was last heard to be.
            self._rig.flush()
        origin = position.origin
        if self.is_confining or not position.is_free:
            return False
        if origin is None or self._must_be_sent(origin):
            self.give(origin or goal)
            return True
        if self._travel is None or self._travel[0] != goal or not position.is_ours:
            lengths = [_longest_move(*each, steps) for each in zip(origin, goal, limits.step)]
            self._travel = goal, lengths
        share = self.share
        # A part of a move would waste a shot.
        if share < 1 and not self._cadence.IS_TIMED and (steps > 1 or limits.has_rate):
            return False
        control = limits.ramp(
            origin, limits.approach(origin, goal, self._travel[1]), limits.stride, share
        )
        self.is_barred = control == origin != goal and share == 1
        if (control := self.within_reach(control)) == origin != goal:
            return False
        self.give(control)
        return True

    def move_to_safe(self) -> bool:
        """Send `control.safe`, or the next control on the ramp to it. Tell whether it did."""
        position, limits, feedback = self._position, self._stepper.limits, self._readings.feedback
        if not limits.has_safe_rate or position.origin is None:
            self.give(limits.safe)
            return True
        is_unread = position.awaits_feedback and not (feedback and feedback.is_lost)
        is_early = self._is_ramping_to_safe and self.share < 1
        if is_unread or is_early or position.awaits_parameters or position.is_writing:
            return False
        origin = position.start_of_ramp(is_new=not self._is_ramping_to_safe)
        if (control := limits.towards_safe(origin, self.share)) == origin != limits.safe:
            return False
        self.give(control)
        self._is_ramping_to_safe = True
        return True

    def forget_travel(self) -> None:
        self._travel = None

    def confine(self) -> bool:
        """Follow a moved bound as soon as the rate limit allows. Tell whether that was now."""
        position, limits = self._position, self._stepper.limits
        if position.is_unwatched:
            # The gains are the operator's now, and may no longer be the ones that were written.
            self.is_confining = False
        if not (self.is_confining and position.is_known):
            return False
        held, inside = position.held, limits.clip(position.held)
        is_one_move = self.within_reach(limits.approach(held, inside, limits.stride)) == inside
        if not (is_one_move and inside != held and position.has(held)):
            self.is_confining = False
        elif limits.ramp(held, inside, limits.stride, self.share) == inside:
            self.give(inside)
            return True
        return False

    def _must_be_sent(self, origin: list[float]) -> bool:
        """The rate limit counts from a control that the rig has had."""
        position, limits = self._position, self._stepper.limits
        if position.has(origin) or (self._cadence.FIRES_ON_SEND and not limits.has_rate):
            return False
        return position.is_at_safe or origin == limits.clip(origin)

    def _may_resend(self) -> bool:
        position = self._position
        if position.is_at_safe:
            return position.is_pinned or not position.is_far
        if self.is_confining or not (position.is_ours and position.was_commanded):
            return False
        if self._is_ramping_to_safe:
            return position.is_delivered and not position.is_far
        is_inside = position.is_delivered or position.held == self._stepper.limits.clip(
            position.held
        )
        return position.is_known and is_inside


def _longest_move(start: float, goal: float, step: float, moves: int) -> float:
    """Return the move that takes one input to its goal in no fewer than `moves`."""
    length = abs(goal - start) / moves
    if moves == 1 or length <= _ROUNDING * abs(start):
        return math.inf
    return max(length * (1 + 1e-9), step)
