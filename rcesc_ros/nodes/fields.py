"""Numeric fields of any message, named by paths such as `wrench.force.z` or `effort[2]`."""

from __future__ import annotations

import importlib
import math
import re
from typing import Any

import numpy as np

from rcesc_ros.parameters import SettingError, did_you_mean

_FIELD_TYPE = re.compile(r"(?:sequence<)?([\w/]+)(?:<\d+>)?(?:, ?(\d+))?>?(?:\[(\d+)\])?")
_INTEGER = re.compile(r"u?int(8|16|32|64)")
_NUMBERS = ("double", "float", "boolean", "octet")


def message_class(parameter: str, type_name: str) -> Any:
    """Return the class of `package/msg/Name` or `package/Name`."""
    package, name = type_name.partition("/")[0], type_name.rpartition("/")[2]
    try:
        messages = importlib.import_module(f"{package}.msg")
    except ImportError:
        problem = f"the package of {type_name} is not installed, or its workspace is not sourced"
        raise SettingError(parameter, problem) from None
    known = [known for known in dir(messages) if not known.startswith("_")]
    if name not in known:
        raise SettingError(parameter, f"{package} has no message {name}{did_you_mean(name, known)}")
    return getattr(messages, name)


class Field:
    """A path that leads to a number, or to an array of numbers, in one type of message."""

    def __init__(self, parameter: str, message_type: Any, path: str) -> None:
        self.path = path
        self._parameter = parameter
        #: Each is an attribute, an index into it or None, and the class of its elements.
        self._steps: list[tuple[str, int | None, Any]] = []
        self.is_array = False
        #: For a whole array: its exact length, and its greatest.
        self.fixed_length: int | None = None
        self.capacity = math.inf
        self.kind = ""
        owner = message_type
        for part in path.split("."):
            owner = self._descend(owner, part)
        if not (self.kind in _NUMBERS or _INTEGER.fullmatch(self.kind)):
            inside = f"; it has {', '.join(owner.get_fields_and_field_types())}" if owner else ""
            raise SettingError(parameter, f"{path} is a {self.kind}, not a number{inside}")

    def read(self, message: Any) -> list[float]:
        """Return the field's numbers, or raise ValueError."""
        value = message
        for name, index, _ in self._steps:
            value = getattr(value, name)
            if index is not None:
                if index >= len(value):
                    raise ValueError(f"{name} has {len(value)} values, so there is no {self.path}")
                value = value[index]
        values = value if self.is_array else (value,)
        return list(map(float, map(ord, values) if self.kind == "octet" else values))

    def write(self, message: Any, numbers: list[Any]) -> None:
        """Put numbers of this field's type into `message`, lengthening its arrays as needed."""
        owner = message
        for step in self._steps[:-1]:
            name, index, element_type = step
            owner = getattr(owner, name)
            if index is not None:
                owner.extend(element_type() for _ in range(index + 1 - len(owner)))
                owner = owner[index]
        name, index, _ = self._steps[-1]
        if index is None:
            setattr(owner, name, numbers if self.is_array else numbers[0])
            return
        array = getattr(owner, name)
        if index >= len(array):
            array.extend([0] * (index + 1 - len(array)))
        array[index] = numbers[0]

    def writable_range(self, low: float, high: float) -> tuple[float, float]:
        """Return the least and the greatest value within the bounds that the field can hold."""
        if self.kind == "double":
            return low, high
        if self.kind == "float":
            least, greatest = _float32_at_least(low), -_float32_at_least(-high)
        elif _INTEGER.fullmatch(self.kind):
            limits = np.iinfo(self.kind)
            least = math.ceil(max(low, int(limits.min)))
            greatest = math.floor(min(high, int(limits.max)))
        else:
            raise SettingError(self._parameter, f"{self.path} is a {self.kind}, not a number")
        if least > greatest:
            problem = f"{self.path}, a {self.kind}, can hold no value from {low:g} to {high:g}"
            raise SettingError(self._parameter, problem)
        return least, greatest

    def _descend(self, owner: Any, part: str) -> Any:
        if owner is None or self.is_array:
            problem = "needs an [index]" if self.is_array else f"is a {self.kind}, without fields"
            raise SettingError(self._parameter, f"in {self.path}, {self._steps[-1][0]} {problem}")
        name, _, index_text = part.rstrip("]").partition("[")
        fields = owner.get_fields_and_field_types()
        if name not in fields:
            hint = did_you_mean(name, fields) or f"; it has {', '.join(fields) or 'none'}"
            raise SettingError(self._parameter, f"{owner.__name__} has no field {name}{hint}")
        match = _FIELD_TYPE.match(fields[name])
        self.kind, bound, length = match.groups() if match else (fields[name], None, None)
        is_array = length is not None or fields[name].startswith("sequence<")
        self.fixed_length = int(length) if length else None
        self.capacity = float(length or bound or math.inf)
        index = int(index_text) if index_text else None
        if index is not None and not (is_array and index < self.capacity):
            raise SettingError(self._parameter, f"{name} is a {fields[name]}, so has no {part}")
        self.is_array = is_array and index is None
        element_type = message_class(self._parameter, self.kind) if "/" in self.kind else None
        self._steps.append((name, index, element_type))
        return element_type


def _float32_at_least(value: float) -> float:
    # ROS checks float32 fields against a limit just below the type's own.
    nearest = np.float32(min(max(value, -3.4e38), 3.4e38))
    if float(nearest) < value:
        nearest = np.nextafter(nearest, np.float32(np.inf))
    return float(nearest)
