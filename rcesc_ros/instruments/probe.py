"""Asks a bench each of its queries once, and sets nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.conditions import Condition
from rcesc_ros.instruments.conversation import Conversation, InstrumentError
from rcesc_ros.instruments.driver import create_sessions
from rcesc_ros.instruments.instrument import Instrument
from rcesc_ros.instruments.replies import Reader, ReplyError, is_no_error
from rcesc_ros.instruments.settings import DriverSettings
from rcesc_ros.parameters import SettingError


class Answer(NamedTuple):
    #: The key that the query stands under.
    key: str
    query: str
    #: As it came, less its terminator. None if there was none.
    reply: str | None
    #: What the driver makes of it, or what is wrong.
    meaning: str
    is_fine: bool = True


def probe(settings: DriverSettings) -> Iterator[tuple[Instrument, list[Answer]]]:
    for session in create_sessions(settings, settings.resource_manager(), True).values():
        try:
            yield session.instrument, list(_answers(session))
        finally:
            session.close()


def _answers(session: Conversation) -> Iterator[Answer]:
    instrument = session.instrument
    try:
        for variable, limits, is_writable in session.describe_inputs():
            yield Answer(
                "set", variable, None, limits + ", read-only" * (not is_writable), is_writable
            )
    except (InstrumentError, SettingError) as error:
        yield Answer("set" if instrument.is_epics else "resource", "", None, _cause(error), False)
        if not instrument.is_epics:
            return
    if session.identity:
        yield Answer("identify", instrument.identify, session.identity, "")
    replies: dict[str, str | InstrumentError] = {}
    for key, reader in _readers(instrument):
        query = reader.query
        if query.text not in replies:
            try:
                replies[query.text] = session.ask(reader)
            except InstrumentError as error:
                replies[query.text] = error
        shown = query.text + ("" if query.index is None else f"[{query.index}]")
        if isinstance(reply := replies[query.text], str):
            yield Answer(key, shown, reply, *_meaning(key, reader, reply))
        else:
            yield Answer(key, shown, None, _cause(reply), False)


def _readers(instrument: Instrument) -> list[tuple[str, Reader]]:
    lists = {key: getattr(instrument, key) for key in ("read_back", "cost", "constraint")}
    lists |= {f"read.{name}": [query] for name, query in instrument.named.items()}
    readers = [(key, instrument.reader(query)) for key, each in lists.items() for query in each]
    readers += [("wait_until", condition) for condition in instrument.conditions]
    if instrument.error_query:
        # Last, so that it shows what the instrument thought of the others.
        readers.append(("error_query", Reader(Query(instrument.error_query))))
    return readers


def _meaning(key: str, reader: Reader, reply: str) -> tuple[str, bool]:
    if key == "error_query":
        is_fine = is_no_error(reply, reader.query.text)
        return "no error" if is_fine else "is taken for an error", is_fine
    try:
        values = reader.values(reply)
    except ReplyError as error:
        return f"the reply {error}", False
    if isinstance(reader, Condition):
        return f"{reader.text} {'holds' if values[0] else 'does not hold'}", True
    return ", ".join(f"{value:.12g}" for value in values[:8]) + ", ..." * (len(values) > 8), True


def _cause(error: Exception) -> str:
    return str(error).partition(": ")[2] if isinstance(error, InstrumentError) else str(error)
