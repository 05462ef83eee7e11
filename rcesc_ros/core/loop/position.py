"""What the rig was last given, and what it is known to have."""

from __future__ import annotations

import math

from rcesc_ros.core.feedback import Feedback
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.settings import Settings

_FEEDBACK, _PARAMETERS = "feedback", "parameters"


class Position:
    """The loop's record of the actuators, for a rig that takes a control without an answer."""

    #: What must be read, besides any feedback, before a move.
    _WITNESSES: frozenset[str] = frozenset()

    def __init__(self, settings: Settings, timeline: Timeline, origin: list[float] | None) -> None:
        #: Where the next move starts: the last control, or else where the rig was found.
        self.origin = origin
        #: Whether `origin` is a control of ours, and whether the present receiver was sent it.
        self.is_ours, self.is_delivered = origin is not None, False
        self.was_commanded = self.is_connected = False
        #: Whether a write has yet to be answered, and what was last read back.
        self.is_writing = False
        self.in_force: list[float] | None = None
        #: Whether an operator may move it, as in a pause. The next control ends that.
        self.is_lent = False
        #: Whether `origin` is a `control.safe` that must stay, however far the rig is from it.
        self.is_pinned = False
        #: What the feedback last said, and whether that is beyond one step's move from `origin`.
        self.measured: list[float] | None = None
        self.is_far = False
        #: The inputs that are beyond `feedback.tolerance`, and for how long they came no nearer.
        self.astray: list[int] = []
        self.seconds_stuck = 0.0

        self._timeline = timeline
        self._witnesses = self._WITNESSES | ({_FEEDBACK} if settings["feedback.topic"] else set())
        self._feedback = Feedback(settings) if self._witnesses == {_FEEDBACK} else None
        self.is_readable = bool(self._witnesses)
        #: Whether all that can be read of it ever has been.
        self.was_read = not self.is_readable
        #: How often it may have been moved. A reading from before the last time is of no use.
        self.doubts = 0
        self._unread, self._doubted = set(self._witnesses), set(self._witnesses)
        self._milestones = [math.inf] * settings.inputs
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        self._tolerance, self._limits = settings["feedback.tolerance"], settings.limits
        self._names = settings.names
        if self._feedback:
            self._feedback.retune(settings)
        self._judge_arrival()

    @property
    def held(self) -> list[float]:
        return self.origin or []

    @property
    def last_read(self) -> list[float] | None:
        return self.measured if _FEEDBACK in self._witnesses else self.in_force

    @property
    def is_at_safe(self) -> bool:
        return self.is_ours and self.origin == self._limits.safe

    @property
    def awaits_feedback(self) -> bool:
        return _FEEDBACK in self._doubted

    @property
    def awaits_parameters(self) -> bool:
        return _PARAMETERS in self._doubted

    @property
    def is_ready(self) -> bool:
        """Whether something receives the control, and all that can be read of it has been."""
        return self.is_connected and not self._unread

    @property
    def is_known(self) -> bool:
        """Whether a move from `origin` is certain to be one from what the rig has."""
        return self.is_connected and not (self._doubted or self.is_writing or self.is_far)

    @property
    def is_free(self) -> bool:
        """As `is_known`, once the rig has also shown how it takes being taken over."""
        return self.is_known and not (
            self.is_ours and self._feedback and self._feedback.is_settling
        )

    @property
    def is_settled(self) -> bool:
        """Whether a cost that arrives now may belong to `origin`."""
        return not (self.is_writing or self.astray or self.is_far)

    @property
    def is_unwatched(self) -> bool:
        """Whether an operator may have changed it without the loop's seeing."""
        return False

    def has(self, control: list[float]) -> bool:
        return self.is_ours and self.is_delivered and self.origin == control

    def room(self, goal: list[float]) -> list[float] | None:
        """Return how far each input may go towards `goal`, if the rig's own place limits that."""
        feedback = self._feedback
        return feedback.room(goal) if feedback and feedback.measured and self.is_ours else None

    def start_of_ramp(self, is_new: bool) -> list[float]:
        """Return where the ramp to `control.safe` goes on from. A lag must not turn it back."""
        feedback, limits = self._feedback, self._limits
        if not (feedback and feedback.measured and self.is_ours):
            return self.held
        if is_new:
            return feedback.equivalent if self.is_far or feedback.has_strayed else self.held
        inputs = zip(self.held, feedback.equivalent, limits.safe, feedback.distances())
        return [
            at if distance > stride and abs(to - at) < abs(to - u) else u
            for (u, at, to, distance), stride in zip(inputs, limits.safe_stride)
        ]

    def connect(self, is_connected: bool) -> None:
        self.is_connected, self.is_delivered, self.is_writing = is_connected, False, False
        self._unread = set(self._witnesses)
        self.lose_track()

    def doubt(self) -> None:
        """Note that it may have been moved, so that it is read before the next move."""
        self._doubted, self.doubts = set(self._witnesses), self.doubts + 1

    def lose_track(self) -> None:
        """As `doubt`, for a rig that is no longer on its way to `origin`."""
        if self._feedback:
            self._feedback.forget_approach()
        self.doubt()

    def give(self, control: list[float]) -> None:
        if self._feedback:
            self._feedback.note_control(control, self._timeline.now, not self.is_ours)
        is_move = control != self.origin or not self.is_delivered
        self.origin, self.is_ours, self.is_lent = control, True, False
        self.is_delivered = self.was_commanded = True
        if is_move and self._witnesses:
            self._milestones, self.seconds_stuck = [math.inf] * len(control), 0.0
            self._judge_arrival()

    def measure(self, position: list[float]) -> bool:
        """Take the feedback. Tell whether something else has moved the rig."""
        self.measured, feedback = position, self._feedback
        is_open_to_doubt = self.is_lent or self.awaits_feedback
        was_ready, is_moved = self.is_ready, False
        self._note_read(_FEEDBACK)
        if feedback:
            feedback.add(position, self._timeline.now, is_held=self.is_ours and not self.is_lent)
            if self.is_ours:
                is_moved = is_open_to_doubt and feedback.has_strayed
                is_moved |= feedback.is_at_rest and not self.is_pinned and feedback.is_far
            if is_moved or not self.is_ours:
                self._stand_at(feedback.equivalent)
        self._judge_arrival()
        return is_moved and was_ready

    def describe_gap(self) -> str:
        """Say which inputs have not arrived, or return ''."""
        position, inputs, limit = self.last_read or self.held, self.astray, "feedback.tolerance"
        if self._feedback and self.is_ours and not inputs:
            distances = zip(self._feedback.distances(), self._limits.stride)
            inputs = [index for index, (gap, stride) in enumerate(distances) if gap > stride * 0.9]
            limit = "control.max_rate counts from there"
        gaps = [f"{self._names[i]} is at {position[i]:g}, not {self.held[i]:g}" for i in inputs]
        return f"{'; '.join(gaps)} ({limit})" if gaps else ""

    def _note_read(self, witness: str) -> None:
        self._unread.discard(witness)
        self._doubted.discard(witness)
        self.was_read = self.was_read or not self._unread

    def _stand_at(self, position: list[float] | None) -> None:
        self.origin, self.is_ours, self.astray = position, False, []

    def _judge_arrival(self) -> None:
        self.astray, position = [], self.last_read
        self.is_far = bool(self.is_ours and self._feedback and self._feedback.is_far)
        if self._tolerance and self.is_ours and position:
            for index, (at, u, tolerance) in enumerate(zip(position, self.held, self._tolerance)):
                if (gap := abs(at - u)) <= tolerance:
                    continue
                self.astray.append(index)
                if gap < self._milestones[index] - tolerance / 2:
                    self._milestones[index], self.seconds_stuck = gap, 0.0
        if not self.astray:
            self._milestones, self.seconds_stuck = [math.inf] * len(self._milestones), 0.0


class ConfirmedPosition(Position):
    """For a rig that accepts or refuses each control, and is read only when the loop asks."""

    _WITNESSES = frozenset([_PARAMETERS])
    _is_write_unread = False

    @property
    def is_unwatched(self) -> bool:
        return self.is_lent

    def connect(self, is_connected: bool) -> None:
        super().connect(is_connected)
        self._is_write_unread = False

    def give(self, control: list[float]) -> None:
        super().give(control)
        self.is_writing = self._is_write_unread = True

    def note_accepted(self) -> None:
        self.is_writing = False
        self._doubted.add(_PARAMETERS)

    def note_unwritten(self) -> None:
        self.note_accepted()
        self._stand_at(self.in_force)

    def read_back(self, values: list[float]) -> bool:
        """Take the values in force. Tell whether something else has changed them."""
        before, self.in_force = self.in_force, values
        was_ready = self.is_ready
        if self._is_write_unread:
            # The node may round a value, but in a pause the operator may have been quicker.
            is_moved = self.is_lent and self.is_ours and values != self.origin
        else:
            is_moved = before is not None and values != before
        if is_moved or not self.is_ours or _PARAMETERS in self._unread:
            self._stand_at(values)
        self._is_write_unread = False
        self._note_read(_PARAMETERS)
        self._judge_arrival()
        return is_moved and was_ready

    def contradicts(self, values: list[float]) -> bool:
        """Tell whether an accepted write reads back more than one step's move away."""
        pairs = zip(values, self.held, self._limits.stride)
        is_own = self._is_write_unread and self.is_ours and not self.is_lent
        return is_own and any(abs(value - u) > stride for value, u, stride in pairs)
