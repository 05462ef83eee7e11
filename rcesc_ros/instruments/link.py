"""An open VISA resource, as lines of text. All use of PyVISA's I/O is here."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any

from rcesc_ros.instruments.parameters import TERMINATORS
from rcesc_ros.instruments.settings import Instrument

_LONGEST_REPLY = 4096
_VI_ERROR_TMO = -1073807339


class LinkError(Exception):
    """The resource cannot be used, and must be opened again."""


class NoReply(Exception):
    """No whole reply came in time. It may yet come."""


class Link:
    def __init__(self, manager: Any, instrument: Instrument) -> None:
        self._instrument = instrument
        self._terminator = TERMINATORS[instrument["write_termination"]]
        self._is_stream = instrument.is_serial or instrument.is_socket
        options = {"read_termination": TERMINATORS[instrument["read_termination"]]}
        options |= {"baud_rate": instrument["baud_rate"]} if instrument["baud_rate"] else {}
        with _as_our_errors():
            milliseconds = round(1000 * instrument.timeout)
            self._resource = manager.open_resource(
                instrument.resource, open_timeout=milliseconds, timeout=milliseconds, **options
            )

    def write(self, messages: Sequence[str]) -> None:
        texts = [message + self._terminator for message in messages]
        # TCP would hold each small write back until the one before is acknowledged.
        for text in ["".join(texts)] if self._instrument.is_socket else texts:
            with _as_our_errors():
                self._resource.timeout = 1000 * self._instrument.timeout
                self._resource.write_raw(text.encode("ascii"))

    def lines(self, seconds: float) -> Iterator[str]:
        """Yield the replies that are not empty, and raise NoReply after `seconds`."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            with _as_our_errors():
                self._resource.timeout = max(1000 * left, 1)
                # PyVISA's `read` would never return from an instrument that streams without end.
                data = self._resource.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            if len(data) >= _LONGEST_REPLY:
                raise LinkError(f"a reply ran past {_LONGEST_REPLY} bytes; see read_termination")
            # A prompt has no terminator, so it comes in front of the next reply.
            if text := _decode(data).lstrip(">\0 \t\r\n").rstrip("\0 \t\r\n"):
                yield text
        raise NoReply

    def discard(self, seconds: float) -> None:
        """Drop what a socket or a serial port receives within `seconds`."""
        # Not by `clear`: pyvisa-py's spins for ever on a socket that the other side has closed.
        with contextlib.suppress(NoReply):
            for _ in self.lines(seconds if self._is_stream else 0):
                pass

    def cancel(self) -> None:
        """Make the instrument drop a reply that it owes, on the buses that can."""
        if not self._is_stream:
            with contextlib.suppress(LinkError, NoReply), _as_our_errors():
                self._resource.clear()

    def close(self) -> None:
        with contextlib.suppress(LinkError, NoReply), _as_our_errors():
            self._resource.close()


@contextlib.contextmanager
def _as_our_errors() -> Iterator[None]:
    try:
        yield
    # Backends pass on whatever their own libraries raise, down to a bare Exception.
    except Exception as error:
        if getattr(error, "error_code", None) == _VI_ERROR_TMO:
            raise NoReply from None
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if isinstance(error, BrokenPipeError):
            cause = "the connection is closed"
        raise LinkError(" ".join(cause.split())) from None


def _decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
