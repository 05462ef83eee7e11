"""Parameter declarations, and the reading of values as people type them."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}
# `ros2 param dump` writes an unset parameter as null. ROS reads that back as the text "null",
# and `ros2 param load` sends it as "None".
_UNSET = ("", "null", "~", "None")
# In a declared name, this stands for a name that the user chooses.
_ANY_NAME = ".NAME."
_ROS_NAME = re.compile(r"(~?/)?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")


class SettingError(ValueError):
    """A setting that cannot be used. The message is one line and starts with its name."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(f"{name if name.isprintable() else repr(name)}: {problem}")
        self._arguments = name, problem

    def __reduce__(self) -> tuple[Any, ...]:
        # A process pool hands errors back by pickle.
        return type(self), self._arguments


@dataclass(frozen=True)
class Parameter:
    """One declaration, from which come validation, the ROS descriptor and the reference.

    `per` makes it a list: one value for each input, for each cost component, or any number of
    them. A `default` of None means unset, and `unset` says what happens then.
    """

    name: str
    kind: type
    default: Any
    description: str
    per: Literal["input", "cost", "list"] | None = None
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    allow_infinite: bool = False
    live: bool = False
    unset: str = "unset"

    def read(self, value: Any) -> Any:
        """Return `value` in this parameter's type: a scalar, a tuple, or None for unset."""
        if value is None or (isinstance(value, str) and value.strip() in _UNSET):
            return None
        items = self._items(value)
        if items is None:
            return self._read_one(value)
        if not items and self.per == "list":
            return None
        if not items:
            raise SettingError(self.name, "the list is empty; give a value or leave it out")
        if self.per is None:
            if len(items) > 1:
                raise SettingError(self.name, f"takes one value, not a list of {len(items)}")
            return self._read_one(items[0])
        return tuple(self._read_one(item) for item in items)

    def type_name(self) -> str:
        """Say in words which type it has."""
        kind = {float: "number", int: "integer", bool: "boolean", str: "text"}[self.kind]
        per = {"input": " per input", "cost": " per cost", "list": " list", None: ""}
        return kind + per[self.per]

    def constraints(self) -> str:
        """Say in words which values are allowed."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        limits = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        return " and ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None)

    def _items(self, value: Any) -> list[Any] | None:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, str):
            text = value.strip()
            if self.per is None or not (text.startswith("[") and text.endswith("]")):
                return None
            return [item.strip(" '\"") for item in _split(text[1:-1]) if text[1:-1].strip()]
        if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes | set):
            return list(value)
        return None

    def _read_one(self, value: Any) -> Any:
        if self.kind is str:
            return self._read_text(value)
        if self.kind is bool:
            answer = _BOOLEANS.get(str(value).strip().lower())
            if answer is None:
                raise SettingError(self.name, f"must be true or false, not {_show(value)}")
            return answer
        return self._read_number(value)

    def _read_text(self, value: Any) -> str:
        if hasattr(value, "__fspath__"):
            value = str(value)
        if not isinstance(value, str):
            wanted = self.constraints() or "text (put it in quotes)"
            raise SettingError(self.name, f"must be {wanted}, not {_show(value)}")
        if not self.choices:
            return value
        choice = value.strip().lower().replace("-", "_")
        if choice not in self.choices:
            hint = did_you_mean(choice, self.choices)
            raise SettingError(self.name, f"must be {self.constraints()}, not {_show(value)}{hint}")
        return choice

    def _read_number(self, value: Any) -> float | int:
        try:
            if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
                raise ValueError
            number = float(
                value.lower().replace(".inf", "inf") if isinstance(value, str) else value
            )
        except (ValueError, OverflowError):
            comma = isinstance(value, str) and "," in value
            hint = "; decimals take a point, and lists take [brackets]" if comma else ""
            raise SettingError(self.name, f"must be a number, not {_show(value)}{hint}") from None
        if math.isnan(number) or (math.isinf(number) and not self.allow_infinite):
            raise SettingError(self.name, f"must be a finite number, not {number}")
        if self.kind is int and not number.is_integer():
            raise SettingError(self.name, f"must be a whole number, not {number:g}")
        if (
            (self.above is not None and number <= self.above)
            or (self.at_least is not None and number < self.at_least)
            or (self.at_most is not None and number > self.at_most)
        ):
            raise SettingError(self.name, f"must be {self.constraints()}, not {number:g}")
        return self.kind(number)


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets, so that `max(a, b)` stays whole."""
    items: list[str] = []
    for part in text.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += f",{part}"
        else:
            items.append(part)
    return items


def _show(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a clause that offers the known name nearest to `word`, or '' if none is near."""
    names = list(known)
    word = word.lower()
    near = [name for name in names if name.rpartition(".")[2] == word]
    near = near or difflib.get_close_matches(word, names, n=1)
    return f"; did you mean {near[0]}?" if near else ""


def check_ros_name(parameter: str, name: str) -> None:
    """Refuse what cannot name a topic, a node or a namespace."""
    if not _ROS_NAME.fullmatch(name):
        raise SettingError(parameter, f"{name!r} is not a ROS name such as rig or /lab/rig_2")


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested keys into dotted ones."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        name = f"{prefix}{key}"
        entries = flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
        if repeated := flat.keys() & entries.keys():
            raise SettingError(min(repeated), "is given twice")
        flat.update(entries)
    return flat


def declarations_for(names: Iterable[str], declared: Iterable[Parameter]) -> tuple[Parameter, ...]:
    """Return `declared`, with one such as `signals.NAME.topic` once for each NAME in `names`."""
    names, found = list(names), []
    for parameter in declared:
        before, is_pattern, after = parameter.name.partition(_ANY_NAME)
        if not is_pattern:
            found.append(parameter)
            continue
        matches = [re.match(rf"{re.escape(before)}\.([^.]+)", name) for name in names]
        for chosen in dict.fromkeys(match[1] for match in matches if match):
            found.append(replace(parameter, name=f"{before}.{chosen}.{after}"))
    return tuple(found)


def read_values(settings: Mapping[str, Any], declared: Iterable[Parameter]) -> dict[str, Any]:
    """Read each setting by its declaration. Unset ones are left out, unknown ones refused."""
    flat = flatten(settings)
    by_name = {parameter.name: parameter for parameter in declarations_for(flat, declared)}
    values = {}
    for name, value in flat.items():
        if name not in by_name:
            if text := next((t for t in by_name if name.startswith(f"{t}.")), None):
                hint = "; put the whole of it in quotes" if by_name[text].kind is str else ""
                raise SettingError(text, f"takes a value, not the nested key {name!r}{hint}")
            raise SettingError(name, "no such parameter" + did_you_mean(name, by_name))
        if (typed := by_name[name].read(value)) is not None:
            values[name] = typed
    return values
