"""Finds the line that names a run log's columns, and what that says of the rows below it."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from rcesc_ros.files.text import FileError

_NUMBERED = "cost|control|dither|gradient|estimate|constraint|feedback|best|context"
_NUMBERS = rf"time|failed|cost_error|rig_changed|({_NUMBERED})_\d+"
NUMERIC_COLUMN = re.compile(_NUMBERS)
_COLUMN = re.compile(rf"{_NUMBERS}|state|format_version|started|settings|terms")
_SEPARATORS = ",;\t|"
_FEWEST_COLUMNS = 4
_STATES_OF_VERSION_1 = {"waiting", "seeking", "holding", "no_slope", "paused", "returning"}
_STATES_OF_VERSION_1 |= {"timeout", "write_fault", "diverged"}


@dataclass(frozen=True)
class Header:
    separator: str
    #: Every column's name, in lower case. Those that a user added are among them.
    names: list[str]

    @property
    def places(self) -> dict[str, int]:
        """Where each of the log's own columns is."""
        return {name: i for i, name in enumerate(self.names) if _COLUMN.fullmatch(name)}

    def is_cut_off(self, line: str) -> bool:
        """Judge a last line that has no newline."""
        cells, places = _split(line, self.separator), self.places
        cells += [""] * (len(self.names) - len(cells))
        settings = cells[places["settings"]]
        if line.count('"') % 2 or (settings.startswith("{") and not settings.endswith("}")):
            return True
        if "failed" in places:
            return not cells[places["failed"]]
        return cells[places["state"]] not in _STATES_OF_VERSION_1

    def decimal_mark(self, lines: list[str]) -> str:
        """Tell which mark the numbers in these rows have."""
        numeric = [i for name, i in self.places.items() if NUMERIC_COLUMN.fullmatch(name)]
        rows = [_split(line, self.separator) for line in lines]
        cells = "".join(row[i] for row in rows for i in numeric if i < len(row))
        return "," if cells.count(",") > cells.count(".") else "."


def as_header(line: str) -> Header | None:
    """Return what `line` says as a header, or None if it is not one."""
    readings = [Header(separator, _split(line, separator)) for separator in _SEPARATORS]
    header = max(readings, key=lambda reading: len(reading.places))
    return header if len(header.places) >= _FEWEST_COLUMNS else None


def find_header(path: Path, lines: list[str]) -> tuple[int, Header]:
    """Return the header and its index in a log's first lines, or raise FileError."""
    found: list[tuple[int, Header]] = []
    for index, line in enumerate(lines):
        if header := as_header(line):
            found.append((index, header))
        elif found and line.lstrip('" ')[:1].isdigit() and "{" in line:
            break
    if not found:
        raise FileError(path, "is not a run log; no line names its columns, such as control_0")
    # A title above it may mention columns too, but not as many.
    index, header = max(found, key=lambda entry: len(entry[1].places))
    for name in ("time", "state", "format_version", "settings"):
        if name not in header.names:
            raise FileError(path, f"has lost its column {name}")
    for name in header.places:
        if header.names.count(name) > 1:
            problem = f"has the column {name} twice; remove or rename one"
            raise FileError(path, problem, index + 1)
    return index, header


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    # A header that was tidied into words, as "Control 0", still names its columns.
    return [re.sub(" +", "_", cell.strip().strip("\ufeff").lower()) for cell in cells]
