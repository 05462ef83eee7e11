"""A message, a request or a goal from the YAML that `ros2 topic pub` takes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import yaml

from rcesc_ros.nodes.message_types import Member, is_integer, member_of
from rcesc_ros.parameters import Parameter, SettingError

_BOOLEAN = Parameter("a field", bool, None, "")
_GREATEST_FLOAT32 = 3.4e38


def read_fields(text: str | None, name: str) -> yaml.Node | None:
    """Return the YAML of the parameter `name`, or refuse what could fit no type of message."""
    text = text or ""
    if ":\N{NO-BREAK SPACE}" in text or ",\N{NO-BREAK SPACE}" in text:
        raise SettingError(name, "has a no-break space after a colon or comma; retype it")
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        problem = " ".join(str(getattr(error, "problem", None) or error).split())
        raise SettingError(name, f"is not YAML: {problem}") from None
    return root


class Template:
    """Each value is read as its field's type, so a joint may be named `1` or `on`."""

    def __init__(self, message_type: Any, text: str | None, name: str = "control.template") -> None:
        """`name` is the parameter that holds `text`."""
        self.message, self._name = message_type(), name
        #: The paths that the text sets, with indices: `points`, `points[0]`, `points[0].effort`...
        self.given: set[str] = set()
        #: The message and the field of each time that is to be `now`.
        self.stamps: list[tuple[Any, str]] = []
        if (root := read_fields(text, name)) is not None:
            self._fill(self.message, root, "")

    def _fill(self, message: Any, node: yaml.Node, path: str) -> None:
        if not isinstance(node, yaml.MappingNode):
            example = next(iter(message.get_fields_and_field_types()), "name")
            problem = f"must give the fields of a {type(message).__name__}, as {{{example}: ...}}"
            raise SettingError(self._name, f"{path} {problem}".strip())
        for key, value in node.value:
            name = self._text(key, "a field's name")
            if ":" in name:
                raise SettingError(self._name, f"{name!r} needs a space after the colon")
            member = member_of(self._name, type(message), name)
            place = f"{path}.{name}".lstrip(".")
            if place in self.given:
                raise SettingError(self._name, f"{place} is given twice")
            self.given.add(place)
            if (member.declaration, value.value) == ("builtin_interfaces/Time", "now"):
                self.stamps.append((message, name))
            elif (member.declaration, value.value) == ("std_msgs/Header", "auto"):
                self.stamps.append((getattr(message, name), "stamp"))
            else:
                read = self._array if member.is_array else self._element
                setattr(message, name, read(member, value, place))

    def _array(self, member: Member, node: yaml.Node, path: str) -> list[Any]:
        if not isinstance(node, yaml.SequenceNode):
            raise SettingError(self._name, f"{path} must be a list in [brackets]")
        count = len(node.value)
        if count > member.capacity or member.fixed_length not in (None, count):
            raise SettingError(self._name, f"{path} takes {member.capacity:g} values, not {count}")
        places = [f"{path}[{index}]" for index in range(count)]
        self.given.update(places)
        return [self._element(member, item, place) for item, place in zip(node.value, places)]

    def _element(self, member: Member, node: yaml.Node, path: str) -> Any:
        if member.message_type:
            message = member.message_type()
            self._fill(message, node, path)
            return message
        text = self._text(node, path)
        try:
            return _value(member.kind, text)
        except ValueError:
            raise SettingError(self._name, f"{path}, a {member.kind}, cannot be {text!r}") from None

    def _text(self, node: yaml.Node, what: str) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise SettingError(self._name, f"{what} must be a single value")
        return str(node.value)


def _value(kind: str, text: str) -> Any:
    if kind.endswith("string"):
        return text
    if kind == "boolean":
        if (answer := _BOOLEAN.read(text)) is None:
            raise ValueError
        return answer
    if kind == "octet":
        return bytes([_value("uint8", text)])
    if is_integer(kind):
        try:
            whole = int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            if not float(text).is_integer():
                raise
            whole = int(float(text))
        if not np.iinfo(kind).min <= whole <= np.iinfo(kind).max:
            raise ValueError
        return whole
    # Some drivers take NaN to mean "leave this one alone".
    number = float(text.lower().replace(".nan", "nan").replace(".inf", "inf"))
    if kind == "float" and _GREATEST_FLOAT32 < abs(number) < math.inf:
        raise ValueError
    return number
