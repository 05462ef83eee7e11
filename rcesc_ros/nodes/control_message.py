"""Puts a control into the fields of any message."""

from __future__ import annotations

import math
from typing import Any

from std_msgs.msg import Header

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.control_layout import lay_out
from rcesc_ros.nodes.fields import Field, message_class
from rcesc_ros.nodes.message_types import is_integer
from rcesc_ros.nodes.template import Template
from rcesc_ros.parameters import SettingError

_TRAJECTORIES = ("JointTrajectory", "MultiDOFJointTrajectory")
_MOST_PATHS_SHOWN = 8


class ControlMessage:
    """Raises ValueError if the settings do not fit the message's type. It needs no node."""

    def __init__(self, settings: Settings) -> None:
        self.type = message_class("control.type", settings["control.type"])
        paths = settings["control.fields"] or ["data"]
        self._fields = [Field("control.fields", self.type, path) for path in paths]
        self._is_plain = all(field.kind == "double" for field in self._fields)
        self._roundings: list[_Rounding] = []
        self.retune(settings)
        template = Template(self.type, settings["control.template"])
        left_at_zero = lay_out(template, self._fields, settings.inputs)
        self._message = template.message
        self._stamps = template.stamps + _own_stamp(template)
        #: What the rig would be sent that the user may not expect, or ''.
        self.warning = "; ".join(_zero_warning(left_at_zero) + _trajectory_warnings(template))

    def retune(self, settings: Settings) -> None:
        """Take up new bounds, or raise ValueError and change nothing."""
        fields = self._fields * (settings.inputs // len(self._fields))
        bounds = zip(fields, settings["control.min"], settings["control.max"])
        roundings = [_Rounding(field, low, high) for field, low, high in bounds]
        for rounding, safe in zip(roundings, settings["control.safe"] or ()):
            rounding.check_safe(safe)
        for index, field in enumerate(fields if settings.limits.rules else ()):
            if is_integer(field.kind) and not settings.limits.is_whole(index):
                problem = f"must be whole, like control.min, for the integer {field.path}"
                raise SettingError("control.step", f"{problem}, or rounding could break a rule")
        self._roundings = roundings

    def holding(self, control: list[float], clock: Any) -> Any:
        """Return the message for `control`. The next call changes it."""
        message = self._message
        if not self._is_plain:
            control = [rounded(value) for rounded, value in zip(self._roundings, control)]
        if len(self._fields) == 1:
            self._fields[0].write(message, control)
        else:
            for field, value in zip(self._fields, control):
                field.write(message, [value])
        for owner, name in self._stamps:
            setattr(owner, name, clock.now().to_msg())
        return message


class _Rounding:
    """Rounds a value to its field's type. What was within the bounds stays within them."""

    def __init__(self, field: Field, low: float, high: float) -> None:
        self._field, self._low, self._high = field, low, high
        self._within_bounds = field.writable_range(low, high)
        self._within_type = field.writable_range(-math.inf, math.inf)

    def __call__(self, value: float) -> float:
        # control.safe, and the way back from it, may lie outside the bounds.
        is_within = self._low <= value <= self._high
        least, greatest = self._within_bounds if is_within else self._within_type
        return min(max(round(value) if isinstance(least, int) else value, least), greatest)

    def check_safe(self, value: float) -> None:
        if not self._within_type[0] <= value <= self._within_type[1]:
            problem = f"{self._field.path}, a {self._field.kind}, cannot hold {value:g}"
            raise SettingError("control.safe", problem)


def check_control_message(settings: Settings) -> list[str]:
    """Return the warnings about the control's message, or raise the node's own refusal."""
    warning = "" if settings["control.node"] else ControlMessage(settings).warning
    return [warning] if warning else []


def _own_stamp(template: Template) -> list[tuple[Any, str]]:
    """A trajectory's stamp is its start, and zero means "on arrival", whatever the clocks say."""
    header = getattr(template.message, "header", None)
    if type(template.message).__name__ in _TRAJECTORIES or "header.stamp" in template.given:
        return []
    return [(header, "stamp")] if isinstance(header, Header) else []


def _zero_warning(paths: list[str]) -> list[str]:
    if not paths:
        return []
    shown = ", ".join(paths[:_MOST_PATHS_SHOWN]) + ", ..." * (len(paths) > _MOST_PATHS_SHOWN)
    return [f"control.fields: every control also sends zero to {shown}; set control.template"]


def _trajectory_warnings(template: Template) -> list[str]:
    message = template.message
    if type(message).__name__ not in _TRAJECTORIES:
        return []
    warnings = []
    if not message.joint_names:
        warnings.append("control.template: a trajectory without joint_names is rejected")
    if not any(p.time_from_start.sec or p.time_from_start.nanosec for p in message.points):
        warnings.append("control.template: without a time_from_start, each move is a jump")
    return warnings
