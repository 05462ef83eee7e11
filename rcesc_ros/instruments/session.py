"""The conversation with one instrument: each reply goes to its own query, whatever fails.

Instruments answer in order. So all that comes before the reply to `identify` is older than that
query, and asking it puts the conversation back in step.
"""

from __future__ import annotations

import contextlib
import re
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from rcesc_ros.instruments.link import Link, LinkError, NoReply
from rcesc_ros.instruments.replies import NUMBER, Reader, ReplyError
from rcesc_ros.instruments.settings import Instrument

_RETRY_PERIOD = 1.0
# Replies that were queued behind each other come no further apart than this.
_QUIET = 0.05
_MOST_LEFTOVERS = 32
_NO_ERROR = re.compile(r"\W*0+(?![\d.])|\W*(no err|ok\b)", re.IGNORECASE)


class InstrumentError(Exception):
    """What went wrong, in one line that starts with the instrument's name."""


class Refusal(InstrumentError):
    """The instrument heard a command, and reported an error."""


class Session:
    """Connects when it is used. Each call is whole, so threads may share it."""

    def __init__(self, manager: Any, instrument: Instrument) -> None:
        self.instrument = instrument
        #: Its reply to `identify`, and how often it has been connected.
        self.identity, self.connections = "", 0
        self._manager = manager
        self._lock = threading.Lock()
        self._link: Link | None = None
        self._is_in_step = False
        self._awaited = self._failure = ""
        self._retry_at = 0.0

    @property
    def is_connected(self) -> bool:
        return self._link is not None

    def read(self, reader: Reader) -> float:
        """Return the answer to the reader's query."""
        with self._in_use() as link:
            self._get_in_step(link)
            reply = self._ask(link, reader.query.text)
            try:
                return reader.read(reply)
            except ReplyError as error:
                self._is_in_step = False
                problem = f"the reply {reply!r:.80} to {reader.query.text} {error}"
                raise InstrumentError(f"{self.instrument.name}: {problem}") from None

    def send(self, commands: Sequence[str], is_urgent: bool = False) -> None:
        """Send `commands`, and return once the instrument has shown that it heard them.

        Urgent ones wait neither for a reply that is owed, nor for the next time to reconnect.
        """
        with self._in_use(is_urgent) as link:
            if not is_urgent:
                self._get_in_step(link)
            # An earlier query's error is no refusal of these.
            elif not self._is_in_step:
                link.cancel()
                link.write(commands)
                self._get_in_step(link)
            self._command(link, commands)

    def check(self) -> None:
        """Make sure that the instrument is there."""
        with self._in_use() as link:
            self._get_in_step(link)
            if self.instrument.identify:
                self._confirm(link, [])

    def close(self) -> None:
        with self._lock:
            self._disconnect()

    @contextlib.contextmanager
    def _in_use(self, is_urgent: bool = False) -> Iterator[Link]:
        name = self.instrument.name
        with self._lock:
            if self._link is None and time.monotonic() < self._retry_at and not is_urgent:
                raise InstrumentError(self._failure)
            is_new = self._link is None
            try:
                link, is_new = self._link or self._connect(), False
                yield link
            except (LinkError, NoReply) as error:
                problem = str(error) or self._silence()
                if self._is_in_step and isinstance(error, NoReply) and not is_new:
                    self._is_in_step = False
                    raise InstrumentError(f"{name}: {problem}") from None
                verb = "cannot connect to" if is_new else "lost"
                self._give_up(f"{name}: {verb} {self.instrument.resource}: {problem}")
                self._retry_at = time.monotonic() + _RETRY_PERIOD * is_new
                raise InstrumentError(self._failure) from None

    def _silence(self) -> str:
        awaited = f" to {self._awaited}" if self._awaited else ""
        return f"no reply{awaited} within {self.instrument.timeout:g} s"

    def _give_up(self, failure: str) -> None:
        self._disconnect()
        self._failure = failure

    def _disconnect(self) -> None:
        link, self._link, self._is_in_step = self._link, None, False
        if link:
            link.close()

    def _connect(self) -> Link:
        self._awaited = self.identity = ""
        link = Link(self._manager, self.instrument)
        try:
            link.cancel()
            link.discard(_QUIET)
            if self.instrument.identify:
                self.identity = self._learn_identity(link)
                link.discard(_QUIET)
            self._take_errors(link)
            self._is_in_step = True
            for command in self.instrument.setup:
                self._command(link, [command])
        except (LinkError, NoReply, Refusal) as error:
            link.close()
            if isinstance(error, Refusal):
                raise LinkError(f"in setup, {str(error).partition(': ')[2]}") from None
            raise
        self._link = link
        self.connections += 1
        return link

    def _learn_identity(self, link: Link) -> str:
        """Return the first reply that comes twice running. Others were left by an earlier user."""
        query, before = self.instrument.identify, None
        for _ in range(_MOST_LEFTOVERS):
            if (reply := self._ask(link, query)) == before:
                if NUMBER.fullmatch(reply):
                    break
                return reply
            before = reply
        raise LinkError(f"{query} gets no fixed reply in words, but {reply!r:.60}; see `identify`")

    def _get_in_step(self, link: Link) -> None:
        if self._is_in_step:
            return
        link.cancel()
        if self.instrument.identify:
            self._confirm(link, [])
        link.discard(_QUIET if self.instrument.identify else self.instrument.timeout)
        self._take_errors(link)
        self._is_in_step = True

    def _ask(self, link: Link, query: str) -> str:
        self._awaited = query
        link.write([query])
        lines = link.lines(self.instrument.timeout)
        # Pass over an echo, and the reply to an `identify` that was given up on.
        return next(line for line in lines if line not in (query, self.identity))

    def _command(self, link: Link, commands: Sequence[str]) -> None:
        plain: list[str] = []
        for command in commands:
            # As in `VOLT 1;*OPC?`. Writing over an unread reply is an error to many instruments.
            if "?" in command:
                self._confirm(link, plain)
                self._awaited, plain = command, []
                link.write([command])
                next(line for line in link.lines(self.instrument.timeout) if line != command)
            else:
                plain.append(command)
        self._confirm(link, plain)
        if error := self._take_errors(link):
            raise Refusal(f"{self.instrument.name}: {'; '.join(commands)} met with {error:.120}")

    def _confirm(self, link: Link, commands: Sequence[str]) -> None:
        """Send `commands`, and pass over whatever they are answered with."""
        if not self.instrument.identify:
            link.write(commands)
            link.discard(_QUIET)
            return
        self._awaited = self.instrument.identify
        link.write([*commands, self.instrument.identify])
        next(line for line in link.lines(self.instrument.timeout) if line == self.identity)

    def _take_errors(self, link: Link) -> str:
        """Empty the instrument's error queue, and return its first entry."""
        errors: list[str] = []
        while self.instrument.error_query and len(errors) < _MOST_LEFTOVERS:
            reply = self._ask(link, self.instrument.error_query)
            if _NO_ERROR.match(reply):
                break
            errors.append(reply)
        return repr(errors[0]) if errors else ""
