"""The declarations of `instruments.*`, and their split from the controller's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rcesc_ros.parameters import Parameter

DRIVER = "instrument_driver"
PREFIX = "instruments."
TERMINATORS = {"lf": "\n", "cr": "\r", "crlf": "\r\n", "none": ""}

# fmt: off
DRIVER_PARAMETERS = (
    Parameter("instruments.period", float, None, "Seconds from one reading to the next.",
              at_least=0.001, at_most=1e6, unset="sample_time / 10, within 0.01 and 1"),
    Parameter("instruments.controller_timeout", float, 5.0,
              "Seconds without a sign of the controller, after which `control.safe` is set.",
              at_least=2, allow_infinite=True),
)
_OF_EACH = (
    Parameter("resource", str, None, "Its VISA address, such as `TCPIP::10.0.0.5::5025::SOCKET`.",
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
              "The unit that `set` takes, to which `read_back` is converted: one, or one each.",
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
    Parameter("read_termination", str, "lf", "What ends its replies.", choices=tuple(TERMINATORS)),
    Parameter("write_termination", str, "lf", "What ends a command.", choices=tuple(TERMINATORS)),
    Parameter("baud_rate", int, None, "The speed of a serial port.", above=0, at_most=1e8,
              unset="9600"),
)
# fmt: on


def parameters_of(instrument: str) -> tuple[Parameter, ...]:
    return tuple(replace(p, name=f"{PREFIX}{instrument}.{p.name}") for p in _OF_EACH)


#: For the reference.
INSTRUMENT_PARAMETERS = DRIVER_PARAMETERS + parameters_of("NAME")


def split_instruments(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the controller's values and the instruments'. A read-back turns feedback on."""
    own = {name: v for name, v in values.items() if name.partition(".")[0] + "." == PREFIX}
    others = {name: value for name, value in values.items() if name not in own}
    if any(name.endswith(".read_back") and _is_set(value) for name, value in own.items()):
        topic = others.get("feedback.topic")
        others["feedback.topic"] = topic if _is_set(topic) else "feedback"
    return others, own


def _is_set(value: Any) -> bool:
    return not isinstance(value, str | None) or Parameter("", str, None, "").read(value) is not None
