"""The conversation with one instrument: each reply goes to its own query, whatever fails.

Instruments answer in order. So all that comes before the reply to `identify` is older than that
query, and asking it puts the conversation back in step.
"""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rcesc_ros.instruments.conversation import Conversation, InstrumentError, Refusal
from rcesc_ros.instruments.instrument import Instrument
from rcesc_ros.instruments.link import Link, LinkError, NoReply
from rcesc_ros.instruments.patterns import NUMBER
from rcesc_ros.instruments.replies import Reader, is_complaint, is_no_error

_RETRY_PERIOD = 1.0
# Replies that were queued behind each other come no further apart than this.
_QUIET = 0.05
_MOST_LEFTOVERS = 32


class Session(Conversation):
    """With an instrument that VISA reaches."""

    def __init__(self, manager: Any, instrument: Instrument, is_passive: bool = False) -> None:
        super().__init__(instrument, is_passive)
        self._manager = manager
        self._lock = threading.RLock()
        self._link: Link | None = None
        self._is_in_step = self._is_reply_owed = False
        #: Whether `acknowledge` follows a reply too. None until a reply has shown it.
        self._acknowledges_replies: bool | None = None
        self._awaited = self._failure = ""
        self._retry_at = 0.0

    @property
    def is_connected(self) -> bool:
        return self._link is not None

    def ask(self, reader: Reader) -> str:
        with self._in_use() as link:
            self._get_in_step(link)
            return self._ask(link, reader.query.text)

    def read_all(self, readers: Sequence[Reader]) -> list[list[float]]:
        # No other query may come between a bad reply and the note of it.
        with self._lock:
            return super().read_all(readers)

    def _note_bad_reply(self) -> None:
        self._is_in_step = False

    def send(self, commands: Sequence[str], is_urgent: bool = False) -> None:
        with self._in_use(is_urgent) as link:
            if is_urgent and not self._is_in_step:
                link.write(commands)
            # An earlier query's error is no refusal of these.
            self._get_in_step(link)
            self._command(link, commands)

    def check(self) -> None:
        """Make sure that the instrument is there."""
        with self._in_use() as link:
            self._get_in_step(link)
            if self.instrument.identify and not self._is_passive:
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
                    if self._is_cleared:
                        # A clear may be a reset, so all that follows a connection follows it.
                        self._disconnect()
                    raise InstrumentError(f"{name}: {problem}") from None
                verb = "cannot connect to" if is_new else "lost"
                self._give_up(f"{name}: {verb} {self.instrument.resource}: {problem}")
                self._retry_at = time.monotonic() + _RETRY_PERIOD * is_new
                raise InstrumentError(self._failure) from None

    @property
    def _is_cleared(self) -> bool:
        return self.instrument["clear"] and not self._is_passive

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
            self._acknowledges_replies = None
            if self._is_cleared:
                link.clear()
                self._is_reply_owed = False
            self._take_owed_reply(link)
            link.discard(_QUIET)
            if self.instrument.identify:
                self.identity = self._learn_identity(link)
                link.discard(_QUIET)
            self._take_errors(link)
            self._is_in_step = True
            for command in () if self._is_passive else self.instrument.setup:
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
            if (reply := self._ask(link, query)) == before or self._is_passive:
                if NUMBER.fullmatch(reply):
                    break
                return reply
            before = reply
        raise LinkError(f"{query} gets no fixed reply in words, but {reply!r:.60}; see `identify`")

    def _get_in_step(self, link: Link) -> None:
        if self._is_in_step:
            return
        self._take_owed_reply(link)
        if self.instrument.identify:
            self._confirm(link, [])
        link.discard(_QUIET if self.instrument.identify else self.instrument.timeout)
        self._take_errors(link)
        self._is_in_step = True

    def _take_owed_reply(self, link: Link) -> None:
        """On a bus, a late reply waits to be read. Writing over it is an error to many."""
        is_owed, self._is_reply_owed = self._is_reply_owed, False
        if is_owed and not link.is_stream:
            with contextlib.suppress(NoReply):
                next(link.replies(self.instrument.timeout))

    def _ask(self, link: Link, query: str, may_be_identity: bool = False) -> str:
        self._awaited, self._is_reply_owed = query, True
        link.write([query])
        # Pass over an echo, and the reply to an `identify` that was given up on.
        return self._take_reply(link, lambda reply: may_be_identity or reply != self.identity)

    def _take_reply(self, link: Link, is_wanted: Callable[[str], bool]) -> str:
        """Return the first reply that `is_wanted`, and take its acknowledgement too."""
        acknowledge, is_acknowledged = self.instrument.acknowledge, False
        for lines in link.replies(self.instrument.timeout):
            # An acknowledgement before the reply may be that of the reply before.
            is_acknowledged = acknowledge in lines or (
                is_acknowledged and not self._acknowledges_replies
            )
            reply = ";".join(line for line in lines if line not in (self._awaited, acknowledge))
            if reply and is_wanted(reply):
                break
        self._is_reply_owed = False
        if not acknowledge or is_acknowledged or self._acknowledges_replies is False:
            return reply
        more, is_acknowledged = self._until_acknowledged(link)
        if is_acknowledged:
            self._acknowledges_replies = True
        elif more or is_complaint(reply):
            self._is_in_step = False
        elif self._acknowledges_replies:
            self._awaited = f"{self._awaited} ending in {acknowledge}"
            raise NoReply
        else:
            self._acknowledges_replies = False
        return ";".join([reply, *more])

    def _until_acknowledged(self, link: Link) -> tuple[list[str], bool]:
        """Return what comes before `acknowledge`, less an echo, and whether that came."""
        acknowledge, heard = self.instrument.acknowledge, []
        with contextlib.suppress(NoReply):
            for lines in link.replies(self.instrument.timeout):
                heard += [line for line in lines if line not in (self._awaited, acknowledge)]
                if acknowledge in lines:
                    return heard, True
        return heard, False

    def _command(self, link: Link, commands: Sequence[str]) -> None:
        plain: list[str] = []
        for command in commands:
            # As in `VOLT 1;*OPC?`. Writing over an unread reply is an error to many instruments.
            if "?" in command:
                if plain:
                    self._confirm(link, plain)
                plain = []
                self._ask(link, command, may_be_identity=True)
            elif self.instrument.acknowledge:
                self._have_acknowledged(link, command)
            else:
                plain.append(command)
        if not self.instrument.acknowledge:
            self._confirm(link, plain)
        if error := self._take_errors(link):
            raise self._refusal("; ".join(commands), error)

    def _have_acknowledged(self, link: Link, command: str) -> None:
        self._awaited = command
        link.write([command])
        heard, is_acknowledged = self._until_acknowledged(link)
        if not (heard or is_acknowledged):
            raise NoReply
        if not is_acknowledged or is_complaint(" ".join(heard), command):
            self._is_in_step = False
            raise self._refusal(command, repr(" ".join(heard)))

    def _refusal(self, command: str, error: str) -> Refusal:
        return Refusal(f"{self.instrument.name}: {command} met with {error:.120}")

    def _confirm(self, link: Link, commands: Sequence[str]) -> None:
        """Send `commands`, and pass over whatever they are answered with."""
        if not self.instrument.identify:
            link.write(commands)
            link.discard(_QUIET)
            return
        self._awaited, self._is_reply_owed = self.instrument.identify, True
        link.write([*commands, self.instrument.identify])
        self._take_reply(link, lambda reply: reply == self.identity)

    def _take_errors(self, link: Link) -> str:
        """Empty the instrument's error queue, and return its first entry."""
        query = "" if self._is_passive else self.instrument.error_query
        errors: list[str] = []
        while query and len(errors) < _MOST_LEFTOVERS:
            if is_no_error(reply := self._ask(link, query), query):
                break
            errors.append(reply)
        return repr(errors[0]) if errors else ""
