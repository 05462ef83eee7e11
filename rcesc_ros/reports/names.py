"""What to call a run's inputs, signals and cost. A log's settings may have been edited by hand."""

from __future__ import annotations

from typing import Any

from rcesc_ros.core import constraints, control_settings
from rcesc_ros.files.text import printable
from rcesc_ros.parameters import SettingError

_LONGEST_NAME = 60


def input_names(settings: dict[str, Any]) -> list[str] | None:
    """Return `control.names`, else those of the parameters or fields, else None."""
    sources = _texts(settings, "control.names", "control.parameters", "control.fields")
    try:
        names = control_settings.input_names(settings | sources)
    except SettingError:
        return None
    is_named = len(names) == len(settings["control.initial"]) and names[0] != "input 0"
    return list(names) if is_named else None


def signal_names(settings: dict[str, Any]) -> list[str]:
    sources = _texts(settings, "constraint.names", "constraint.field", "constraint.topic")
    names, count = constraints.signal_names(settings | sources), len(settings["constraint.min"])
    return list(names) if len(names) == count else [f"signal {index}" for index in range(count)]


def cost_name(settings: dict[str, Any]) -> str:
    fields = _texts(settings, "cost.field")["cost.field"]
    if settings["cost.size"] > 1:
        return "summed cost"
    return f"cost: {fields[0]}" if fields and fields[0] != "data" else "cost"


def _texts(settings: dict[str, Any], *names: str) -> dict[str, tuple[str, ...]]:
    lists = {name: settings.get(name) for name in names}
    return {
        name: tuple(map(_shown, texts)) if isinstance(texts, list) else ()
        for name, texts in lists.items()
    }


def _shown(name: Any) -> str:
    text, half = printable(str(name)), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}...{text[3 - half :]}"
