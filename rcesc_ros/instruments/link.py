"""An open VISA resource, as lines of text. All use of PyVISA's I/O is here."""

from __future__ import annotations

import contextlib
import socket
import time
from collections.abc import Iterator, Sequence
from typing import Any

from rcesc_ros.instruments.instrument import Instrument

_LONGEST_REPLY, _LONGEST_ARRAY = 4096, 2**20
_VI_ERROR_TMO = -1073807339
_LINE_ENDS = ("", "\n", "\r", "\r\n")
# With its start, parity and stop bits.
_MOST_BITS_OF_A_BYTE = 12


class LinkError(Exception):
    """The resource cannot be used, and must be opened again."""


class NoReply(Exception):
    """No whole reply came in time. It may yet come."""


class Link:
    def __init__(self, manager: Any, instrument: Instrument) -> None:
        self._instrument = instrument
        self.is_stream = instrument.is_serial or instrument.is_socket
        ending = instrument.read_termination
        #: VISA stops reading at one character. A terminator of the user's own must come whole.
        self._ending = b"" if ending in _LINE_ENDS else ending.encode("ascii")
        self._last_byte = ending[-1:].encode("ascii")
        has_arrays = any(query.takes_all for query in instrument.named.values())
        self._longest = _LONGEST_ARRAY if has_arrays else _LONGEST_REPLY
        options = {"read_termination": ending[-1:]} | _serial_options(instrument)
        with _as_our_errors():
            milliseconds = round(1000 * instrument.timeout)
            self._resource = manager.open_resource(
                instrument.resource, open_timeout=milliseconds, timeout=milliseconds, **options
            )
        if instrument.is_socket and instrument["delay"]:
            self._send_at_once()
        self._quiet_since = time.monotonic()

    def write(self, messages: Sequence[str]) -> None:
        instrument, delay = self._instrument, self._instrument["delay"]
        texts = [message + instrument.write_termination for message in messages]
        # TCP would hold each small write back until the one before is acknowledged.
        for text in ["".join(texts)] if instrument.is_socket and texts and not delay else texts:
            if delay:
                time.sleep(max(self._quiet_since + delay - time.monotonic(), 0))
            with _as_our_errors():
                self._resource.timeout = 1000 * instrument.timeout
                self._resource.write_raw(text.encode("ascii"))
            # A write returns before a serial port has sent it.
            bits = _MOST_BITS_OF_A_BYTE * len(text) * instrument.is_serial
            self._quiet_since = time.monotonic() + bits / (instrument["baud_rate"] or 9600)

    def replies(self, seconds: float) -> Iterator[list[str]]:
        """Yield the lines of each reply that is not empty, and raise NoReply after `seconds`.

        Only a terminator of the user's own, such as a prompt, can follow several lines.
        """
        deadline, data = time.monotonic() + seconds, b""
        while (left := deadline - time.monotonic()) > 0:
            with _as_our_errors():
                self._resource.timeout = max(1000 * left, 1)
                # PyVISA's `read` would never return from an instrument that streams without end.
                part = self._resource.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            data, self._quiet_since = data + part, time.monotonic()
            if len(data) >= self._longest:
                raise LinkError(f"a reply ran past {self._longest} bytes; see read_termination")
            is_cut = len(part) == _LONGEST_REPLY and part[-1:] != self._last_byte
            if data.endswith(self._ending) and not is_cut:
                text, data = _decode(data.removesuffix(self._ending)), b""
                parts = text.splitlines() if self._ending else [text]
                # A prompt that is no terminator comes in front of the next reply.
                lines = [line.lstrip(">\0 \t\r\n").rstrip("\0 \t\r\n") for line in parts]
                if any(lines):
                    yield list(filter(None, lines))
        raise NoReply

    def discard(self, seconds: float) -> None:
        """Drop what a socket or a serial port receives within `seconds`."""
        # Not by `clear`: pyvisa-py's spins for ever on a socket that the other side has closed.
        with contextlib.suppress(NoReply):
            for _ in self.replies(seconds if self.is_stream else 0):
                pass

    def clear(self) -> None:
        """Send a device clear. Some instruments take that for a reset."""
        with _as_our_errors():
            self._resource.clear()
        self._quiet_since = time.monotonic()

    def _send_at_once(self) -> None:
        """Keep TCP from joining commands that were written apart. Vendors' libraries do so."""
        # pyvisa-py does not, and cannot set VI_ATTR_TCPIP_NODELAY.
        with contextlib.suppress(AttributeError, KeyError, OSError):
            connection = self._resource.visalib.sessions[self._resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        with contextlib.suppress(LinkError, NoReply), _as_our_errors():
            self._resource.close()


def _serial_options(instrument: Instrument) -> dict[str, Any]:
    """Return what differs from the port's usual settings, in PyVISA's terms."""
    from pyvisa.constants import ControlFlow, Parity, StopBits

    options = {
        "baud_rate": instrument["baud_rate"],
        "data_bits": instrument["data_bits"],
        "parity": Parity[instrument["parity"]],
        "stop_bits": instrument["stop_bits"] and StopBits(round(10 * instrument["stop_bits"])),
        "flow_control": ControlFlow[instrument["flow_control"]],
    }
    return {name: value for name, value in options.items() if value}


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
