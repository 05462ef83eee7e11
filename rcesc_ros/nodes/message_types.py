"""What a message class says about itself: its fields, their types and their sizes."""

from __future__ import annotations

import importlib
import math
import re
from dataclasses import dataclass
from typing import Any

from rcesc_ros.parameters import SettingError, did_you_mean

_DECLARATION = re.compile(r"(?:sequence<)?([\w/]+)(?:<\d+>)?(?:, ?(\d+))?>?(?:\[(\d+)\])?")
_INTEGER = re.compile(r"u?int(8|16|32|64)")


def message_class(parameter: str, type_name: str, kind: str = "msg") -> Any:
    """Return the class of `package/msg/Name` or `package/Name`. `kind` may be srv or action."""
    package, name = type_name.partition("/")[0], type_name.rpartition("/")[2]
    try:
        messages = importlib.import_module(f"{package}.{kind}")
    except ImportError:
        problem = f"the package of {type_name} is not installed, or its workspace is not sourced"
        raise SettingError(parameter, problem) from None
    known = [known for known in dir(messages) if not known.startswith("_")]
    if name not in known:
        noun = {"msg": "message", "srv": "service"}.get(kind, kind)
        raise SettingError(parameter, f"{package} has no {noun} {name}{did_you_mean(name, known)}")
    return getattr(messages, name)


def is_integer(kind: str) -> bool:
    return _INTEGER.fullmatch(kind) is not None


@dataclass(frozen=True)
class Member:
    """One field of a message. For an array, `kind` and `message_type` are its elements'."""

    name: str
    declaration: str
    kind: str
    message_type: Any
    is_array: bool
    fixed_length: int | None
    capacity: float


def member_of(parameter: str, owner: Any, name: str) -> Member:
    """Describe the field `name` of the message class `owner`, or say that there is none."""
    fields = owner.get_fields_and_field_types()
    if name not in fields:
        hint = did_you_mean(name, fields) or f"; it has {', '.join(fields) or 'none'}"
        raise SettingError(parameter, f"{owner.__name__} has no field {name}{hint}")
    match = _DECLARATION.match(fields[name])
    kind, bound, length = match.groups() if match else (fields[name], None, None)
    return Member(
        name=name,
        declaration=fields[name],
        kind=kind,
        message_type=message_class(parameter, kind) if "/" in kind else None,
        is_array=length is not None or fields[name].startswith("sequence<"),
        fixed_length=int(length) if length else None,
        capacity=float(length or bound or math.inf),
    )
