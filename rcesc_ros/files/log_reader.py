"""Reads a run log, also one that was cut off or saved again by a spreadsheet."""

from __future__ import annotations

import csv
import io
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
from rcesc_ros.files.text import FileError, read_text

_HEADER = re.compile(r"""^[ ,;\t|]*"?time"? *([,;\t|]) *"?cost_0.*$""", re.M | re.I)
_NUMERIC = re.compile(r"time|(cost|control|dither|gradient|estimate)_\d+")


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


def read_log(path: Path | str) -> RunLog:
    """Return the log at `path`, or raise FileError."""
    path = Path(path).expanduser()
    table = _read_table(path, read_text(path))
    settings_from = _read_settings(path, table)
    unknown = ~table["state"].isin(STATES)
    if unknown.any():
        state = table["state"][unknown].iloc[0]
        problem = "the row is incomplete" if pd.isna(state) else f"{state!r} is not a state"
        raise FileError(path, problem, unknown.idxmax())

    def columns(name: str, count: int) -> NDArray[np.float64]:
        return np.column_stack([_numbers(path, table, f"{name}_{i}") for i in range(count)])

    first = settings_from[min(settings_from)]
    inputs = len(first["control.initial"])
    log = RunLog(
        path,
        _numbers(path, table, "time"),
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


def _read_table(path: Path, text: str) -> pd.DataFrame:
    """Return the rows, indexed by their line in the file."""
    header = _HEADER.search(text, 0, 100_000)
    if header is None:
        raise FileError(path, "is not a run log; no line begins with the columns time and cost_0")
    separator = header.group(1)
    names = [
        name.strip().lower() for name in next(csv.reader([header.group()], delimiter=separator))
    ]
    for name in ("state", "format_version", "settings"):
        if name not in names:
            raise FileError(path, f"has lost its column {name}")
    body = _without_cut_row(text[header.end() + 1 :], separator, names.index("state"))
    numeric = [i for i, name in enumerate(names) if _NUMERIC.fullmatch(name)]
    first_line = text.count("\n", 0, header.start()) + 2
    if not body.strip():
        raise FileError(path, "has no steps; the controller never got a cost")
    try:
        table = pd.read_csv(
            # As bytes, because pandas would copy a string into a buffer four times its size.
            io.BytesIO(body.encode()),
            sep=separator,
            header=None,
            names=range(len(names)),
            index_col=False,
            decimal=_decimal_mark(body, separator, numeric),
            dtype={i: object for i in range(len(names)) if i not in numeric},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        raise FileError(path, f"has a damaged row ({str(error).strip()})") from None
    table.columns = names
    table.index += first_line
    table = table.loc[:, ~table.columns.duplicated()]
    table = table[table["time"].notna() | table["state"].notna()]
    if not table["state"].isin(STATES).all():
        table = table.assign(state=table["state"].str.strip().str.lower())
    return table


def _without_cut_row(body: str, separator: str, state_column: int) -> str:
    """Drop a last row that lacks its end. One that reaches a whole state has all its numbers."""
    whole, newline, last = body.rpartition("\n")
    cells = last.split(separator)[state_column:]
    has_state = any(cell.strip('" ').lower() in STATES for cell in cells)
    is_inside_settings = "{" in last and not last.rstrip(f'" {separator}').endswith("}")
    is_complete = has_state and not is_inside_settings and last.count('"') % 2 == 0
    return body if is_complete else whole + newline


def _decimal_mark(body: str, separator: str, numeric: list[int]) -> str:
    rows = csv.reader(body[:200_000].split("\n")[:200], delimiter=separator, skipinitialspace=True)
    cells = [row[i] for row in rows for i in numeric if i < len(row)]
    return "," if sum("," in cell for cell in cells) > sum("." in cell for cell in cells) else "."


def _numbers(path: Path, table: pd.DataFrame, name: str) -> NDArray[np.float64]:
    if name not in table:
        raise FileError(path, f"has lost its column {name}")
    cells = table[name]
    if not pd.api.types.is_numeric_dtype(cells):
        is_number = cells.astype(str).str.fullmatch(r"\s*[-+]?\d*[.,]?\d*([eE][-+]?\d+)?\s*")
        odd = cells[cells.notna() & ~is_number.astype(bool)]
        if odd.empty:
            raise FileError(path, f"{name} mixes decimal points and commas, or groups thousands")
        raise FileError(path, f"{name} is {odd.iloc[0]!r:.40}, not a plain number", odd.index[0])
    values: NDArray[np.float64] = cells.to_numpy(dtype=float)
    bad = np.isinf(values) if name.startswith("cost") else ~np.isfinite(values)
    if bad.any():
        raise FileError(path, f"{name} is missing or not finite", table.index[bad.argmax()])
    return values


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
        except (ValueError, TypeError, KeyError) as error:
            raise FileError(path, f"the settings cell is damaged ({error})", line) from None
        settings_from[int(row)] = settings
    if not settings_from:
        raise FileError(path, "has lost the row with its format_version and settings")
    return settings_from
