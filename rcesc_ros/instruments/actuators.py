"""The instruments that hold the inputs, and what each is known to have."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Sequence

from rcesc_ros.core.feedback import Feedback
from rcesc_ros.instruments.conversation import Conversation, InstrumentError, Refusal, read_each
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.rounding import write_order
from rcesc_ros.instruments.settings import DriverSettings


class Actuators:
    """For one thread. Its methods raise InstrumentError."""

    def __init__(self, settings: DriverSettings, sessions: dict[str, Conversation]) -> None:
        self._settings = settings
        self._indices: dict[Conversation, list[int]] = {}
        self._readers: list[tuple[Conversation, Reader]] = []
        for index, (instrument, _, read_back) in enumerate(settings.inputs):
            session = sessions[instrument.name]
            self._indices.setdefault(session, []).append(index)
            if read_back:
                self._readers.append((session, instrument.reader(read_back)))
        self.feedback = Feedback(settings.controller)
        #: What each instrument last confirmed, and on which of its connections.
        self._confirmed: dict[Conversation, tuple[list[float], int]] = {}
        #: Each input's last value that was confirmed, on whichever connection, and when.
        self._written, self._written_at = [math.nan] * len(settings.inputs), -math.inf
        #: The same as the commands' formats had it, and the inputs that this move has sent so far.
        self._sent = list(self._written)
        self._parts_done: dict[Conversation, set[int]] = {}
        #: Since when each instrument has been carrying out its commands, until it is known to have.
        self._moving: dict[Conversation, float] = {}
        self._connections: list[int] | None = None
        #: Whether the next move must find out where it starts, and whether a ramp is under way.
        self._is_doubted = self._is_ramping = False

    def have(self, control: Sequence[float]) -> bool:
        return all(self._has(session, control) for session in self._indices)

    @property
    def is_moving(self) -> bool:
        return bool(self._moving)

    def has_stopped(self) -> bool:
        """Ask each instrument that may still be moving. Raise once it has taken too long."""
        for session, since in list(self._moving.items()):
            try:
                awaited = session.awaited()
            except Refusal:
                del self._moving[session]
                self.doubt()
                raise
            patience = self._settings.longest_wait(session.instrument)
            if not awaited:
                del self._moving[session]
            elif time.monotonic() - since > patience:
                problem = f"still waiting for {awaited} after {patience:g} s; see wait_timeout"
                raise InstrumentError(f"{session.instrument.name}: {problem}")
        return not self._moving

    def doubt(self) -> None:
        """Note that the inputs may not be where the controller takes them to be."""
        self._confirmed.clear()
        self._is_doubted = True

    def read(self, is_held: bool = False) -> list[float] | None:
        """Return the read-back. Where there is none, only check that the instruments answer.

        Inputs that should be held, and have left their setting, are doubted.
        """
        if not self._readers:
            for session in self._indices:
                session.check()
            return None
        position = [value for (value,) in read_each(self._readers)]
        if all(map(math.isfinite, position)):
            self.feedback.add(position, time.monotonic(), is_held)
            if is_held and self.feedback.has_strayed:
                self.doubt()
        return position

    def approach(self, control: list[float], has_skipped: bool = False) -> None:
        """Set `control`, or the next setting on a ramp to it.

        If it `has_skipped` a control, this one may be several moves away.
        """
        self._is_ramping |= has_skipped
        limits = self._settings.controller.limits
        is_watched = self._readers and limits.has_rate
        if is_watched or not all(session.is_connected for session in self._indices):
            self.read(is_held=True)
        connections = [session.connections for session in self._indices]
        # An instrument that is back may have been switched off meanwhile.
        if connections != (self._connections or connections):
            self.doubt()
        self._connections = connections
        is_found = self._is_doubted or math.isnan(self._written[0])
        setting = (
            self._next(control, limits.stride) if self._is_doubted or self._is_ramping else control
        )
        try:
            for session, inputs in self._writes(setting):
                self._set(session, inputs, setting)
        except InstrumentError:
            # The controller moves on from a control that the rig never had.
            self.doubt()
            raise
        self._note(setting, control, is_found)

    def make_safe(self, safe: list[float]) -> bool:
        """Set `safe`, or the next setting on the ramp to it, wherever that can be done.

        Tell whether it was `safe`.
        """
        limits, errors = self._settings.controller.limits, []
        was_doubted = self._is_doubted and not limits.has_safe_rate
        try:
            setting = self._next(safe, limits.safe_stride)
        except InstrumentError as error:
            # The others still go on from their last setting.
            self._is_doubted, was_doubted, errors = False, True, [error]
            setting = self._next(safe, limits.safe_stride)
        writes = sorted(self._writes(setting), key=lambda write: not write[0].is_connected)
        for session, inputs in writes:
            try:
                # One that has just come back may stand anywhere, so a ramp must read it first.
                is_reachable = session.is_connected or not (errors and limits.has_safe_rate)
                if is_reachable and not self._has(session, setting):
                    self._set(session, inputs, setting, is_urgent=True)
            except InstrumentError as error:
                errors.append(error)
        self._note(setting, safe, is_found=False)
        self._is_doubted = was_doubted or bool(errors)
        if errors and (setting == safe or not any(s.is_connected for s in self._indices)):
            kind = Refusal if all(isinstance(e, Refusal) for e in errors) else InstrumentError
            raise kind("; ".join(dict.fromkeys(map(str, errors))))
        return setting == safe

    def _next(self, goal: list[float], strides: Sequence[float]) -> list[float]:
        """Return the setting on the way to `goal` that `strides` allow by now."""
        settings = self._settings.controller
        if min(strides) == math.inf:
            return goal
        origin = self._origin() if self._is_doubted else self._written
        if any(map(math.isnan, origin)):
            return goal
        # Time in which an instrument did not answer must not add up to a jump.
        share = min((time.monotonic() - self._written_at) / settings["sample_time"], 1.0)
        return settings.limits.ramp(origin, goal, strides, share)

    def _origin(self) -> list[float]:
        if not (position := self.read()):
            return self._written
        if not all(map(math.isfinite, position)):
            raise InstrumentError("the read-back is out of range, so no move can start from it")
        # Noise may put a read-back just beyond a bound, where the instrument would refuse it.
        limits, origin = self._settings.controller.limits, self.feedback.equivalent
        nearest = zip(origin, limits.clip(origin), map(min, limits.stride, limits.safe_stride))
        return [inside if abs(inside - u) <= stride / 10 else u for u, inside, stride in nearest]

    def _note(self, setting: list[float], goal: list[float], is_found: bool) -> None:
        now = time.monotonic()
        self.feedback.note_control(setting, now, is_takeover=is_found)
        self._is_doubted, self._is_ramping = False, setting != goal

    def _has(self, session: Conversation, control: Sequence[float]) -> bool:
        wanted = [control[index] for index in self._indices[session]]
        return session.is_connected and self._confirmed.get(session) == (
            wanted,
            session.connections,
        )

    def _writes(self, setting: list[float]) -> list[tuple[Conversation, dict[int, float]]]:
        """Return the numbers to send, by instrument and input, in an order that keeps the rules."""
        inputs, rules = self._settings.inputs, self._settings.controller.limits.rules
        try:
            numbers = self._settings.as_written(setting)
        except ValueError as error:
            raise Refusal(f"{inputs[0].instrument.name}: {error}") from None
        self._parts_done.clear()
        owners = {index: session for session, own in self._indices.items() for index in own}
        origin = self._sent
        if self._is_doubted or any(map(math.isnan, origin)):
            origin = self.feedback.measured or origin
        is_ordered = rules and all(map(math.isfinite, origin))
        order = write_order(origin, numbers, rules) if is_ordered else list(owners)
        groups = itertools.groupby(order, owners.__getitem__)
        return [(session, {i: numbers[i] for i in group}) for session, group in groups]

    def _set(
        self,
        session: Conversation,
        numbers: dict[int, float],
        control: list[float],
        is_urgent: bool = False,
    ) -> None:
        """Send `numbers`, which stand for `control` on some of the instrument's inputs."""
        inputs, own = self._settings.inputs, self._indices[session]
        self._confirmed.pop(session, None)
        if any(control[index] != self._written[index] for index in numbers):
            self._written_at = time.monotonic()
        session.send([inputs[i].command.text(u) for i, u in numbers.items()], is_urgent)
        self._moving[session] = time.monotonic()
        self._sent = [numbers.get(i, u) for i, u in enumerate(self._sent)]
        self._written = [control[i] if i in numbers else u for i, u in enumerate(self._written)]
        # The rules may have put another instrument's input between two of this one's.
        done = self._parts_done.setdefault(session, set())
        done.update(numbers)
        if len(done) == len(own):
            self._confirmed[session] = ([control[i] for i in own], session.connections)
