"""The settings of the loop around a search."""

from __future__ import annotations

import re
from typing import Any

from rcesc_ros.core.targets import read_targets
from rcesc_ros.core.trial_settings import TRIAL_PARAMETERS, has_trials
from rcesc_ros.parameters import Parameter, SettingError, check_ros_name

CONTROL_TYPE = "std_msgs/msg/Float64MultiArray"

# fmt: off
#: What ties the loop to one rig.
RIG_PARAMETERS = (
    Parameter("trigger", str, "timer",
              "Step on a timer at `sample_time`, or once for each cost message.",
              choices=("timer", "message")),
    Parameter("cost.topic", str, "cost", "Where the cost comes from. Its publisher sets the type."),
    Parameter("cost.field", str, None,
              "The numeric fields that hold the cost, such as `wrench.force.z` or `effort[knee]`.",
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
    Parameter("control.template", str, None,
              "The rest of the control's message, as text in the YAML of `ros2 topic pub`.",
              unset="zeros"),
    Parameter("control.repeat_rate", float, 0.0,
              "Hz at which the control is repeated between steps, for a driver that times out.",
              at_least=0, at_most=1000, live=True),
    Parameter("control.node", str, None, "Write the control to this node's parameters instead.",
              unset="use the topic"),
    Parameter("control.parameters", str, None,
              "One numeric parameter for each input: `kp` of `control.node`, `servo:kp`, or "
              "`servo:gains[0]`.", per="list"),
    Parameter("control.write_timeout", float, 2.0,
              "Seconds that `control.node` may take to answer.", above=0, live=True),
    Parameter("feedback.topic", str, None,
              "Where the measured inputs come from. Nothing is sent until they have been read.",
              unset="not measured"),
    Parameter("feedback.field", str, None,
              "One numeric field for each input, such as `position[knee]`; or one array for all.",
              per="list", unset="`data`"),
    Parameter("feedback.tolerance", float, None,
              "A cost counts only while the measured input is this near to its control.",
              per="input", at_least=0, allow_infinite=True, live=True, unset="do not wait"),
    Parameter("constraint.topic", str, "constraint",
              "Where the limited signals come from: one topic for all, or one each.", per="list"),
    Parameter("constraint.field", str, None,
              "One numeric field for each limited signal; or one array for all.",
              per="list", unset="`data`"),
    Parameter("state_file", str, None, "Keeps the operating point, for a restart to resume at.",
              unset="no file"),
    *TRIAL_PARAMETERS,
)
#: Those of them that say when a reading counts, and so can be rehearsed on a simulated plant.
SAMPLING = ("trigger", "cost.settling_time", "cost.statistic", "cost.window", "feedback.topic",
            "feedback.tolerance")
LOOP_PARAMETERS = (
    Parameter("start_paused", bool, False, "Hold the start until `~/resume` is called."),
    Parameter("budget", int, None,
              "The most samples, after which the search finishes at the best setting.",
              at_least=1, live=True, unset="no end"),
    Parameter("on_hold", str, "watch",
              "When the search holds: watch for a change, or finish with a result.",
              choices=("watch", "finish"), live=True),
    Parameter("on_exit", str, "stay", "Where shutdown leaves the rig, without `control.safe`.",
              choices=("stay", "best", "start"), live=True),
    Parameter("result_file", str, None, "Receives the answer, as a ROS parameter file.",
              unset="no file"),
    Parameter("log_file", str, None, "A CSV file for one row per step. Never overwritten.",
              unset="no log"),
    Parameter("study_file", str, None,
              "A run log that is learnt from if it exists, and then continued.", unset="no study"),
    Parameter("cost.timeout", float, None, "Seconds without a usable cost that count as a fault.",
              above=0, allow_infinite=True, live=True, unset="5 * sample_time, and at least 2"),
    *RIG_PARAMETERS,
)
# fmt: on

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
# An index, or a joint's name: any text that does not look like a mistaken index, as -1 or 0:2 do.
_ELEMENT = r"\[(\d{1,4}|(?![-+\d:.,\s]*\])[^\[\]\x00-\x1f]+)\]"
_FIELD = re.compile(rf"{_NAME}({_ELEMENT})?(\.{_NAME}({_ELEMENT})?)*")
_MESSAGE_TYPE = re.compile(rf"({_NAME})/(?:msg/)?({_NAME})")


def check_field(parameter: str, field: str) -> None:
    """Refuse what cannot name a field of a message."""
    if not _FIELD.fullmatch(field):
        raise SettingError(parameter, f"{field!r} is not a field such as linear.x or effort[2]")


def complete_loop(values: dict[str, Any]) -> None:
    """Fill in the dependent defaults, and refuse settings that do not go together."""
    if values["cost.timeout"] is None:
        values["cost.timeout"] = max(5 * values["sample_time"], 2.0)
    for name in ("feedback.field", "constraint.topic", "constraint.field"):
        if isinstance(values[name], str):
            values[name] = (values[name],)
    _check_sampling(values)
    _check_names(values)
    _check_parameter_output(values)
    _check_feedback(values)
    _check_signals(values)


def _check_sampling(values: dict[str, Any]) -> None:
    settling_time, sample_time = values["cost.settling_time"], values["sample_time"]
    if settling_time >= sample_time and not has_trials(values):
        problem = f"{settling_time:g} leaves no time to measure in a sample_time of {sample_time:g}"
        raise SettingError("cost.settling_time", problem)
    statistic = values["cost.statistic"]
    is_single = values["trigger"] == "message" and not has_trials(values)
    if is_single and statistic != "last" and not values["cost.window"]:
        problem = f"{statistic} needs a cost.window when every message is a step"
        raise SettingError("cost.statistic", problem)
    if values["trigger"] == "message" and values["control.repeat_rate"]:
        problem = "must be 0 with trigger: message, where each control may fire a shot"
        raise SettingError("control.repeat_rate", problem)


def _check_names(values: dict[str, Any]) -> None:
    calls = ("trial.reset", "trial.service", "trial.action")
    for name in ("cost.topic", "control.topic", "control.node", "feedback.topic", *calls):
        if values[name] is not None:
            check_ros_name(name, values[name])
    for topic in values["constraint.topic"]:
        check_ros_name("constraint.topic", topic)
    for name in ("cost.topic", "feedback.topic"):
        if values[name] == values["control.topic"]:
            raise SettingError("control.topic", f"must differ from {name}")
    for name in ("cost.field", "control.fields", "feedback.field", "constraint.field"):
        for field in values[name] or ():
            check_field(name, field)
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
    for target in read_targets(values, has_node=bool(values["control.node"])):
        # From here on, control.node tells whether the inputs are parameters.
        values["control.node"] = values["control.node"] or target.node
    if values["control.node"] and (
        values["control.fields"] or values["control.type"] != CONTROL_TYPE
    ):
        problem = "replaces the topic, so control.type and control.fields must be left out"
        raise SettingError("control.node", problem)
    for name in ("control.template", "control.repeat_rate"):
        if values["control.node"] and values[name]:
            raise SettingError(name, "is for a topic, and control.node replaces the topic")


def _check_feedback(values: dict[str, Any]) -> None:
    if values["feedback.topic"] is None:
        if values["feedback.field"]:
            raise SettingError("feedback.topic", "must name the topic that has feedback.field")
        if values["feedback.tolerance"]:
            raise SettingError("feedback.topic", "must be set for feedback.tolerance to apply")
    fields, inputs = len(values["feedback.field"] or ()), len(values["control.initial"])
    if fields > 1 and fields != inputs:
        problem = f"has length {fields}, but the number of inputs is {inputs}"
        raise SettingError("feedback.field", problem)


def _check_signals(values: dict[str, Any]) -> None:
    signals, topics = len(values["constraint.min"]), values["constraint.topic"]
    for name, is_given in (
        ("constraint.topic", topics != ("constraint",)),
        ("constraint.field", values["constraint.field"] is not None),
    ):
        if is_given and not signals:
            raise SettingError(
                name, "has no limit to go with; set constraint.min or constraint.max"
            )
        if is_given and len(values[name]) not in (1, signals):
            problem = f"has length {len(values[name])}, but there are {signals} limited signals"
            raise SettingError(name, problem)
    if signals and values["control.topic"] in topics:
        raise SettingError("control.topic", "must differ from constraint.topic")
