"""The settings of the loop around a controller. Only `rcesc_controller` acts on them."""

from __future__ import annotations

import re
from typing import Any

from rcesc_ros.parameters import Parameter, SettingError

CONTROL_TYPE = "std_msgs/msg/Float64MultiArray"

# fmt: off
#: What ties the controller to one rig. A simulation leaves these out.
RIG_PARAMETERS = (
    Parameter("trigger", str, "timer",
              "Step on a timer at `sample_time`, or once for each cost message.",
              choices=("timer", "message")),
    Parameter("cost.topic", str, "cost", "Where the cost comes from. Its publisher sets the type."),
    Parameter("cost.field", str, None,
              "The numeric fields that hold the cost, such as `wrench.force.z` or `effort[2]`.",
              per="list", unset="`data`"),
    Parameter("cost.settling_time", float, 0.0, "Seconds after each step whose costs are ignored.",
              at_least=0, live=True),
    Parameter("cost.statistic", str, "last",
              "How a step's samples become one cost. `std` measures an oscillation.",
              choices=("last", "mean", "median", "std")),
    Parameter("cost.window", float, None,
              "Take the statistic over this many seconds, even if they span several steps.",
              above=0, live=True, unset="since the last step"),
    Parameter("control.topic", str, "control", "Where the control goes."),
    Parameter("control.type", str, CONTROL_TYPE, "The control's message type."),
    Parameter("control.fields", str, None,
              "One numeric field for each input, such as `linear.x`; or one array for all.",
              per="list", unset="`data`"),
    Parameter("control.node", str, None, "Write the control to this node's parameters instead.",
              unset="use the topic"),
    Parameter("control.parameters", str, None,
              "One double parameter of `control.node` for each input.", per="list"),
    Parameter("control.write_timeout", float, 2.0,
              "Seconds that `control.node` may take to answer.", above=0, live=True),
    Parameter("state_file", str, None, "Keeps the operating point, for a restart to resume at.",
              unset="no file"),
)
LOOP_PARAMETERS = (
    Parameter("start_paused", bool, False, "Hold the start until `~/resume` is called."),
    Parameter("log_file", str, None, "A CSV file for one row per step. Never overwritten.",
              unset="no log"),
    Parameter("cost.timeout", float, None, "Seconds without a usable cost that count as a fault.",
              above=0, allow_infinite=True, live=True, unset="5 * sample_time, and at least 2"),
    *RIG_PARAMETERS,
)
# fmt: on

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_ROS_NAME = re.compile(rf"(~?/)?{_NAME}(/{_NAME})*")
_FIELD = re.compile(rf"{_NAME}(\[\d{{1,4}}\])?(\.{_NAME}(\[\d{{1,4}}\])?)*")
_MESSAGE_TYPE = re.compile(rf"({_NAME})/(?:msg/)?({_NAME})")


def check_ros_name(parameter: str, name: str) -> None:
    """Refuse what cannot name a topic, a node or a namespace."""
    if not _ROS_NAME.fullmatch(name):
        raise SettingError(parameter, f"{name!r} is not a ROS name such as rig or /lab/rig_2")


def complete_loop(values: dict[str, Any]) -> None:
    """Fill in the dependent defaults, and refuse settings that do not go together."""
    if values["cost.timeout"] is None:
        values["cost.timeout"] = max(5 * values["sample_time"], 2.0)
    _check_sampling(values)
    _check_names(values)
    _check_parameter_output(values)


def _check_sampling(values: dict[str, Any]) -> None:
    settling_time, sample_time = values["cost.settling_time"], values["sample_time"]
    if settling_time >= sample_time:
        problem = f"{settling_time:g} leaves no time to measure in a sample_time of {sample_time:g}"
        raise SettingError("cost.settling_time", problem)
    statistic = values["cost.statistic"]
    if values["trigger"] == "message" and statistic != "last" and not values["cost.window"]:
        problem = f"{statistic} needs a cost.window when every message is a step"
        raise SettingError("cost.statistic", problem)


def _check_names(values: dict[str, Any]) -> None:
    for name in ("cost.topic", "control.topic", "control.node"):
        if values[name] is not None:
            check_ros_name(name, values[name])
    if values["cost.topic"] == values["control.topic"]:
        raise SettingError("control.topic", "must differ from cost.topic")
    for name in ("cost.field", "control.fields"):
        for field in values[name] or ():
            if not _FIELD.fullmatch(field):
                raise SettingError(name, f"{field!r} is not a field such as linear.x or effort[2]")
    fields, size = len(values["cost.field"] or ()), values["cost.size"]
    if fields > size:
        raise SettingError("cost.field", f"has length {fields}, but cost.size is {size}")
    for name in ("control.fields", "control.parameters"):
        if len(set(values[name] or ())) < len(values[name] or ()):
            raise SettingError(name, "names the same target twice")
    message_type = _MESSAGE_TYPE.fullmatch(values["control.type"].strip())
    if not message_type:
        problem = f"{values['control.type']!r} is not a type such as geometry_msgs/msg/Twist"
        raise SettingError("control.type", problem)
    values["control.type"] = "/msg/".join(message_type.groups())


def _check_parameter_output(values: dict[str, Any]) -> None:
    if values["control.node"] and not values["control.parameters"]:
        raise SettingError("control.parameters", "must name what to write to control.node")
    if values["control.parameters"] and not values["control.node"]:
        raise SettingError("control.node", "must name the node that has control.parameters")
    if values["control.node"] and (
        values["control.fields"] or values["control.type"] != CONTROL_TYPE
    ):
        problem = "replaces the topic, so control.type and control.fields must be left out"
        raise SettingError("control.node", problem)
