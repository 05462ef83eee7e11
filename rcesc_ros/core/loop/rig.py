"""What the rig was last given, and what it is known to have."""

from __future__ import annotations

import math

from rcesc_ros.core.settings import Settings

_FEEDBACK, _PARAMETERS = "feedback", "parameters"


class Rig:
    """The loop's record of the actuators."""

    def __init__(self, settings: Settings, origin: list[float] | None) -> None:
        #: Where the next move starts: the last control, or else where the rig was found.
        self.origin = origin
        #: Whether `origin` is a control of ours, and whether the present receiver was sent it.
        self.is_ours, self.is_delivered = origin is not None, False
        self.was_commanded = self.is_connected = False
        #: Whether a write to `control.node` has yet to be answered.
        self.is_writing = False
        #: Whether an operator may move it, as in a pause. The next control ends that.
        self.is_lent = False
        #: What `feedback.topic` last said, and what `control.node` did.
        self.measured: list[float] | None = None
        self.in_force: list[float] | None = None
        #: The inputs that are beyond `feedback.tolerance`, and for how long they came no nearer.
        self.astray: list[int] = []
        self.seconds_stuck = 0.0

        self.takes_writes = bool(settings["control.node"])
        self._witnesses = {_PARAMETERS} if self.takes_writes else set()
        self._witnesses |= {_FEEDBACK} if settings["feedback.topic"] else set()
        self.is_readable = bool(self._witnesses)
        #: Whether all that can be read of it ever has been.
        self.was_read = not self.is_readable
        #: How often it may have been moved. A reading from before the last time is of no use.
        self.doubts = 0
        self._unread, self._doubted = set(self._witnesses), set(self._witnesses)
        self._is_write_unread = False
        self._nearest = [0.0] * settings.inputs
        self._milestones = [math.inf] * settings.inputs
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        self._tolerance, self._strides = settings["feedback.tolerance"], settings.limits.stride
        self._names = settings.names
        #: `control.safe`, or empty.
        self.safe = list(settings["control.safe"] or ())
        self._judge_arrival()

    @property
    def held(self) -> list[float]:
        return self.origin or []

    @property
    def position(self) -> list[float] | None:
        """Where it was last read to be."""
        return self.measured if _FEEDBACK in self._witnesses else self.in_force

    @property
    def is_at_safe(self) -> bool:
        return self.is_ours and self.origin == self.safe

    @property
    def awaits_feedback(self) -> bool:
        return _FEEDBACK in self._doubted

    @property
    def is_ready(self) -> bool:
        """Whether something receives the control, and all that can be read of it has been."""
        return self.is_connected and not self._unread

    @property
    def awaits_parameters(self) -> bool:
        return _PARAMETERS in self._doubted

    @property
    def is_known(self) -> bool:
        """Whether a move from `origin` is certain to be one from what the rig has."""
        return self.is_connected and not (self._doubted or self.is_writing)

    @property
    def is_settled(self) -> bool:
        """Whether a cost that arrives now may belong to `origin`."""
        return not (self.is_writing or self.astray)

    def has(self, control: list[float]) -> bool:
        return self.is_ours and self.is_delivered and self.origin == control

    def connect(self, is_connected: bool) -> None:
        self.is_connected, self.is_delivered, self.is_writing = is_connected, False, False
        self._unread, self._is_write_unread = set(self._witnesses), False
        self.lose_track()

    def doubt(self) -> None:
        """Note that it may have been moved, so that it is read before the next move."""
        self._doubted, self.doubts = set(self._witnesses), self.doubts + 1

    def lose_track(self) -> None:
        """As `doubt`, for a rig that is no longer on its way to `origin`."""
        self._nearest = [0.0] * len(self._nearest)
        self.doubt()

    def give(self, control: list[float]) -> None:
        is_move = control != self.origin or not self.is_delivered
        self.origin, self.is_ours, self.is_lent = control, True, False
        self.is_delivered = self.was_commanded = True
        self.is_writing = self._is_write_unread = self.takes_writes
        if is_move and self._witnesses:
            self._nearest, self.seconds_stuck = self._gaps(), 0.0
            self._milestones = [math.inf] * len(control)
            self._judge_arrival()

    def note_accepted(self) -> None:
        self.is_writing = False
        self._doubted.add(_PARAMETERS)

    def note_refused(self) -> None:
        self.note_accepted()
        self._stand_at(self.in_force)

    def measure(self, position: list[float]) -> bool:
        """Take the feedback. Tell whether something else has moved the rig."""
        self.measured = position
        is_open_to_doubt = self.is_lent or _FEEDBACK in self._doubted
        was_ready = self.is_ready
        self._note_read(_FEEDBACK)
        is_moved = False
        if not self.takes_writes:
            is_moved = self.is_ours and is_open_to_doubt and self._has_strayed()
            if is_moved or not self.is_ours:
                self._stand_at(position)
        self._nearest = list(map(min, self._nearest, self._gaps()))
        self._judge_arrival()
        return is_moved and was_ready

    def read_back(self, values: list[float]) -> bool:
        """Take the parameters' values. Tell whether something else has changed them."""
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
        pairs = zip(values, self.origin or (), self._strides)
        is_own = self._is_write_unread and self.is_ours and not self.is_lent
        return is_own and any(abs(value - u) > stride for value, u, stride in pairs)

    def describe_gap(self) -> str:
        """Say which inputs have not arrived."""
        position = self.position or self.held
        gaps = [
            f"{self._names[i]} is at {position[i]:g}, not {self.held[i]:g}" for i in self.astray
        ]
        return f"{'; '.join(gaps)} (feedback.tolerance)" if gaps else ""

    def _note_read(self, witness: str) -> None:
        self._unread.discard(witness)
        self._doubted.discard(witness)
        self.was_read = self.was_read or not self._unread

    def _stand_at(self, position: list[float] | None) -> None:
        self.origin, self.is_ours, self.astray = position, False, []

    def _gaps(self) -> list[float]:
        position = self.position
        if position is None or self.origin is None:
            return [0.0] * len(self._nearest)
        return [abs(p - u) for p, u in zip(position, self.origin)]

    def _has_strayed(self) -> bool:
        # An offset that it always had, such as a sag under load, is no move.
        margins = map(_margin, self._strides, self._tolerance or self._strides)
        return any(gap > was + m for gap, was, m in zip(self._gaps(), self._nearest, margins))

    def _judge_arrival(self) -> None:
        self.astray = []
        if self._tolerance and self.is_ours:
            for index, (gap, tolerance) in enumerate(zip(self._gaps(), self._tolerance)):
                if gap <= tolerance:
                    continue
                self.astray.append(index)
                if gap < self._milestones[index] - tolerance / 2:
                    self._milestones[index], self.seconds_stuck = gap, 0.0
        if not self.astray:
            self._milestones, self.seconds_stuck = [math.inf] * len(self._milestones), 0.0


def _margin(stride: float, tolerance: float) -> float:
    return max((limit for limit in (stride, tolerance) if limit < math.inf), default=math.inf)
