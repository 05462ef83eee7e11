"""Parameter values as ROS's own YAML parser (rcl) reads them, which is not as PyYAML does."""

from __future__ import annotations

import json
import re
from typing import Any

import yaml

from rcesc_ros.files.yaml_text import compose

_TRUE = {"Y", "y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON"}
_FALSE = {"N", "n", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF"}
_DECIMAL = re.compile(r"[-+]?(0|[1-9][0-9]*)")
_OCTAL = re.compile(r"[-+]?0[0-7]+")
_HEXADECIMAL = re.compile(r"[-+]?0[xX][0-9a-fA-F]+")
_FLOAT = re.compile(
    r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.?inf|infinity|\.?nan)", re.I
)
_KIND_NAMES = {bool: "booleans", int: "integers", float: "decimals", str: "text"}


def read_value(node: yaml.Node) -> tuple[Any, str]:
    """Return a scalar's or a list's value, and why ROS would reject it, if it would."""
    if isinstance(node, yaml.ScalarNode):
        if not node.value and not node.style:
            return None, "has no value, which ROS rejects; give one or remove the line"
        return _read_scalar(node), ""
    if not isinstance(node, yaml.SequenceNode) or not all(
        isinstance(item, yaml.ScalarNode) for item in node.value
    ):
        raise ValueError("must be a plain value or a flat list; ROS would flatten or reject this")
    values = [_read_scalar(item) for item in node.value]
    if not values:
        return values, "is an empty list, to which ROS can give no type; leave it out"
    kinds = {type(value) for value in values}
    if len(kinds) == 1:
        return values, ""
    names = " and ".join(sorted(_KIND_NAMES[kind] for kind in kinds))
    if kinds == {int, float}:
        values = [float(value) for value in values]
    else:
        values = [item.value for item in node.value]
    return values, f"mixes {names} in a list, which ROS rejects; write {write_value(values)}"


def read_assignment(assignment: str) -> tuple[str, Any, str]:
    """Read `name:=value`. Return the name, the value, and why ROS would reject it."""
    name, separator, text = assignment.partition(":=")
    if not separator or not name:
        raise ValueError(f"{assignment!r} must have the form name:=value")
    try:
        [node] = compose(text, name) or [yaml.ScalarNode("", "")]
        return name, *read_value(node)
    except ValueError:
        raise ValueError(f"{name}: {text!r} is not a number, a [list] or quoted text") from None


def write_value(value: Any) -> str:
    """Return YAML that ROS reads back as exactly `value`."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(write_value, value))}]"
    if isinstance(value, float):
        # Other readers of YAML take 1e-05 for text.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value)).replace("inf", ".inf")
    return json.dumps(value, ensure_ascii=False)


def _read_scalar(node: yaml.ScalarNode) -> bool | int | float | str:
    text: str = node.value
    if node.style in ("'", '"'):
        return text
    if text in _TRUE or text in _FALSE:
        return text in _TRUE
    for pattern, base in ((_DECIMAL, 10), (_OCTAL, 8), (_HEXADECIMAL, 16)):
        if pattern.fullmatch(text) and len(text) < 19:
            return int(text, base)
    if _FLOAT.fullmatch(text):
        return float(text.lower().replace(".inf", "inf").replace(".nan", "nan"))
    return text
