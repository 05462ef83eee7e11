"""The instruments that hold the inputs, and what each is known to have."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from rcesc_ros.instruments.ramp import Ramp
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.session import InstrumentError, Refusal, Session
from rcesc_ros.instruments.settings import DriverSettings


class Actuators:
    """For one thread. Its methods raise InstrumentError."""

    def __init__(self, settings: DriverSettings, sessions: dict[str, Session]) -> None:
        self._settings = settings
        self._indices: dict[Session, list[int]] = {}
        self._readers: list[tuple[Session, Reader]] = []
        for index, (instrument, _, read_back, unit) in enumerate(settings.inputs):
            session = sessions[instrument.name]
            self._indices.setdefault(session, []).append(index)
            if read_back:
                self._readers.append((session, Reader(read_back, unit, is_read_back=True)))
        #: What each instrument last confirmed, and on which of its connections.
        self._confirmed: dict[Session, tuple[list[float], int]] = {}
        #: Each input's last value that was confirmed, on whichever connection.
        self._written = [math.nan] * len(settings.inputs)
        self._connections: list[int] | None = None
        self._needs_ramp = False
        self._ramp: Ramp | None = None

    def have(self, control: Sequence[float]) -> bool:
        return all(self._has(session, control) for session in self._indices)

    def doubt(self) -> None:
        """Note that the inputs may not be where the controller takes them to be."""
        self._confirmed.clear()
        self._needs_ramp, self._ramp = True, None

    def read(self) -> list[float] | None:
        """Return the read-back. Where there is none, only check that the instruments answer."""
        if self._readers:
            return [session.read(reader) for session, reader in self._readers]
        for session in self._indices:
            session.check()
        return None

    def approach(self, control: list[float]) -> None:
        """Set `control`, or the next setting on a ramp to it."""
        if not all(session.is_connected for session in self._indices):
            self.read()
        connections = [session.connections for session in self._indices]
        # An instrument that is back may have been switched off meanwhile.
        if connections != (self._connections or connections):
            self.doubt()
        self._connections = connections
        if self._needs_ramp:
            self._ramp, self._needs_ramp = self._new_ramp(), False
        setting = self._ramp.next(control, time.monotonic()) if self._ramp else control
        try:
            for session in self._indices:
                self._set(session, setting)
        except InstrumentError:
            # The controller moves on from a control that the rig never had.
            self.doubt()
            raise
        if setting == control:
            self._ramp = None

    def make_safe(self, safe: list[float]) -> None:
        """Set `safe` at once, on each instrument that can be reached."""
        errors = []
        self._needs_ramp, self._ramp = self._needs_ramp or self._ramp is not None, None
        for session in sorted(self._indices, key=lambda session: not session.is_connected):
            try:
                if not self._has(session, safe):
                    self._set(session, safe, is_urgent=True)
            except InstrumentError as error:
                errors.append(error)
        if errors:
            kind = Refusal if all(isinstance(e, Refusal) for e in errors) else InstrumentError
            raise kind("; ".join(map(str, errors)))

    def _has(self, session: Session, control: Sequence[float]) -> bool:
        wanted = [control[index] for index in self._indices[session]]
        return session.is_connected and self._confirmed.get(session) == (
            wanted,
            session.connections,
        )

    def _set(self, session: Session, control: list[float], is_urgent: bool = False) -> None:
        indices = self._indices[session]
        self._confirmed.pop(session, None)
        session.send(
            [self._settings.inputs[i].command.text(control[i]) for i in indices], is_urgent
        )
        self._confirmed[session] = ([control[i] for i in indices], session.connections)
        for index in indices:
            self._written[index] = control[index]

    def _new_ramp(self) -> Ramp | None:
        settings = self._settings.controller
        if min(settings["control.max_rate"]) == math.inf:
            return None
        origin = self.read() or self._written
        if any(map(math.isnan, origin)):
            if self._readers:
                raise InstrumentError("the read-back is out of range, so no move can start from it")
            return None
        # Noise may put a read-back just beyond a bound, where the instrument would refuse it.
        limits = settings.limits
        nearest = zip(origin, limits.clip(origin), limits.stride)
        origin = [inside if abs(inside - u) <= stride / 10 else u for u, inside, stride in nearest]
        return Ramp(settings, origin, time.monotonic())
