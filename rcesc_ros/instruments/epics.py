"""EPICS process variables as an instrument, over Channel Access. All use of aioca is here."""

from __future__ import annotations

import asyncio
import functools
import math
import threading
from collections.abc import Coroutine, Iterable, Sequence
from typing import Any, TypeVar

import aioca
import numpy as np
from epicscorelibs.ca.cadef import ECA_DISCONN, ECA_TIMEOUT

from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.commands import Put
from rcesc_ros.instruments.conversation import Conversation, InstrumentError, Refusal
from rcesc_ros.instruments.instrument import Instrument
from rcesc_ros.instruments.patterns import NUMBER
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.settings import DriverSettings
from rcesc_ros.parameters import SettingError

_T = TypeVar("_T")
_INVALID = 3
# Most puts complete at once. A longer one is asked after, so that control.safe can overtake it.
_QUICK_PUT = 0.05
# The limits of a variable in single precision are rounded to it.
_SINGLE_PRECISION = 1e-7
_WHOLE_TYPES = (aioca.DBR_CHAR, aioca.DBR_SHORT, aioca.DBR_LONG, aioca.DBR_ENUM)


@functools.cache
def _event_loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="epics", daemon=True).start()
    return loop


class EpicsSession(Conversation):
    """Its variables may be on several IOCs, so each is connected and lost by itself.

    A command is a variable's name, a space and a value. Coroutines run on one thread.
    """

    def __init__(self, settings: DriverSettings, instrument: Instrument, is_passive: bool) -> None:
        super().__init__(instrument, is_passive)
        self._settings, self._loop = settings, _event_loop()
        #: The index of each variable that is an input.
        self._inputs = {
            put.variable: index
            for index, (owner, put, _) in enumerate(settings.inputs)
            if owner is instrument and isinstance(put, Put)
        }
        named = [query for owner, query in settings.named.values() if owner is instrument]
        sensors = [query.text for query in (*instrument.cost, *instrument.constraint, *named)]
        # A sensor's IOC that is down must not keep control.safe from the inputs.
        self._essential = list(self._inputs) or sensors
        #: Each connected variable's type and limits.
        self._known: dict[str, Any] = {}
        self._watches: dict[str, Any] = {}
        self._setup_done: set[str] = set()
        self._setup_lock = asyncio.Lock()
        #: The put that is under way on each variable, and the value that is to follow it.
        self._puts: dict[str, asyncio.Task[None]] = {}
        self._next: dict[str, float] = {}
        self._is_connected, self._unfit = False, ""

    @property
    def is_connected(self) -> bool:
        return self._is_connected

    def ask(self, reader: Reader) -> str:
        return self._run(self._ask(reader))

    def send(self, commands: Sequence[str], is_urgent: bool = False) -> None:
        values = {name: float(value) for name, value in map(str.split, commands)}
        self._run(self._send(values, is_urgent))

    def awaited(self) -> str:
        return self._run(self._unfinished_put()) or super().awaited()

    def check(self) -> None:
        self._run(self._connect(self._essential))

    def close(self) -> None:
        self._run(self._close())

    def check_bounds(self, controller: Settings) -> None:
        for name, index in self._inputs.items():
            if (known := self._known.get(name)) is None:
                continue
            limits, of_input = controller.limits, f"for {controller.names[index]}"
            ends = {"control.min": limits.low[index], "control.max": limits.high[index]}
            ends |= {"control.safe": limits.safe[index]} if limits.safe else {}
            for setting, value in ends.items():
                if excess := _beyond_limits(known, value):
                    raise SettingError(setting, f"{value:g} {of_input} {excess}")
            if known.datatype in _WHOLE_TYPES and not limits.is_whole(index):
                problem = f"must be a whole number {of_input}, as {name} takes only those"
                raise SettingError("control.step", f"{problem}; so must control.min")
            if known.datatype == aioca.DBR_STRING or known.element_count > 1:
                raise self.instrument.error("set", f"{name} is not one number")

    def describe_inputs(self) -> list[tuple[str, str, bool]]:
        self._run(self._connect(self._inputs))
        found = []
        for name in self._inputs:
            low, high = _limits(self._known.get(name))
            words = f"drive limits {low:g} to {high:g}" if low < high else "no drive limits"
            info = self._run(aioca.cainfo(name, timeout=self.instrument.timeout, throw=False))
            found.append((name, words, bool(info.ok and info.write)))
        return found

    def _run(self, coroutine: Coroutine[Any, Any, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    def _error(self, problem: str, kind: type[InstrumentError] = InstrumentError) -> Exception:
        return kind(f"{self.instrument.name}: {problem}")

    async def _get(self, name: str, count: int = 0) -> Any:
        timeout = self.instrument.timeout
        value = await aioca.caget(
            name, format=aioca.FORMAT_CTRL, count=count, timeout=timeout, throw=False
        )
        if value.ok:
            return value
        if value.errorcode not in (ECA_TIMEOUT, ECA_DISCONN):
            raise self._error(f"cannot read {value}")
        if name in self._known:
            raise self._error(f"no reply from {name} within {timeout:g} s")
        raise self._error(f"{name} is {'disconnected' if name in self._watches else 'not found'}")

    async def _connect(self, names: Iterable[str]) -> None:
        if self._unfit:
            raise self._error(self._unfit)
        await _all(self._learn(name) for name in dict.fromkeys(names) if name not in self._known)
        if self._is_connected or not all(name in self._known for name in self._essential):
            return
        if not self.connections:
            try:
                self.check_bounds(self._settings.controller)
            except SettingError as error:
                # That ends the run, whose last move must not be made either.
                self._unfit = str(error)
                raise
        self.connections += 1
        self._is_connected = True

    async def _learn(self, name: str) -> None:
        self._known[name] = await self._get(name, count=1)
        if name not in self._watches:
            self._watches[name] = aioca.camonitor(
                name,
                functools.partial(self._on_change, name),
                events=aioca.DBE_PROPERTY,
                format=aioca.FORMAT_CTRL,
                count=1,
                all_updates=True,
                notify_disconnect=True,
            )

    def _on_change(self, name: str, value: Any) -> None:
        """Take new limits, or the news that the IOC has gone, however briefly."""
        if value.ok and name in self._known:
            self._known[name] = value
        elif not value.ok:
            self._known.pop(name, None)
            self._setup_done = {c for c in self._setup_done if c.partition(" ")[0] != name}
            self._is_connected &= name not in self._essential
            # A value that has yet to be put would reach the IOC whenever that is back.
            self._drop_put(name)

    def _drop_put(self, name: str) -> None:
        self._next.pop(name, None)
        if (put := self._puts.pop(name, None)) and not put.cancel():
            put.exception()

    async def _set_up(self) -> None:
        """Send each part of `setup` whose variable has been connected since it was last sent."""
        async with self._setup_lock:
            for command in () if self._is_passive else self.instrument.setup:
                name, _, text = command.partition(" ")
                if command not in self._setup_done:
                    await self._connect([name])
                    is_text = getattr(self._known.get(name), "datatype", None) == aioca.DBR_STRING
                    value = float(text) if NUMBER.fullmatch(text) and not is_text else text
                    try:
                        await self._put(name, value, timeout=self.instrument.timeout)
                    except InstrumentError as error:
                        raise self._error(f"in setup, {str(error).partition(': ')[2]}") from None
                    self._setup_done.add(command)

    async def _ask(self, reader: Reader) -> str:
        name = reader.query.text
        if reader.is_read_back and not self._is_passive:
            await self._connect([*self._essential, name])
        elif not self._is_passive:
            await self._connect([name] if self._inputs else [*self._essential, name])
            await self._set_up()
        value = await self._get(name)
        if value.severity >= _INVALID:
            raise self._error(f"{name} is INVALID, with alarm status {value.status}")
        if isinstance(value, str):
            return str(value)
        if reader.wants_words and value.datatype == aioca.DBR_ENUM and value < len(value.enums):
            return str(value.enums[value])
        return ",".join(map(str, np.ravel(value).tolist()))

    async def _send(self, values: dict[str, float], is_urgent: bool) -> None:
        if not is_urgent:
            await self._connect(self._essential)
            await self._set_up()
            for name, value in values.items():
                self._check_value(name, value)
        await _all(self._begin_put(name, value) for name, value in values.items())
        if self._puts:
            await asyncio.wait(list(self._puts.values()), timeout=_QUICK_PUT)
        await self._unfinished_put()

    def _check_value(self, name: str, value: float) -> None:
        """The IOC would silently put its limit in the value's place."""
        if excess := _beyond_limits(self._known.get(name), value):
            raise self._error(f"{value:g} {excess}", Refusal)

    async def _begin_put(self, name: str, value: float) -> None:
        await self._connect([name])
        if not self.connections:
            raise self._error("nothing is set before all of `set` has been found and checked")
        self._check_value(name, value)
        if name in self._puts and not self._puts[name].done():
            # An IOC holds a second put that asks for completion back, but not a plain one.
            self._next[name] = value
            await self._put(name, value, wait=False, timeout=self.instrument.timeout)
        else:
            self._drop_put(name)
            self._next[name] = value
            self._puts[name] = asyncio.ensure_future(self._complete_put(name))

    async def _complete_put(self, name: str) -> None:
        while name in self._next:
            while name in self._next:
                await self._put(name, self._next.pop(name))
            after = await self._get(name)
        if after.severity >= _INVALID:
            problem = f"{name} is INVALID after the put, with alarm status {after.status}"
            raise self._error(problem, Refusal)

    async def _put(
        self, name: str, value: float | str, wait: bool = True, timeout: float | None = None
    ) -> None:
        # The IOC converts from these, and takes a state by its name.
        datatype = aioca.DBR_STRING if isinstance(value, str) else aioca.DBR_DOUBLE
        result = await aioca.caput(
            name, value, datatype=datatype, wait=wait, timeout=timeout, throw=False
        )
        if not result.ok:
            kind = InstrumentError if result.errorcode in (ECA_TIMEOUT, ECA_DISCONN) else Refusal
            raise self._error(f"putting {value} met with {result}", kind)

    async def _unfinished_put(self) -> str:
        """Say which put is under way, or raise the error of one that has failed."""
        done = [self._puts.pop(name) for name, put in list(self._puts.items()) if put.done()]
        for error in list(filter(None, [put.exception() for put in done]))[:1]:
            # Whether it arrived is not known, so the inputs are read and set anew.
            self._is_connected &= isinstance(error, Refusal)
            raise error
        return next((f"the put to {name}" for name in self._puts), "")

    async def _close(self) -> None:
        for name in list(self._puts):
            self._drop_put(name)
        for watch in self._watches.values():
            watch.close()
        self._watches, self._known, self._setup_done = {}, {}, set()
        self._is_connected = False


async def _all(coroutines: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Run them side by side and to their ends, and then raise the first error."""
    for result in await asyncio.gather(*coroutines, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result


def _limits(known: Any) -> tuple[float, float]:
    """Return a variable's drive limits. It has none unless the first is below the second."""
    if enums := getattr(known, "enums", None):
        return 0, len(enums) - 1
    return getattr(known, "lower_ctrl_limit", 0.0), getattr(known, "upper_ctrl_limit", 0.0)


def _beyond_limits(known: Any, value: float) -> str:
    low, high = _limits(known)
    if not low < high:
        return ""
    slack = _SINGLE_PRECISION * (known.datatype == aioca.DBR_FLOAT)
    if math.isclose(value, min(max(value, low), high), rel_tol=slack):
        return ""
    return f"is beyond the drive limits of {known.name}, {low:g} to {high:g}"
