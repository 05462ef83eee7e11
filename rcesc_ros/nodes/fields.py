"""Numeric fields of any message, named by paths such as `wrench.force.z` or `effort[knee]`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcesc_ros.nodes.message_types import Member, is_integer, member_of, message_class
from rcesc_ros.parameters import SettingError

__all__ = ["ElementMissing", "Field", "message_class"]

_PART = r"(\w+)(?:\[([^\[\]]+)\])?"
_PATH = re.compile(rf"{_PART}(\.{_PART})*")
_NUMBERS = ("double", "float", "boolean", "octet")
#: The lists of text that name the elements of the arrays beside and below them.
_NAME_LISTS = ("name", "joint_names", "dof_names", "interface_names", "names")
_GREATEST_INDEX = 9999


class ElementMissing(ValueError):
    """The message does not hold the named element: it is about other joints."""


@dataclass(frozen=True)
class Step:
    """One part of a path: a member, and maybe one of its elements, by index or by label."""

    member: Member
    index: int | None = None
    label: str | None = None
    #: Where the label is looked up: a list of the message at this depth of the path. Without a
    #: depth, each element has a `name` of its own.
    names_depth: int | None = None
    names_list: str = ""

    def names(self, owners: list[Any]) -> list[str]:
        """Return the elements' names, given the messages from the root down to this member."""
        if self.names_depth is None:
            return [element.name for element in getattr(owners[-1], self.member.name)]
        names: list[str] = getattr(owners[self.names_depth], self.names_list)
        return names


class Field:
    """A path that leads to a number, or to an array of numbers, in one type of message."""

    def __init__(self, parameter: str, message_type: Any, path: str) -> None:
        self.path = path
        self._parameter = parameter
        if not _PATH.fullmatch(path):
            raise SettingError(parameter, f"{path!r} is not a field such as linear.x or effort[2]")
        self.steps: list[Step] = []
        #: Whether the path ends at a whole array.
        self.is_array = False
        owners = [message_type]
        for name, selector in re.findall(_PART, path):
            step = self._step(owners, name, selector.strip() or selector)
            self.steps.append(step)
            self.is_array = step.member.is_array and not selector
            owners.append(step.member.message_type)
        last = self.steps[-1].member
        self.kind = last.kind
        #: For a whole array: its exact length, and its greatest.
        self.fixed_length, self.capacity = last.fixed_length, last.capacity
        if not (self.kind in _NUMBERS or is_integer(self.kind)):
            owner = last.message_type
            inside = f"; it has {', '.join(owner.get_fields_and_field_types())}" if owner else ""
            raise SettingError(parameter, f"{path} is a {self.kind}, not a number{inside}")

    def read(self, message: Any) -> list[float]:
        """Return the field's numbers, or raise ElementMissing or another ValueError."""
        owners = [message]
        for step in self.steps:
            value, index = getattr(owners[-1], step.member.name), step.index
            if step.label is not None:
                names = step.names(owners)
                if step.label not in names:
                    raise ElementMissing(f"the message has no {step.label}, {_only(names)}")
                index = names.index(step.label)
            if index is not None:
                if index >= len(value):
                    problem = f"has {len(value)} values, so there is no {self.path}"
                    raise ValueError(f"{step.member.name} {problem}")
                value = value[index]
            owners.append(value)
        values = value if self.is_array else (value,)
        return list(map(float, map(ord, values) if self.kind == "octet" else values))

    def write(self, message: Any, numbers: list[Any]) -> None:
        """Put numbers of this field's type into `message`, making room as needed."""
        owner, index = self.make_room(message)[-1]
        name = self.steps[-1].member.name
        if index is None:
            setattr(owner, name, numbers if self.is_array else numbers[0])
        else:
            getattr(owner, name)[index] = numbers[0]

    def make_room(self, message: Any) -> list[tuple[Any, int | None]]:
        """Add the elements and names that `message` lacks. Return each step's owner and index."""
        owners, indices = [message], []
        for step in self.steps:
            value, index = getattr(owners[-1], step.member.name), step.index
            element_type = step.member.message_type
            if step.label is not None:
                if step.label not in step.names(owners):
                    if step.names_depth is None:
                        value.append(element_type(name=step.label))
                    else:
                        step.names(owners).append(step.label)
                index = step.names(owners).index(step.label)
            if index is not None:
                if index >= len(value):
                    value.extend((element_type or int)() for _ in range(index + 1 - len(value)))
                value = value[index]
            owners.append(value)
            indices.append(index)
        return list(zip(owners, indices))

    def writable_range(self, low: float, high: float) -> tuple[float, float]:
        """Return the least and the greatest value within the bounds that the field can hold."""
        if self.kind == "double":
            return low, high
        if self.kind == "float":
            least, greatest = _float32_at_least(low), -_float32_at_least(-high)
        elif is_integer(self.kind):
            limits = np.iinfo(self.kind)
            least = math.ceil(max(low, int(limits.min)))
            greatest = math.floor(min(high, int(limits.max)))
        else:
            raise SettingError(self._parameter, f"{self.path} is a {self.kind}, not a number")
        if least > greatest:
            problem = f"{self.path}, a {self.kind}, can hold no value from {low:g} to {high:g}"
            raise SettingError(self._parameter, problem)
        return least, greatest

    def _step(self, owners: list[Any], name: str, selector: str) -> Step:
        if owners[-1] is None or self.is_array:
            last = self.steps[-1].member
            problem = "needs an [index]" if self.is_array else f"is a {last.kind}, without fields"
            raise SettingError(self._parameter, f"in {self.path}, {last.name} {problem}")
        member = member_of(self._parameter, owners[-1], name)
        if not selector:
            return Step(member)
        index = int(selector) if re.fullmatch(r"-?[0-9]{1,20}", selector) else None
        if not member.is_array or not 0 <= (index or 0) < min(member.capacity, _GREATEST_INDEX + 1):
            problem = f"{name} is a {member.declaration}, so has no {name}[{selector}]"
            raise SettingError(self._parameter, problem)
        if index is not None:
            return Step(member, index)
        # Quotes tell a joint named 1 from the index 1.
        is_quoted = len(selector) > 2 and selector[0] == selector[-1] and selector[0] in "'\""
        label = selector[1:-1] if is_quoted else selector
        if member.message_type and _declared(member.message_type, "name") == "string":
            return Step(member, label=label)
        # A trajectory's points are one for each time, not one for each joint.
        if name != "points" and member.fixed_length is None:
            for depth in reversed(range(len(owners))):
                for names in _NAME_LISTS:
                    if _declared(owners[depth], names).startswith("sequence<string"):
                        return Step(member, label=label, names_depth=depth, names_list=names)
        problem = f"{owners[0].__name__} does not name the elements of {name}"
        raise SettingError(self._parameter, f"in {self.path}, {problem}; use an index, as in [0]")


def _declared(message_type: Any, name: str) -> str:
    return str(message_type.get_fields_and_field_types().get(name, ""))


def _only(names: list[str]) -> str:
    shown = ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)
    return f"only {shown}" if names else "and names nothing"


def _float32_at_least(value: float) -> float:
    # ROS checks float32 fields against a limit just below the type's own.
    nearest = np.float32(min(max(value, -3.4e38), 3.4e38))
    if float(nearest) < value:
        nearest = np.nextafter(nearest, np.float32(np.inf))
    return float(nearest)
