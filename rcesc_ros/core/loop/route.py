"""Where the rig is to go, and the moves there that teach the search nothing."""

from __future__ import annotations

from rcesc_ros.core.loop.cadence import Cadence
from rcesc_ros.core.loop.faults import Faults
from rcesc_ros.core.loop.mover import Mover
from rcesc_ros.core.loop.position import Position
from rcesc_ros.core.loop.start import Start
from rcesc_ros.core.loop.thinker import Thinker

# The way back from a fault, and a stream's way to its start, take at least this many steps.
_GENTLE_STEPS = 10


class Route:
    """Each of `travel`, `retreat` and `retry` makes a move if one is due, and tells if it did."""

    def __init__(
        self,
        start: Start,
        thinker: Thinker,
        mover: Mover,
        position: Position,
        cadence: Cadence,
        faults: Faults,
    ) -> None:
        self._start, self._thinker, self._mover = start, thinker, mover
        self._position, self._cadence, self._faults = position, cadence, faults
        self._stepper = start.stepper
        self.is_paused: bool = self._stepper.settings["start_paused"]
        #: Whether the process is about to end, and whether the rig has refused a move since.
        self.is_stopping = self.is_refused = False
        #: Whether a move was ordered. Neither a pause nor a silent cost holds it up.
        self.is_ordered = self.is_paused and start.is_asked_for and not cadence.FIRES_ON_SEND
        #: The controls that it has yet to pass through. Without any, it goes to the search's.
        self.way: list[list[float]] = []
        #: Whether the next travel is spread over several steps, even without a rate limit.
        self.is_gentle = cadence.IS_TIMED

    @property
    def wants_safe(self) -> bool:
        is_due = self.is_stopping or self._thinker.outlook.state == "diverged"
        return is_due and bool(self._stepper.limits.safe)

    @property
    def goal(self) -> list[float]:
        if self.wants_safe:
            return self._stepper.limits.safe
        return self.way[0] if self.way else self._thinker.outlook.control

    @property
    def is_in_place(self) -> bool:
        return self._position.has(self.goal)

    def order(self, way: list[list[float]], is_ordered: bool = True) -> None:
        self.way = list(map(self._stepper.limits.clip, way))
        self.is_ordered, self._mover.is_proposal = is_ordered, False
        self._mover.forget_travel()

    def way_to(self, control: list[float]) -> list[list[float]]:
        """Return a way that arrives from below, where there is play."""
        plays, clip = self._stepper.settings["control.backlash"], self._stepper.limits.clip
        below = clip(value - play for value, play in zip(control, plays))
        return [control] if self._position.has(control) or below == control else [below, control]

    def way_home(self) -> list[list[float]]:
        home = self._start.home or self._start.first_control
        return self.way_to(self._stepper.limits.clip(home)) if home else []

    def travel(self) -> bool:
        """Head for the goal."""
        position, mover, cadence = self._position, self._mover, self._cadence
        if self.wants_safe:
            has_moved = not self.is_in_place and position.is_connected and mover.move_to_safe()
            self.is_ordered &= not self.is_in_place
            return has_moved
        if not position.is_known or position.astray or self._thinker.is_busy:
            return False
        if position.origin and not position.is_ours and self._start.take_over(position.origin):
            self._thinker.look()
        if self._has_arrived():
            return False
        if not cadence.may_move(is_urgent=self.is_ordered):
            if cadence.is_lost:
                mover.fire()
            return False
        steps = _GENTLE_STEPS if self.is_gentle and not self.is_ordered else 1
        has_moved = mover.move_towards(self.goal, steps)
        if mover.is_barred:
            self.order([], is_ordered=False)
            self._stepper.stop_short(position.held)
            self._thinker.look()
        self._has_arrived()
        return has_moved

    def retreat(self) -> bool:
        """Head for `control.safe`, or else for the last control that gave a cost."""
        position, faults, mover = self._position, self._faults, self._mover
        limits = self._stepper.limits
        if limits.safe:
            # An operator's own gains are left alone.
            is_due = not (position.is_unwatched or position.is_writing or position.has(limits.safe))
            if position.is_connected and is_due and mover.move_to_safe():
                return True
        elif (
            position.is_known and not self.is_paused and (position.is_ours or not position.is_lent)
        ):
            faults.choose_refuge()
            goal = faults.refuge and limits.clip(faults.refuge)
            is_due = goal != position.origin and self._cadence.may_move(is_urgent=True)
            if goal and is_due and mover.move_towards(goal):
                faults.allow_time()
                return True
        if self._cadence.is_retry_due and not (self.is_paused or faults.needs_operator):
            mover.fire()
        return False

    def retry(self) -> bool:
        """See if the rig takes writes again."""
        position, mover, limits = self._position, self._mover, self._stepper.limits
        is_due = self._cadence.IS_TIMED or mover.share == 1
        is_left_alone = self.is_paused or self._faults.needs_operator
        if is_left_alone or not (is_due and position.is_known and position.was_commanded):
            return False
        if limits.safe:
            return mover.move_to_safe()
        return mover.move_towards(limits.clip(position.held))

    def _has_arrived(self) -> bool:
        """Pass the controls of the way that the rig has, and end the order at the last."""
        while len(self.way) > 1 and self.is_in_place:
            self.way = self.way[1:]
        if has_arrived := self.is_in_place:
            self.order([], is_ordered=False)
        return has_arrived
