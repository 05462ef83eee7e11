"""What the driver needs of an instrument, whether it speaks VISA or EPICS."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.instrument import Instrument
from rcesc_ros.instruments.replies import Reader, ReplyError


class InstrumentError(Exception):
    """What went wrong, in one line that starts with the instrument's name."""


class Refusal(InstrumentError):
    """The instrument heard a command, and reported an error."""


class Conversation(ABC):
    """Connects when it is used. Each call is whole, so threads may share it.

    One that `is_passive` is only asked: it gets neither `setup` nor a device clear.
    """

    def __init__(self, instrument: Instrument, is_passive: bool) -> None:
        self.instrument, self._is_passive = instrument, is_passive
        #: Its reply to `identify`, and how often it has been connected.
        self.identity, self.connections = "", 0

    @property
    @abstractmethod
    def is_connected(self) -> bool: ...

    @abstractmethod
    def ask(self, reader: Reader) -> str:
        """Return the reply to the reader's query."""

    @abstractmethod
    def send(self, commands: Sequence[str], is_urgent: bool = False) -> None:
        """Send `commands`, and return once the instrument has shown that it heard them.

        Urgent ones wait neither for a reply that is owed, nor for the next time to reconnect.
        """

    @abstractmethod
    def check(self) -> None:
        """Make sure that the instrument is there."""

    @abstractmethod
    def close(self) -> None: ...

    def check_bounds(self, controller: Settings) -> None:  # noqa: B027 (optional)
        """Raise SettingError if the instrument is known not to take what `controller` may send."""

    def describe_inputs(self) -> list[tuple[str, str, bool]]:
        """Connect. Where it can be asked, return each input, its limits and if it may be set."""
        if not self.is_connected:
            self.check()
        return []

    def awaited(self) -> str:
        """Say what the last commands have yet to bring about, or return ''."""
        return next((c.text for c in self.instrument.conditions if not self.read(c)), "")

    def read(self, reader: Reader) -> float:
        return self.read_all([reader])[0][0]

    def read_all(self, readers: Sequence[Reader]) -> list[list[float]]:
        """Send the query that `readers` share once, and return what each makes of the reply."""
        reply = self.ask(readers[0])
        try:
            return [reader.values(reply) for reader in readers]
        except ReplyError as error:
            self._note_bad_reply()
            problem = f"the reply {reply!r:.80} to {readers[0].query.text} {error}"
            raise InstrumentError(f"{self.instrument.name}: {problem}") from None

    def _note_bad_reply(self) -> None:  # noqa: B027 (optional)
        """Note that a reply may not have been the query's own."""


def read_each(questions: Sequence[tuple[Conversation, Reader]]) -> list[list[float]]:
    """Return each reader's values. A query that feeds several is sent once."""
    sharing: dict[tuple[Conversation, str], list[Reader]] = {}
    for session, reader in questions:
        sharing.setdefault((session, reader.query.text), []).append(reader)
    values: dict[Reader, list[float]] = {}
    for (session, _), readers in sharing.items():
        values.update(zip(readers, session.read_all(readers)))
    return [values[reader] for _, reader in questions]
