"""The user's settings, with those that a restart changes."""

from __future__ import annotations

from typing import Any

from rcesc_ros.methods.method import MethodSettings


class Overlay(MethodSettings):
    def __init__(self, settings: MethodSettings, changes: dict[str, Any]) -> None:
        self.limits, self.given = settings.limits, settings.given
        self._values = {**settings, **changes}
