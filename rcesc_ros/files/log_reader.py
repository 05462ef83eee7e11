"""Reads a run log into arrays, and checks its version."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rcesc_ros.core.loop import STATES
from rcesc_ros.files.log_format import FORMAT_VERSION
from rcesc_ros.files.log_table import read_numbers, read_table
from rcesc_ros.files.text import FileError


@dataclass
class RunLog:
    """One row for each step, and for each event between steps, where the cost is NaN."""

    path: Path
    time: NDArray[np.float64]
    #: Each has one column per cost component or per input.
    cost: NDArray[np.float64]
    control: NDArray[np.float64]
    dither: NDArray[np.float64]
    estimate: NDArray[np.float64]
    state: NDArray[Any]
    #: The settings, by the row from which they were in force.
    settings_from: dict[int, dict[str, Any]]

    @property
    def settings(self) -> dict[str, Any]:
        return self.settings_from[min(self.settings_from)]

    @property
    def is_step(self) -> NDArray[np.bool_]:
        return np.isfinite(self.cost[:, 0])

    @property
    def control_since(self) -> NDArray[np.float64]:
        """When each row's control began: at an event, or with the row before a step."""
        first = max(self.time[0] - self.settings["sample_time"], 0.0)
        return np.where(self.is_step, np.append(first, self.time[:-1]), self.time)


def read_log(path: Path | str) -> RunLog:
    """Return the log at `path`, or raise FileError."""
    path = Path(path).expanduser()
    table = read_table(path)
    settings_from = _read_settings(path, table)
    unknown = ~table["state"].isin(STATES)
    if unknown.any():
        state = table["state"][unknown].iloc[0]
        problem = "the row is incomplete" if pd.isna(state) else f"{state!r} is not a state"
        raise FileError(path, problem, unknown.idxmax())

    def columns(name: str, count: int) -> NDArray[np.float64]:
        return np.column_stack([read_numbers(path, table, f"{name}_{i}") for i in range(count)])

    first = settings_from[min(settings_from)]
    inputs = len(first["control.initial"])
    log = RunLog(
        path,
        read_numbers(path, table, "time"),
        columns("cost", first["cost.size"]),
        columns("control", inputs),
        columns("dither", inputs),
        columns("estimate", inputs),
        table["state"].to_numpy(dtype=object),
        settings_from,
    )
    backwards = np.flatnonzero(np.diff(log.time) < 0)
    if backwards.size:
        problem = "the time runs backwards; were the rows sorted, or two logs joined?"
        raise FileError(path, problem, table.index[backwards[0] + 1])
    if not log.is_step.any():
        raise FileError(path, "has no steps; the controller never got a cost")
    return log


def _read_settings(path: Path, table: pd.DataFrame) -> dict[int, dict[str, Any]]:
    settings_from = {}
    for row in np.flatnonzero(table["settings"].notna()):
        line, version = table.index[row], str(table["format_version"].iloc[row]).strip()
        if not re.fullmatch(rf"{FORMAT_VERSION}([.,]0*)?", version):
            problem = f"has format version {version}; this release reads {FORMAT_VERSION}"
            raise FileError(path, problem, line)
        try:
            settings = json.loads(table["settings"].iloc[row])
            for name in ("control.initial", "control.min", "control.max"):
                settings[name] = [float(value) for value in settings[name]]
            settings["cost.size"] = int(settings["cost.size"])
            settings["sample_time"] = float(settings["sample_time"])
        except (ValueError, TypeError, KeyError) as error:
            raise FileError(path, f"the settings cell is damaged ({error})", line) from None
        settings_from[int(row)] = settings
    if not settings_from:
        raise FileError(path, "has lost the row with its format_version and settings")
    return settings_from
