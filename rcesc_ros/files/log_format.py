"""The run log's format: plain CSV, whose first row also carries the version and the settings."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rcesc_ros.core.controller import Controller

FORMAT_VERSION = 1
PER_INPUT = ("control", "dither", "gradient", "estimate")


class LogFormat:
    """Makes the lines of one log. A step's row pairs a cost with the control that caused it."""

    def __init__(self, controller: Controller, plant_settings: Mapping[str, Any]) -> None:
        self._controller = controller
        self._plant_settings = plant_settings
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        costs, inputs = controller.settings["cost.size"], controller.settings.inputs
        columns = ["time", *(f"cost_{j}" for j in range(costs))]
        columns += [f"{name}_{i}" for name in PER_INPUT for i in range(inputs)]
        self.header = ",".join([*columns, "state", "format_version", "started", "settings"]) + "\n"
        self._no_cost = "," * (costs - 1)
        self._logged_settings: Mapping[str, Any] | None = None
        self.note_control(controller._control)

    def note_control(self, control: list[float]) -> None:
        """Remember the control just sent, and how it came about, for the next row."""
        controller = self._controller
        is_own = control == controller._control
        dither = controller.dither.tolist() if is_own else [0.0] * len(control)
        values = control + dither + controller.gradient.tolist() + controller.estimate.tolist()
        self._control_cells = ",".join(map(repr, values))

    def row(self, time: float, cost: Sequence[float] | None, state: str) -> str:
        """Return a step's row; or, without a cost, one that marks a change of state."""
        cost_cells = self._no_cost if cost is None else ",".join(map(repr, cost))
        notes = ",,"
        if self._controller.settings is not self._logged_settings:
            self._logged_settings = self._controller.settings
            settings = {**self._logged_settings, **self._plant_settings}
            text = json.dumps({name: _plain(value) for name, value in settings.items()})
            quoted = text.replace('"', '""')
            notes = f'{FORMAT_VERSION},{self._started},"{quoted}"'
        return f"{time!r},{cost_cells},{self._control_cells},{state},{notes}\n"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    # JSON has no infinity.
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value
