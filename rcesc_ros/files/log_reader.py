"""Reads a run log of any version into arrays, whole or part by part."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rcesc_ros.core.shared_parameters import MAX_COST_COMPONENTS, MAX_INPUTS
from rcesc_ros.files.log_format import CONTEXT_NAMES, FORMAT_VERSION
from rcesc_ros.files.log_table import JOINED, read_numbers, read_states, read_tables, whole_lines
from rcesc_ros.files.text import FileError, user_path

_ARRAYS = (
    "time",
    "cost",
    "control",
    "dither",
    "estimate",
    "signals",
    "feedback",
    "best",
    "terms",
    "context",
    "error",
    "shows_change",
    "failed",
    "state",
)


class EmptyLog(FileError):
    """A log without a step or a failed shot."""


@dataclass
class RunLog:
    """One row for each step, failed shot, or event between steps. Only a step has a cost."""

    path: Path
    time: NDArray[np.float64]
    #: Each has one column per cost component, input or limited signal, and NaN for no reading.
    cost: NDArray[np.float64]
    control: NDArray[np.float64]
    dither: NDArray[np.float64]
    estimate: NDArray[np.float64]
    signals: NDArray[np.float64]
    #: The measured inputs. It has no columns if they were not measured.
    feedback: NDArray[np.float64]
    #: The best setting known after each row. It has no columns in a log from before 0.3.0.
    best: NDArray[np.float64]
    #: Each row's named signals or terms as JSON, or NaN.
    terms: NDArray[Any]
    #: The settings name these columns, under `log.context`.
    context: NDArray[np.float64]
    #: The standard error of the summed cost where it was told, else 0.
    error: NDArray[np.float64]
    #: Whether a study's row showed that the rig has changed.
    shows_change: NDArray[np.bool_]
    failed: NDArray[np.bool_]
    state: NDArray[Any]
    #: The settings, by the row from which they were in force.
    settings_from: dict[int, dict[str, Any]]
    #: The time of the row before the first, or of the run's start.
    time_before: float
    is_after_event: bool
    is_study: bool

    @property
    def settings(self) -> dict[str, Any]:
        return self.settings_from[0]

    @property
    def last_settings(self) -> dict[str, Any]:
        return self.settings_from[max(self.settings_from)]

    @property
    def is_step(self) -> NDArray[np.bool_]:
        return np.isfinite(self.cost[:, 0])

    @property
    def is_shot(self) -> NDArray[np.bool_]:
        """Whether each row is a step or a failed shot."""
        return self.is_step | self.failed

    def only(self, rows: NDArray[np.intp]) -> RunLog:
        """Return a copy with these rows, which must be in order."""
        starts = np.searchsorted(rows, list(self.settings_from)).tolist()
        arrays: Any = {name: getattr(self, name)[rows] for name in _ARRAYS}
        return replace(self, settings_from=dict(zip(starts, self.settings_from.values())), **arrays)

    def is_in(self, states: Iterable[str]) -> NDArray[np.bool_]:
        """Tell for each row whether it has one of these states."""
        is_in: NDArray[np.bool_] = np.any([self.state == state for state in states], axis=0)
        return is_in

    @property
    def control_since(self) -> NDArray[np.float64]:
        """When each row's control began: at an event, or with the row before a shot.

        No row need mark the end of a pause or a fault. It lasts until a sample time before a shot.
        """
        is_shot, since = self.is_shot, np.append(self.time_before, self.time[:-1])
        resumed = np.maximum(since, self.time - self.settings["sample_time"])
        since = np.where(np.append(self.is_after_event, ~is_shot[:-1]), resumed, since)
        return np.where(is_shot, since, self.time)


def read_log(path: Path | str) -> RunLog:
    """Return the whole log at `path`, or raise FileError. For a long one, use `read_parts`."""
    parts = list(read_parts(path))
    settings_from, rows, last = {}, 0, None
    for part in parts:
        for row, settings in part.settings_from.items():
            if settings is not last:
                settings_from[rows + row] = last = settings
        rows += len(part.time)
    arrays: Any = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _ARRAYS}
    return replace(parts[0], settings_from=settings_from, **arrays)


def read_parts(
    path: Path | str, progress: Callable[[int], object] | None = None
) -> Iterator[RunLog]:
    """Yield the log at `path` a few megabytes at a time, or raise FileError.

    `progress` is told the number of bytes in each part.
    """
    path = user_path(path)
    return parse_parts(path, whole_lines(path, progress))


def parse_parts(path: Path, texts: Iterable[str], is_exact: bool = False) -> Iterator[RunLog]:
    """As `read_parts`, from a log's text in pieces that end with a row."""
    part, has_shots = None, False
    for table in read_tables(path, texts, is_exact):
        part = _read_part(path, table, part)
        has_shots = has_shots or bool(part.is_shot.any())
        yield part
    if not has_shots:
        raise EmptyLog(path, "has no steps; the controller never got a cost")


def _read_part(path: Path, table: pd.DataFrame, before: RunLog | None) -> RunLog:
    state = read_states(path, table)
    time = read_numbers(path, table, "time")
    noted_rows = np.flatnonzero(table["settings"].notna()).tolist()
    noted = {row: _read_settings(path, table, row) for row in noted_rows}
    if before is None and not noted:
        raise FileError(path, "has lost the row with its format_version and settings")
    if before is None:
        first = noted.pop(min(noted))
        time_before = min(max(time[0] - first["sample_time"], 0.0), time[0])
    else:
        first, time_before = before.last_settings, before.time[-1]
    backwards = np.flatnonzero(np.diff(time, prepend=time_before) < 0)
    for row, settings in noted.items():
        if _shape(settings) != _shape(first) or row in backwards:
            raise FileError(path, JOINED, table.index[row])
    if backwards.size:
        problem = "the time runs backwards; were the rows sorted, or copied twice?"
        raise FileError(path, problem, table.index[backwards[0]])

    def columns(name: str, count: int, may_be_empty: bool = False) -> NDArray[np.float64]:
        read = [read_numbers(path, table, f"{name}_{i}", may_be_empty) for i in range(count)]
        return np.column_stack(read) if read else np.empty((len(table), 0))

    version, inputs, costs, signals = _shape(first)

    def optional(name: str) -> NDArray[np.float64]:
        if version < 3 or name not in table:
            return np.zeros(len(table))
        return np.nan_to_num(read_numbers(path, table, name, may_be_empty=True))

    has_terms, error = version > 2 and "terms" in table, optional("cost_error")
    terms = table["terms"].to_numpy(object) if has_terms else np.full(len(table), np.nan, object)
    conditions = sum(name.startswith("context_") for name in table) * (version > 2)
    named = (len(settings[CONTEXT_NAMES]) for settings in (first, *noted.values()))
    context = columns("context", max(conditions, *named), may_be_empty=True)
    cost = columns("cost", costs, may_be_empty=True)
    failed = read_numbers(path, table, "failed") if version > 1 else np.zeros(len(table))
    has_cost = np.isfinite(cost)
    for problem, is_bad in {
        "cost_error is negative": error < 0,
        "the cost lacks a component": has_cost.any(axis=1) & ~has_cost.all(axis=1),
        "failed must be 0, or 1 in a row with no cost": (failed != 0)
        & ((failed != 1) | has_cost[:, 0]),
    }.items():
        if is_bad.any():
            raise FileError(path, problem, table.index[is_bad.argmax()])
    return RunLog(
        path,
        time,
        cost,
        columns("control", inputs),
        columns("dither", inputs),
        columns("estimate", inputs),
        columns("constraint", signals, may_be_empty=True),
        columns("feedback", inputs * (version > 1 and "feedback_0" in table), may_be_empty=True),
        columns("best", inputs * ("best_0" in table)),
        terms,
        context,
        error,
        optional("rig_changed") != 0,
        failed == 1,
        state,
        {0: first} | noted,
        float(time_before),
        before is not None and not before.is_shot[-1],
        version > 2 and "rig_changed" in table,
    )


def _shape(settings: dict[str, Any]) -> tuple[int, int, int, int]:
    """Return what cannot change within a run: the version, and how many columns there are."""
    inputs, signals = len(settings["control.initial"]), len(settings["constraint.min"])
    return settings["format_version"], inputs, settings["cost.size"], signals


def _read_settings(path: Path, table: pd.DataFrame, row: int) -> dict[str, Any]:
    line, cell = table.index[row], str(table["format_version"].iloc[row]).strip()
    version = re.fullmatch(r"(\d{1,4})([.,]0*)?", cell)
    if not version:
        raise FileError(path, f"has settings, but {cell!r:.40} as their format_version", line)
    if not 1 <= int(version[1]) <= FORMAT_VERSION:
        problem = f"has format version {version[1]}; this release reads 1 to {FORMAT_VERSION}"
        raise FileError(path, problem, line)
    try:
        return _typed(json.loads(table["settings"].iloc[row]), int(version[1]))
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FileError(path, f"the settings cell is damaged ({error})", line) from None


def _typed(settings: dict[str, Any], version: int) -> dict[str, Any]:
    settings = {"constraint.min": [], "constraint.max": []} | settings
    settings[CONTEXT_NAMES] = [str(name) for name in settings.get(CONTEXT_NAMES, ())]
    inputs = len(settings["control.initial"])
    by_ratio = settings.get("control.logarithmic") or [False] * inputs
    settings["control.logarithmic"] = [bool(by_ratio[i]) for i in range(inputs)]
    for group in (
        ("control.initial", "control.min", "control.max"),
        ("constraint.min", "constraint.max"),
    ):
        for name in group:
            settings[name] = [float(value) for value in settings[name]]
            if len(settings[name]) != len(settings[group[0]]):
                raise ValueError(f"{name} and {group[0]} differ in length")
    settings["cost.size"] = int(settings["cost.size"])
    settings["sample_time"] = float(settings["sample_time"])
    settings["plant.change_time"] = float(settings.get("plant.change_time", math.inf))
    if not (1 <= settings["cost.size"] <= MAX_COST_COMPONENTS and 1 <= inputs <= MAX_INPUTS):
        raise ValueError("no run has that number of costs or inputs")
    if not 0 < settings["sample_time"] < math.inf:
        raise ValueError("sample_time is not a time")
    return settings | {"format_version": version}
