"""The run log's format: plain CSV, whose first row also carries the version and the settings."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rcesc_ros.core.stepper import Stepper

FORMAT_VERSION = 1
PER_INPUT = ("control", "dither", "gradient", "estimate")


class LogFormat:
    """Makes the lines of one log. A step's row pairs a cost with the control that caused it."""

    def __init__(self, stepper: Stepper, plant_settings: Mapping[str, Any]) -> None:
        self._stepper = stepper
        self._plant_settings = plant_settings
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        costs, inputs = stepper.settings["cost.size"], stepper.settings.inputs
        columns = ["time", *(f"cost_{j}" for j in range(costs))]
        columns += [f"{name}_{i}" for name in PER_INPUT for i in range(inputs)]
        self.header = ",".join([*columns, "state", "format_version", "started", "settings"]) + "\n"
        self._no_cost = "," * (costs - 1)
        self._logged_settings: Mapping[str, Any] | None = None
        self.note_control(stepper.control)

    def note_control(self, control: list[float]) -> None:
        """Remember the control just sent, and how it came about, for the next row."""
        stepper = self._stepper
        is_own = control == stepper.control
        dither = stepper.dither if is_own else [0.0] * len(control)
        values = control + dither + stepper.gradient + stepper.estimate
        self._control_cells = ",".join(map(repr, values))

    def row(self, time: float, cost: Sequence[float] | None, state: str) -> str:
        """Return a step's row; or, without a cost, one that marks a change of state."""
        cost_cells = self._no_cost if cost is None else ",".join(map(repr, cost))
        notes = ",,"
        if self._stepper.settings is not self._logged_settings:
            self._logged_settings = self._stepper.settings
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
