"""The settings that `rcesc_auto` cannot keep together with `context.names`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcesc_ros.parameters import SettingError


def check_conditional(settings: Mapping[str, Any]) -> None:
    if not settings["context.names"]:
        return
    if settings["auto.explore"]:
        raise SettingError("auto.explore", "is not supported together with context.names")
    if any(settings["control.backlash"]):
        raise SettingError("control.backlash", "is not supported together with context.names")


def is_conditional(settings: Mapping[str, Any]) -> bool:
    """Where no input has room to move, there is nothing to learn of the conditions."""
    return (
        bool(settings.get("context.names")) and settings["control.min"] != settings["control.max"]
    )
