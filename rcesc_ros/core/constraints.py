"""Limits on measured signals other than the cost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.core.control_settings import check_names
from rcesc_ros.core.shared_parameters import MAX_SIGNALS
from rcesc_ros.parameters import SettingError

_NO_LIMIT = {"constraint.min": -math.inf, "constraint.max": math.inf}
_ONE_FOR_EACH = ("constraint.names", "constraint.formula", "constraint.field", "constraint.topic")


def complete_constraints(values: dict[str, Any]) -> int:
    """Give every limited signal a minimum and a maximum, and return how many there are."""
    given = [name for name in _NO_LIMIT if values[name] is not None]
    lists = [name for name in given if isinstance(values[name], tuple)]
    if given and not lists:
        lists = [name for name in _ONE_FOR_EACH if _texts(values, name)]
    count = max((len(_texts(values, name)) for name in lists), default=min(len(given), 1))
    if count > MAX_SIGNALS:
        raise SettingError(given[0], f"is for {count} signals; the limit is {MAX_SIGNALS}")
    for name, no_limit in _NO_LIMIT.items():
        if not isinstance(values[name], tuple):
            values[name] = (no_limit if values[name] is None else values[name],) * count
        if len(values[name]) != count:
            problem = f"has length {len(values[name])}, but there are {count} signals"
            raise SettingError(name, f"{problem}; give {no_limit} where a signal has no such limit")
    for index, (low, high) in enumerate(zip(values["constraint.min"], values["constraint.max"])):
        if not low < high:
            problem = f"{low:g} must be below constraint.max, {high:g} (signal {index})"
            raise SettingError("constraint.min", problem)
        if math.isinf(low) and math.isinf(high):
            raise SettingError(given[0], f"signal {index} needs a finite minimum or maximum")
    if (names := _texts(values, "constraint.names")) and len(names) != count:
        problem = f"has length {len(names)}, but {count} signals have a minimum or a maximum"
        raise SettingError("constraint.names", problem)
    check_names("constraint.names", names)
    return count


def signal_names(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Return `constraint.names`, else formulas, fields or topics that tell the signals apart."""
    if given := _texts(values, "constraint.names"):
        return given
    count = len(values["constraint.min"])
    fields, topics = _texts(values, "constraint.field"), _texts(values, "constraint.topic")
    both = tuple(f"{topic} {field}" for topic, field in zip(topics, fields))
    formulas = tuple(" ".join(str(text).split()) for text in _texts(values, "constraint.formula"))
    for names in (formulas, () if "data" in fields else fields, topics, both):
        if len(set(names)) == len(names) == count:
            return names
    return tuple(f"signal {index}" for index in range(count))


def _texts(values: Mapping[str, Any], name: str) -> tuple[Any, ...]:
    value = values.get(name) or ()
    return tuple(value) if isinstance(value, tuple | list) else (value,)


class Constraints:
    """Tells whether the signals are allowed."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._limits = list(
            zip(signal_names(settings), settings["constraint.min"], settings["constraint.max"])
        )

    def broken(self, signals: Sequence[float]) -> str:
        """Name the first limit that `signals` break, or return ''."""
        for value, (name, low, high) in zip(signals, self._limits):
            if value < low:
                return f"{name} fell below its minimum of {low:g}"
            if value > high:
                return f"{name} rose above its maximum of {high:g}"
        return ""
