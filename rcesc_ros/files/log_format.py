"""The run log's format: plain CSV, whose first row also carries the version and the settings."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rcesc_ros.core.loop.thinker import Outlook
from rcesc_ros.core.stepper import Stepper

FORMAT_VERSION = 2
PER_INPUT = ("control", "dither", "gradient", "estimate")


class LogFormat:
    """Makes the lines of one log. A step's row pairs a cost with the control that caused it.

    The measured inputs get columns if the settings name their source, or if `has_feedback`.
    """

    def __init__(
        self, stepper: Stepper, plant_settings: Mapping[str, Any], has_feedback: bool = False
    ) -> None:
        self._stepper = stepper
        self._plant_settings = plant_settings
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        settings = stepper.settings
        costs, inputs = settings["cost.size"], settings.inputs
        is_measured = has_feedback or settings.get("feedback.topic") or settings["control.node"]
        measured = inputs if is_measured else 0
        columns = ["time", *(f"cost_{j}" for j in range(costs))]
        columns += [f"{name}_{i}" for name in PER_INPUT for i in range(inputs)]
        columns += ["state", "format_version", "started", "settings"]
        # Version 2's columns come last, so that those of version 1 keep their places.
        columns += [f"constraint_{k}" for k in range(settings.signals)]
        columns += [f"feedback_{i}" for i in range(measured)]
        columns += [f"best_{i}" for i in range(inputs)]
        self.header = ",".join([*columns, "failed"]) + "\n"
        self._no_cost, self._no_signals = "," * costs, "," * settings.signals
        self._no_position = "," * measured
        self._logged_settings: Mapping[str, Any] | None = None
        self.note_control(stepper.control)

    def note_control(self, control: list[float], outlook: Outlook | None = None) -> None:
        """Remember the control just sent, and how it came about, for the next row."""
        stepper = outlook or self._stepper
        is_own = control == stepper.control
        dither = stepper.dither if is_own else [0.0] * len(control)
        self._control_cells = _cells(control + dither + stepper.gradient + stepper.estimate)

    def row(
        self,
        time: float,
        cost: Sequence[float] | None,
        state: str,
        signals: Sequence[float] = (),
        position: Sequence[float] | None = None,
        best: Sequence[float] | None = None,
    ) -> str:
        """Return a step's row. An empty `cost` is a failed shot; None marks a change of state."""
        notes = ",,,"
        if self._stepper.settings is not self._logged_settings:
            self._logged_settings = self._stepper.settings
            settings = {**self._logged_settings, **self._plant_settings}
            text = json.dumps({name: _plain(value) for name, value in settings.items()})
            quoted = text.replace('"', '""')
            notes = f'{FORMAT_VERSION},{self._started},"{quoted}",'
        cost_cells = _cells(cost) or self._no_cost
        readings = _cells(signals) or self._no_signals
        if self._no_position:
            readings += _cells(position) or self._no_position
        readings += _cells(best or self._stepper.way_to_best()[-1])
        has_failed = cost is not None and len(cost) == 0
        return f"{time},{cost_cells}{self._control_cells}{state},{notes}{readings}{has_failed:d}\n"


def _cells(values: Sequence[float] | None) -> str:
    return "" if values is None or len(values) == 0 else ",".join(map(str, values)) + ","


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    # JSON has no infinity.
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value
