"""The declarations of `instruments.*`, and their split from the controller's parameters."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.commands import Command
from rcesc_ros.instruments.rounding import with_grid
from rcesc_ros.parameters import Parameter

DRIVER = "instrument_driver"
PREFIX = "instruments."
TERMINATORS = {"lf": "\n", "cr": "\r", "crlf": "\r\n", "lfcr": "\n\r", "none": ""}

# fmt: off
DRIVER_PARAMETERS = (
    Parameter("instruments.period", float, None, "Seconds from one reading to the next.",
              at_least=0.001, at_most=1e6, unset="sample_time / 10, within 0.01 and 1"),
    Parameter("instruments.controller_timeout", float, 5.0,
              "Seconds without a sign of the controller, after which `control.safe` is set.",
              at_least=2, allow_infinite=True),
)
_OF_EACH = (
    Parameter("resource", str, None,
              "Its VISA address, such as `TCPIP::10.0.0.5::5025::SOCKET`; or `EPICS`.",
              unset="required"),
    Parameter("set", str, None, "A command for each of its inputs, with `{}` for the number.",
              per="list", unset="no inputs"),
    Parameter("read_back", str, None, "A query for each command in `set`: the feedback.",
              per="list", unset="not read"),
    Parameter("cost", str, None, "A query for the cost, or one for each of its components.",
              per="list", unset="no cost"),
    Parameter("constraint", str, None, "A query for each of its limited signals.",
              per="list", unset="no signals"),
    Parameter("inputs", int, None, "Which input each command in `set` is for, from 0.",
              per="list", at_least=0, unset="all, in order"),
    Parameter("signals", int, None, "Which signal each query in `constraint` is for, from 0.",
              per="list", at_least=0, unset="all, in order"),
    Parameter("unit", str, None,
              "The unit that `set` takes, for all of `read_back` or each; then other replies'.",
              per="list", unset="one without a prefix"),
    Parameter("setup", str, None, "Commands to send each time that it is connected.",
              per="list", unset="none"),
    Parameter("error_query", str, None,
              "Asked after commands, such as `SYST:ERR?`. A code other than 0 is a refusal.",
              unset="not asked"),
    Parameter("identify", str, "*IDN?",
              "A query with a fixed reply in words, which keeps replies in step; or `none`."),
    Parameter("timeout", float, 1.0, "Seconds that it may take to answer.",
              at_least=0.01, at_most=3600),
    Parameter("read_termination", str, "lf",
              "What ends its replies: `lf`, `cr`, `crlf`, `none`, or any text, such as `>`."),
    Parameter("write_termination", str, "lf", "What ends a command, in the same way."),
    Parameter("baud_rate", int, None, "The speed of a serial port.", above=0, at_most=1e8,
              unset="9600"),
    Parameter("data_bits", int, None, "Of a serial port.", at_least=5, at_most=8, unset="8"),
    Parameter("parity", str, "none", "Of a serial port.", choices=("none", "odd", "even")),
    Parameter("stop_bits", float, None, "Of a serial port: 1, 1.5 or 2.", unset="1"),
    Parameter("flow_control", str, "none", "Of a serial port.",
              choices=("none", "rts_cts", "xon_xoff", "dtr_dsr")),
    Parameter("delay", float, 0.0, "The least seconds between any two commands.",
              at_least=0, at_most=60),
    Parameter("acknowledge", str, None, "The line that follows each command, such as `OK`.",
              unset="none is expected"),
    Parameter("pattern", str, None, "The form of its replies, with `{}` for the number: `R{}`.",
              per="list", unset="the usual forms"),
    Parameter("wait_until", str, None, "What shows that a move is over, such as `1MD? == 1`.",
              per="list", unset="no waiting"),
    Parameter("wait_timeout", float, None, "Seconds that `wait_until` or an EPICS put may take.",
              above=0, at_most=1e5, unset="0.9 * cost.timeout"),
    Parameter("clear", bool, False,
              "Whether it gets a device clear at each connection and after a timeout."),
)
_READ = Parameter("read", str, None, "The query for the named signal SIGNAL.", unset="no signal")
# fmt: on
_SIGNAL_QUERY = re.compile(rf"{re.escape(PREFIX)}([^.]+)\.read\.([^.]+)")


def parameters_of(instrument: str, signals: Iterable[str] = ()) -> tuple[Parameter, ...]:
    own = _OF_EACH + tuple(replace(_READ, name=f"read.{signal}") for signal in signals)
    return tuple(replace(p, name=f"{PREFIX}{instrument}.{p.name}") for p in own)


#: For the reference.
INSTRUMENT_PARAMETERS = DRIVER_PARAMETERS + parameters_of("NAME", ["SIGNAL"])


def is_epics(resource: Any) -> bool:
    return isinstance(resource, str) and resource.strip().upper() == "EPICS"


def listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else () if value is None else (value,)


def signal_queries(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the instrument and the signal of each `instruments.NAME.read.SIGNAL` that is set."""
    matches = [_SIGNAL_QUERY.fullmatch(name) for name in sorted(values) if _is_set(values[name])]
    return [(match[1], match[2]) for match in matches if match]


def split_instruments(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the controller's values, with what the instruments imply, and the instruments'."""
    own = {name: v for name, v in values.items() if name.partition(".")[0] + "." == PREFIX}
    others = {name: value for name, value in values.items() if name not in own}
    if not own:
        return others, own
    implied = {f"signals.{name}.topic": f"signals/{name}" for _, name in signal_queries(own)}
    if any(re.fullmatch(r"[^.]+\.[^.]+\.read_back", n) and _is_set(v) for n, v in own.items()):
        implied["feedback.topic"] = "feedback"
    others |= {name: value for name, value in implied.items() if not _is_set(others.get(name))}
    # Whoever reads the values next names their mistakes.
    with contextlib.suppress(ValueError):
        controller = {n: v for n, v in others.items() if not n.startswith("plant.")}
        others |= with_grid(controller, _commands(own))
        waits = _values_of("wait_timeout", own).values()
        if waits and not _is_set(others.get("cost.timeout")):
            others["cost.timeout"] = Settings(controller)["cost.timeout"] + max(waits)
    return others, own


def _values_of(key: str, own: Mapping[str, Any]) -> dict[str, Any]:
    """Return one key's value for each instrument that has it."""
    parameter = next(p for p in _OF_EACH if p.name == key)
    keys = {name: name.split(".") for name in own}
    values = {k[1]: parameter.read(own[name]) for name, k in keys.items() if k[2:] == [key]}
    return {name: value for name, value in values.items() if value is not None}


def _commands(own: Mapping[str, Any]) -> dict[int, Command]:
    """Return the VISA commands, by the index of their input."""
    inputs, resources = _values_of("inputs", own), _values_of("resource", own)
    return {
        index: Command(text)
        for name, texts in _values_of("set", own).items()
        for index, text in zip(listed(inputs.get(name)) or range(len(texts)), listed(texts))
        if not is_epics(resources.get(name))
    }


def _is_set(value: Any) -> bool:
    return not isinstance(value, str | None) or Parameter("", str, None, "").read(value) is not None
