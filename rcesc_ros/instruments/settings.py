"""The driver's settings, checked against each other and against the controller's."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rcesc_ros.core.loop_settings import CONTROL_TYPE
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.instruments import visa
from rcesc_ros.instruments.commands import Command, Put, Query
from rcesc_ros.instruments.instrument import Instrument
from rcesc_ros.instruments.parameters import (
    DRIVER_PARAMETERS,
    PREFIX,
    TERMINATORS,
    listed,
    parameters_of,
    signal_queries,
    split_instruments,
)
from rcesc_ros.instruments.rounding import as_written, doubt_about_format
from rcesc_ros.parameters import Parameter, SettingError, read_values

# A terminator may be typed as "\r\n", as '\r\n' or by its name.
_SPELLINGS = {text.encode("unicode_escape").decode(): name for name, text in TERMINATORS.items()}
# A move that does not end is reported before the controller gives up on its cost.
_SHARE_OF_TIMEOUT, _LONGEST_WAIT = 0.9, 600.0


class Input(NamedTuple):
    instrument: Instrument
    command: Command
    read_back: Query | None


class DriverSettings:
    """From the values of a whole parameter file, less the plant's. Raises SettingError."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        others, own = split_instruments(values)
        names = _instrument_names(own)
        self.declarations: tuple[Parameter, ...] = DRIVER_PARAMETERS
        for name in names:
            start = f"{PREFIX}{name}.read."
            signals = {key.split(".")[3] for key in own if key.startswith(start)}
            self.declarations += parameters_of(name, sorted(signals))
        given = read_values({n: _respelt(n, v) for n, v in own.items()}, self.declarations)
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
            Input(i, i.commands[n], i.read_back[n] if i.read_back else None)
            for i, n in self._in_order("set", "inputs", controller.inputs)
        ]
        self.signals = [
            (i, i.constraint[n])
            for i, n in self._in_order("constraint", "signals", controller.signals)
        ]
        self.costs = [(i, query) for i in self.instruments for query in i.cost]
        #: The named signals that a formula or `context.names` uses.
        self.named = {
            signal: (i, query)
            for i in self.instruments
            for signal, query in i.named.items()
            if signal in controller.formulas.names
        }
        self.reads_back = any(i.read_back for i in self.instruments)
        self._check_instruments()
        self._check_signals()
        self._check_topics()
        #: What is probably a mistake.
        self.warnings = self._doubts()

    @property
    def left_to_ros(self) -> str:
        """What the controller must get from or give to a topic, or '' for a whole bench."""
        controller = self.controller
        missing = {
            "the inputs": not self.inputs,
            "the cost": not (self.costs or controller["cost.formula"]),
            "the limited signals": controller.signals
            and not (self.signals or controller["constraint.formula"]),
            "the feedback": controller["feedback.topic"] and not self.reads_back,
            "the trial": has_trials(controller),
        }
        missing |= {f"the signal {n}": n not in self.named for n in controller.formulas.names}
        return " or ".join(name for name, is_missing in missing.items() if is_missing)

    @property
    def missing(self) -> str:
        """Say what must be installed, or return ''."""
        if any(i.is_epics for i in self.instruments) and not importlib.util.find_spec("aioca"):
            return "EPICS needs aioca, which is not installed; run `pip install aioca`"
        return visa.missing() if self._needs_visa else ""

    def resource_manager(self) -> Any:
        """Return PyVISA's, or None if all is EPICS. Raise ValueError if something is missing."""
        if self.missing:
            raise ValueError(self.missing)
        return visa.resource_manager() if self._needs_visa else None

    def as_written(self, control: Sequence[float]) -> list[float]:
        """Return what the commands send for `control`, or raise ValueError."""
        return as_written([each.command for each in self.inputs], self.controller, control)

    def longest_wait(self, instrument: Instrument) -> float:
        usual = min(_SHARE_OF_TIMEOUT * self.controller["cost.timeout"], _LONGEST_WAIT)
        return float(instrument["wait_timeout"] or usual)

    @property
    def _needs_visa(self) -> bool:
        return not all(instrument.is_epics for instrument in self.instruments)

    def _in_order(self, key: str, order_key: str, count: int) -> list[tuple[Instrument, int]]:
        """Return each input's or signal's instrument, and its place in that one's list."""
        owners = [i for i in self.instruments if i[key]]
        places: dict[int, tuple[Instrument, int]] = {}
        for owner in owners:
            # ROS does not keep the order of a file's keys.
            if len(owners) > 1 and owner[order_key] is None:
                problem = f"must say which {order_key} are its own, as several have a `{key}`"
                raise owner.error(order_key, f"{problem}; they count from 0")
            length = len(listed(owner[key]))
            for place, index in enumerate(listed(owner[order_key]) or range(length)):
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
            if first != instrument.name and not instrument.is_epics:
                raise instrument.error("resource", f"is also that of {first}; make them one")
            if instrument.commands and self.reads_back and not instrument.read_back:
                raise instrument.error("read_back", "must be given for all inputs, or for none")
            if instrument.cost and instrument is not self.costs[0][0]:
                raise instrument.error("cost", f"is already read from {self.costs[0][0].name}")
        if self.costs and len(self.costs) != (size := self.controller["cost.size"]):
            problem = f"has length {len(self.costs)}, but cost.size is {size}"
            raise self.costs[0][0].error("cost", problem)
        has_cost = self.costs or self.named.keys() & set(self.controller.formulas.cost_names)
        is_shot = self.controller["trigger"] == "message" and not has_trials(self.controller)
        if has_cost and is_shot and not self.inputs:
            raise SettingError("trigger", "must be timer where no instrument has a `set`")
        variables = [(i, put.variable) for i, put, _ in self.inputs if isinstance(put, Put)]
        for instrument, variable in variables:
            if [name for _, name in variables].count(variable) > 1:
                raise instrument.error("set", f"{variable} is given for two inputs")

    def _check_signals(self) -> None:
        owners: dict[str, str] = {}
        for instrument, signal in signal_queries(self.values):
            if (first := owners.setdefault(signal, instrument)) != instrument:
                problem = f"is already read from {first}; give the signals different names"
                raise SettingError(f"{PREFIX}{instrument}.read.{signal}", problem)
        for key, queries in (("cost", self.costs), ("constraint", self.signals)):
            if queries and self.controller[f"{key}.formula"]:
                problem = f"does not go with {key}.formula; name the signal under `read`"
                raise queries[0][0].error(key, problem)

    def _check_topics(self) -> None:
        controller = self.controller
        for is_ours, names in (
            (self.inputs, ("control.node", "control.fields", "control.template")),
            (self.reads_back, ("feedback.field",)),
            (self.costs, ("cost.field",)),
            (self.signals, ("constraint.field",)),
            (self.named, [f"signals.{name}.field" for name in self.named]),
        ):
            for name in names:
                if is_ours and controller[name] not in (None, "data", ("data",)):
                    raise SettingError(name, "is for another driver's messages; leave it out")
        if self.inputs and controller["control.type"] != CONTROL_TYPE:
            raise SettingError("control.type", "is for another driver's messages; leave it out")
        if self.signals and len(set(controller["constraint.topic"])) > 1:
            raise SettingError("constraint.topic", "must be one topic for instruments' signals")
        topics = {"cost.topic": None if controller["cost.formula"] else controller["cost.topic"]}
        topics["feedback.topic"] = controller["feedback.topic"] if self.reads_back else None
        topics["constraint.topic"] = controller["constraint.topic"][0] if self.signals else None
        topics |= {f"signals.{n}.topic": controller[f"signals.{n}.topic"] for n in self.named}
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
            if (instrument["wait_timeout"] or 0) >= timeout:
                problem = f"a move may take longer than cost.timeout, {timeout:g} s; raise that"
                doubts.append(str(instrument.error("wait_timeout", problem)))
        if self.period >= timeout:
            doubts.append(f"instruments.period: is longer than cost.timeout, {timeout:g} s")
        for index, (instrument, command, _) in enumerate(self.inputs):
            try:
                if doubt := doubt_about_format(command, controller, index):
                    doubts.append(str(instrument.error("set", doubt)))
            except ValueError as error:
                raise instrument.error("set", str(error)) from None
        try:
            if self.inputs and controller.limits.safe:
                self.as_written(controller.limits.safe)
        except ValueError as error:
            raise SettingError("control.safe", str(error)) from None
        return doubts


def driver_settings(values: Mapping[str, Any]) -> DriverSettings | None:
    """Return the checked settings, or None if `values` name no instrument."""
    if not split_instruments(values)[1]:
        return None
    return DriverSettings({n: v for n, v in values.items() if not n.startswith("plant.")})


def _instrument_names(values: Mapping[str, Any]) -> list[str]:
    names = set()
    for parameter in values.keys() - {p.name for p in DRIVER_PARAMETERS}:
        parts = parameter.split(".")
        if len(parts) > 2 and not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", parts[1]):
            raise SettingError(PREFIX + parts[1], "must be a name of letters, digits and _")
        if parts[2:] == ["read"]:
            raise SettingError(parameter, 'needs a name for each signal, as in {power: "POW?"}')
        if len(parts) > 2:
            names.add(parts[1])
        elif len(parts) == 1 or any(p.name.endswith(f".{parts[1]}") for p in parameters_of("")):
            raise SettingError(
                parameter, "needs an instrument's name, as in instruments.meter.cost"
            )
    return sorted(names)


def _respelt(name: str, value: Any) -> Any:
    """Return a terminator with its control characters escaped, and RTS/CTS by our name for it."""
    if not isinstance(value, str) or ".read." in name:
        return value
    if name.endswith(".flow_control"):
        return re.sub(r"^(rts|xon|dtr)\W?(?=[a-z])", r"\1_", value.strip().lower())
    if name.endswith("_termination"):
        escaped = re.sub("[\0-\x1f]|^ +$", lambda m: _escaped(m[0]), value)
        return _SPELLINGS.get(escaped, escaped)
    return value


def _escaped(text: str) -> str:
    return text.encode("unicode_escape").decode().replace(" ", r"\x20")
