"""Checks the control's message: with the node's own code where ROS is there, else by its paths."""

from __future__ import annotations

import importlib.util
import re

from rcesc_ros.core.loop_settings import CONTROL_TYPE
from rcesc_ros.core.settings import Settings

_UNCHECKED = "without ROS, control.type, control.fields and control.template are not checked"


def check_message(settings: Settings) -> tuple[list[str], list[str]]:
    """Return warnings and notes, or raise SettingError."""
    is_shaped = settings["control.fields"] or settings["control.template"]
    if not is_shaped and settings["control.type"] == CONTROL_TYPE:
        return [], []
    if importlib.util.find_spec("rclpy") is None:
        return _gaps(settings), [_UNCHECKED]
    from rcesc_ros.nodes.control_message import check_control_message

    return check_control_message(settings), []


def _gaps(settings: Settings) -> list[str]:
    if settings["control.template"]:
        return []
    indices: dict[str, set[int]] = {}
    for path in settings["control.fields"] or ():
        for element in re.finditer(r"\[(\d+)\]", path):
            indices.setdefault(path[: element.start()], set()).add(int(element[1]))
    return [
        f"control.fields: every control also sends zero to the rest of {array}; "
        "set control.template"
        for array, given in indices.items()
        if len(given) <= max(given)
    ]
