"""The driver's settings, checked against each other and against the controller's."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from rcesc_ros.core.loop_settings import CONTROL_TYPE
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.instruments import visa
from rcesc_ros.instruments.commands import Command, Query, check_fixed
from rcesc_ros.instruments.parameters import (
    DRIVER_PARAMETERS,
    PREFIX,
    TERMINATORS,
    parameters_of,
    split_instruments,
)
from rcesc_ros.parameters import SettingError, read_values

_T = TypeVar("_T")
# A terminator may be typed as "\r\n", as '\r\n' or by its name.
_SPELLINGS = {
    spelling: name
    for name, text in TERMINATORS.items()
    for spelling in (text, text.encode("unicode_escape").decode())
}
_ROUNDING = 0.01


class Instrument:
    """One instrument's settings."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        self.name, self._values = name, values
        if self["resource"] is None:
            raise self.error("resource", "is required, as in TCPIP::10.0.0.5::5025::SOCKET")
        self.resource: str = self["resource"].strip()
        (self.full_address,) = self._each("resource", visa.check_resource)
        self.is_serial = self.resource.upper().startswith("ASRL")
        self.is_socket = self.resource.upper().endswith("::SOCKET")
        self.commands = self._each("set", Command)
        self.read_back = self._each("read_back", Query)
        self.cost = self._each("cost", Query)
        self.constraint = self._each("constraint", Query)
        self.setup = self._each("setup", check_fixed)
        self.error_query = "".join(self._each("error_query", check_fixed))
        (identify,) = self._each("identify", check_fixed)
        self.identify = "" if identify.lower() == "none" else identify
        self.timeout: float = self["timeout"]
        units = self._each("unit", str.strip)
        self.units = units * len(self.commands) if len(units) == 1 else units
        self._check()

    def __getitem__(self, key: str) -> Any:
        return self._values[f"{PREFIX}{self.name}.{key}"]

    def error(self, key: str, problem: str) -> SettingError:
        return SettingError(f"{PREFIX}{self.name}.{key}", problem)

    def _each(self, key: str, read: Callable[[str], _T]) -> list[_T]:
        try:
            return [read(text) for text in _listed(self[key])]
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def _check(self) -> None:
        if not (self.commands or self.cost or self.constraint):
            raise SettingError(PREFIX + self.name, "needs a `set`, a `cost` or a `constraint`")
        for key, given, partner in (
            ("read_back", self.read_back, "set"),
            ("inputs", _listed(self["inputs"]), "set"),
            ("unit", self.units or _listed(self["unit"]), "read_back"),
            ("signals", _listed(self["signals"]), "constraint"),
        ):
            if given and len(given) != (length := len(_listed(self[partner]))):
                raise self.error(key, f"has length {len(given)}, but `{partner}` has {length}")
        if self["baud_rate"] and not self.is_serial:
            raise self.error("baud_rate", "is only for a serial port, whose resource begins ASRL")
        if self["read_termination"] == "none" and (self.is_serial or self.is_socket):
            raise self.error("read_termination", "is all that ends a reply on a socket or serial")


class Input(NamedTuple):
    instrument: Instrument
    command: Command
    read_back: Query | None
    unit: str | None


class DriverSettings:
    """From the values of a whole parameter file, less the plant's. Raises SettingError."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        others, own = split_instruments(values)
        names = _instrument_names(own)
        self.declarations = DRIVER_PARAMETERS + sum(map(parameters_of, names), ())
        given = read_values(_with_named_terminators(own), self.declarations)
        if not names:
            raise SettingError("instruments", "must name at least one, with its `resource`")
        self.controller = controller = Settings(others)
        #: What the node must be started with to arrive at these settings.
        self.given = read_values(others, PARAMETERS) | given
        self.values = {p.name: given.get(p.name, p.default) for p in self.declarations}
        usual_period = min(max(controller["sample_time"] / 10, 0.01), 1.0)
        self.period: float = given.get("instruments.period", usual_period)
        self.values["instruments.period"] = self.period
        self.controller_timeout: float = self.values["instruments.controller_timeout"]

        self.instruments = [Instrument(name, self.values) for name in names]
        self.inputs = [
            Input(i, i.commands[n], _at(i.read_back, n), _at(i.units, n))
            for i, n in self._in_order("set", "inputs", controller.inputs)
        ]
        self.signals = [
            (i, i.constraint[n])
            for i, n in self._in_order("constraint", "signals", controller.signals)
        ]
        self.costs = [(i, query) for i in self.instruments for query in i.cost]
        self.reads_back = any(i.read_back for i in self.instruments)
        self._check_instruments()
        self._check_topics()
        #: What is probably a mistake.
        self.warnings = self._doubts()

    @property
    def left_to_ros(self) -> str:
        """What the controller must get from or give to a topic, or '' for a whole bench."""
        controller = self.controller
        missing = {
            "the inputs": not self.inputs,
            "the cost": not self.costs,
            "the limited signals": controller.signals and not self.signals,
            "the feedback": controller["feedback.topic"] and not self.reads_back,
        }
        return " or ".join(name for name, is_missing in missing.items() if is_missing)

    def _in_order(self, key: str, order_key: str, count: int) -> list[tuple[Instrument, int]]:
        """Return each input's or signal's instrument, and its place in that one's list."""
        owners = [i for i in self.instruments if i[key]]
        places: dict[int, tuple[Instrument, int]] = {}
        for owner in owners:
            # ROS does not keep the order of a file's keys.
            if len(owners) > 1 and owner[order_key] is None:
                problem = f"must say which {order_key} are its own, as several have a `{key}`"
                raise owner.error(order_key, f"{problem}; they count from 0")
            length = len(_listed(owner[key]))
            for place, index in enumerate(_listed(owner[order_key]) or range(length)):
                if index in places:
                    raise owner.error(order_key, f"{index} is given twice")
                if index >= count and owner[order_key] is not None:
                    raise owner.error(order_key, f"has {index}, but there are {count}, from 0")
                places[index] = (owner, place)
        if owners and len(places) != count:
            group = "control" if key == "set" else key
            problem = f"covers {len(places)} {order_key}, but {group}.min and .max are for {count}"
            raise owners[-1].error(key, problem)
        return [places[index] for index in sorted(places)]

    def _check_instruments(self) -> None:
        seen: dict[str, str] = {}
        for instrument in self.instruments:
            first = seen.setdefault(instrument.full_address, instrument.name)
            if first != instrument.name:
                raise instrument.error("resource", f"is also that of {first}; make them one")
            if instrument.commands and self.reads_back and not instrument.read_back:
                raise instrument.error("read_back", "must be given for all inputs, or for none")
            if instrument.cost and instrument is not self.costs[0][0]:
                raise instrument.error("cost", f"is already read from {self.costs[0][0].name}")
        if self.costs and len(self.costs) != (size := self.controller["cost.size"]):
            problem = f"has length {len(self.costs)}, but cost.size is {size}"
            raise self.costs[0][0].error("cost", problem)
        if self.costs and not self.inputs and self.controller["trigger"] == "message":
            raise SettingError("trigger", "must be timer where no instrument has a `set`")

    def _check_topics(self) -> None:
        controller = self.controller
        for is_ours, names in (
            (self.inputs, ("control.node", "control.fields", "control.template")),
            (self.reads_back, ("feedback.field",)),
            (self.costs, ("cost.field",)),
            (self.signals, ("constraint.field",)),
        ):
            for name in names:
                if is_ours and controller[name] not in (None, ("data",)):
                    raise SettingError(name, "is for another driver's messages; leave it out")
        if self.inputs and controller["control.type"] != CONTROL_TYPE:
            raise SettingError("control.type", "is for another driver's messages; leave it out")
        if self.signals and len(set(controller["constraint.topic"])) > 1:
            raise SettingError("constraint.topic", "must be one topic for instruments' signals")
        topics = {"cost.topic": controller["cost.topic"]}
        topics["feedback.topic"] = controller["feedback.topic"] if self.reads_back else None
        topics["constraint.topic"] = controller["constraint.topic"][0] if self.signals else None
        for name, topic in reversed(topics.items()):
            if topic and list(topics.values()).count(topic) > 1:
                raise SettingError(name, f"needs a topic of its own, and {topic} is in use")

    def _doubts(self) -> list[str]:
        controller, doubts = self.controller, []
        timeout = controller["cost.timeout"]
        for instrument in self.instruments:
            if instrument.timeout >= timeout:
                problem = f"a reply may take longer than cost.timeout, {timeout:g} s; raise that"
                doubts.append(str(instrument.error("timeout", problem)))
        if self.period >= timeout:
            doubts.append(f"instruments.period: is longer than cost.timeout, {timeout:g} s")
        for index, (instrument, command, _, _) in enumerate(self.inputs):
            low, high = controller["control.min"][index], controller["control.max"][index]
            if not (math.isfinite(high - low) and high > low) or controller["control.step"][index]:
                continue
            samples = [low + (high - low) * n / 97 for n in range(98)]
            if any(abs(float(command.number(u)) - u) > _ROUNDING * (high - low) for u in samples):
                problem = f"its format rounds {controller.names[index]} coarsely; set control.step"
                doubts.append(str(instrument.error("set", f"{problem}, or give more digits")))
        return doubts


def driver_settings(values: Mapping[str, Any]) -> DriverSettings | None:
    """Return the checked settings, or None if `values` name no instrument."""
    if not split_instruments(values)[1]:
        return None
    return DriverSettings({n: v for n, v in values.items() if not n.startswith("plant.")})


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else () if value is None else (value,)


def _at(items: list[_T], index: int) -> _T | None:
    return items[index] if items else None


def _instrument_names(values: Mapping[str, Any]) -> list[str]:
    names = set()
    for parameter in values.keys() - {p.name for p in DRIVER_PARAMETERS}:
        parts = parameter.split(".")
        if len(parts) > 2 and not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", parts[1]):
            raise SettingError(PREFIX + parts[1], "must be a name of letters, digits and _")
        if len(parts) > 2:
            names.add(parts[1])
        elif len(parts) == 1 or any(p.name.endswith(f".{parts[1]}") for p in parameters_of("")):
            raise SettingError(
                parameter, "needs an instrument's name, as in instruments.meter.cost"
            )
    return sorted(names)


def _with_named_terminators(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _SPELLINGS.get(v, v) if name.endswith("_termination") and isinstance(v, str) else v
        for name, v in values.items()
    }
