"""One instrument's settings, checked against each other."""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from rcesc_ros.instruments import visa
from rcesc_ros.instruments.commands import Command, Put, Query, check_fixed, check_variable
from rcesc_ros.instruments.conditions import Condition
from rcesc_ros.instruments.parameters import (
    PREFIX,
    TERMINATORS,
    is_epics,
    listed,
    parameters_of,
    signal_queries,
)
from rcesc_ros.instruments.patterns import Pattern
from rcesc_ros.instruments.replies import Reader
from rcesc_ros.instruments.units import read_unit
from rcesc_ros.parameters import SettingError

_T = TypeVar("_T")
_OF_SERIAL_PORTS = ("baud_rate", "data_bits", "parity", "stop_bits", "flow_control")
_OF_VISA = ["unit", "error_query", "identify", "read_termination", "write_termination"]
_OF_VISA += ["delay", "acknowledge", "clear"]
_ESCAPED = re.compile(r"(?:[ -\[\]-~]|\\[rnt\\]|\\x[0-7][0-9a-fA-F]){1,32}")


class Instrument:
    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        self.name, self._values = name, values
        if self["resource"] is None:
            raise self.error("resource", "is required, as in TCPIP::10.0.0.5::5025::SOCKET")
        self.resource: str = self["resource"].strip()
        (self.full_address,) = self._each("resource", visa.check_resource)
        self.is_epics = is_epics(self.resource)
        self.is_serial = self.resource.upper().startswith("ASRL")
        self.is_socket = self.resource.upper().endswith("::SOCKET")
        self.commands: list[Command] = self._each("set", Put if self.is_epics else Command)
        self.read_back = self._each("read_back", self._query)
        self.cost = self._each("cost", self._query)
        self.constraint = self._each("constraint", self._query)
        #: The query for each named signal.
        self.named = {
            signal: self._each(f"read.{signal}", partial(self._query, may_take_all=True))[0]
            for owner, signal in signal_queries(values)
            if owner == name
        }
        self.patterns = self._each("pattern", Pattern)
        self.conditions = self._each("wait_until", self._condition)
        self.setup = self._each("setup", _check_put if self.is_epics else check_fixed)
        self.error_query = "".join(self._each("error_query", check_fixed))
        (identify,) = self._each("identify", check_fixed)
        self.identify = "" if identify.lower() == "none" or self.is_epics else identify
        self.acknowledge = "".join(self._each("acknowledge", str.strip))
        (self.read_termination,) = self._each("read_termination", _terminator)
        (self.write_termination,) = self._each("write_termination", _terminator)
        self.timeout: float = self["timeout"]
        self._each("unit", lambda text: read_unit(text.strip()))
        units, count = self._each("unit", str.strip), len(self.read_back)
        #: Each read-back's unit, and the units of the other queries.
        self.units = units * count if len(units) == 1 else units[:count]
        self._other_units = units[count:]
        self._check()

    def __getitem__(self, key: str) -> Any:
        return self._values[f"{PREFIX}{self.name}.{key}"]

    def error(self, key: str, problem: str) -> SettingError:
        return SettingError(f"{PREFIX}{self.name}.{key}", problem)

    def reader(self, query: Query) -> Reader:
        """Return a new reader for one of its queries."""
        if query not in self.read_back:
            return Reader(query, patterns=self.patterns, units=self._other_units)
        unit = self.units[self.read_back.index(query)] if self.units else None
        return Reader(query, unit, is_read_back=True, patterns=self.patterns)

    def _each(self, key: str, read: Callable[[str], _T]) -> list[_T]:
        try:
            return [read(text) for text in listed(self[key])]
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def _query(self, text: str, may_take_all: bool = False) -> Query:
        query = Query(text)
        if query.takes_all and not may_take_all:
            raise ValueError(f"{text!r:.60} takes an array, which only a signal in `read` can be")
        if self.is_epics:
            check_variable(query.text)
        return query

    def _condition(self, text: str) -> Condition:
        condition = Condition(text, self.patterns)
        if self.is_epics:
            check_variable(condition.query.text)
        return condition

    def _check(self) -> None:
        is_sensor = bool(self.cost or self.constraint or self.named)
        if not (self.commands or is_sensor):
            problem = "needs a `set`, a `cost` or a `constraint`, or signals in `read`"
            raise SettingError(PREFIX + self.name, problem)
        self._check_transport()
        for key, given, partner in (
            ("read_back", self.read_back, "set"),
            ("inputs", listed(self["inputs"]), "set"),
            ("unit", self.units + self._other_units * (not is_sensor), "read_back"),
            ("signals", listed(self["signals"]), "constraint"),
        ):
            if given and len(given) != (length := len(listed(self[partner]))):
                raise self.error(key, f"has length {len(given)}, but `{partner}` has {length}")
        for key in ("wait_until", "wait_timeout"):
            if self[key] and not self.commands:
                raise self.error(key, "is for after a `set`, and this instrument has none")

    def _check_transport(self) -> None:
        defaults = {p.name.rpartition(".")[2]: p.default for p in parameters_of(self.name)}
        for keys, is_allowed, problem in (
            (_OF_SERIAL_PORTS, self.is_serial, "a serial port, whose resource begins ASRL"),
            (_OF_VISA, not self.is_epics, "VISA, and not for EPICS"),
        ):
            for key in keys:
                if not is_allowed and self[key] != defaults[key]:
                    raise self.error(key, f"is only for {problem}")
        if self["stop_bits"] not in (None, 1, 1.5, 2):
            raise self.error("stop_bits", f"must be 1, 1.5 or 2, not {self['stop_bits']:g}")
        if self.is_serial or self.is_socket:
            if not self.read_termination:
                problem = "is all that ends a reply on a socket or serial"
                raise self.error("read_termination", problem)
            if self["clear"]:
                raise self.error("clear", "is for GPIB, USB and VXI-11, not a socket or serial")


def _terminator(text: str) -> str:
    if (name := text.strip().lower()) in TERMINATORS:
        return TERMINATORS[name]
    near = difflib.get_close_matches(name, TERMINATORS, n=1)
    if near and re.fullmatch(r"[crlfnoe\W_]+", name) and "\\" not in name:
        raise ValueError(f"{text!r:.60} would be taken letter for letter; did you mean {near[0]}?")
    if not _ESCAPED.fullmatch(text):
        raise ValueError(f"must be lf, cr, crlf, none or a short ASCII text, not {text!r:.60}")
    return codecs.decode(text, "unicode_escape")


def _check_put(text: str) -> str:
    variable, _, value = check_fixed(text).partition(" ")
    if not value:
        raise ValueError(f"{text!r:.60} must be a variable and its value, as in `CAM:Gain 2`")
    return f"{check_variable(variable)} {value.strip()}"
