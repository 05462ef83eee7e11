"""Parses a run log's CSV, also one that was cut off or saved again by a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rcesc_ros.core.loop import STATES
from rcesc_ros.files.text import FileError, read_utf8

_HEADER = re.compile(rb"^(?=.*\bcontrol_0\b)[^,;\t|\n]*([,;\t|]).*$", re.M | re.I)
_NUMERIC = re.compile(r"time|(cost|control|dither|gradient|estimate)_\d+")
_SNIFFED_BYTES = 200_000


def read_table(path: Path) -> pd.DataFrame:
    """Return the whole rows, indexed by their line in the file, or raise FileError."""
    data = read_utf8(path)
    header = _HEADER.search(data, 0, _SNIFFED_BYTES)
    if header is None:
        raise FileError(path, "is not a run log; no line names its columns, such as control_0")
    separator = header.group(1).decode()
    names = [name.strip('" ').lower() for name in header.group().decode().split(separator)]
    for name in ("time", "state", "format_version", "settings"):
        if name not in names:
            raise FileError(path, f"has lost its column {name}")
    last_line = data.rfind(b"\n") + 1
    if _is_cut_off(data[last_line:].decode(), separator, names.index("state")):
        data = data[:last_line]
    sample = data[header.end() + 1 : _SNIFFED_BYTES].decode(errors="replace")
    if not sample.strip():
        raise FileError(path, "has no steps; the controller never got a cost")
    numeric = [i for i, name in enumerate(names) if _NUMERIC.fullmatch(name)]
    rows = io.BytesIO(data)
    rows.seek(header.end() + 1)
    try:
        with warnings.catch_warnings():
            # A column of mixed types is reported below, with its line.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = pd.read_csv(
                rows,
                sep=separator,
                header=None,
                names=range(len(names)),
                index_col=False,
                decimal=_decimal_mark(sample, separator, numeric),
                dtype={i: object for i in range(len(names)) if i not in numeric},
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, csv.Error) as error:
        raise FileError(path, f"has a damaged row ({str(error).strip()})") from None
    table.columns = names
    table.index += data.count(b"\n", 0, header.start()) + 2
    table = table.loc[table["time"].notna() | table["state"].notna(), ~table.columns.duplicated()]
    if not table["state"].isin(STATES).all():
        table = table.assign(state=table["state"].str.strip().str.lower())
    return table


def _is_cut_off(line: str, separator: str, state_column: int) -> bool:
    """Judge a last line that has no newline. One that reaches a whole state has all its numbers."""
    has_state = any(c.strip('" ').lower() in STATES for c in line.split(separator)[state_column:])
    is_inside_settings = "{" in line and not line.rstrip(f'" {separator}').endswith("}")
    return bool(line) and (not has_state or is_inside_settings or line.count('"') % 2 == 1)


def _decimal_mark(sample: str, separator: str, numeric: list[int]) -> str:
    rows = csv.reader(sample.split("\n")[:200], delimiter=separator, skipinitialspace=True)
    cells = [row[i] for row in rows for i in numeric if i < len(row)]
    return "," if sum("," in cell for cell in cells) > sum("." in cell for cell in cells) else "."


def read_numbers(path: Path, table: pd.DataFrame, name: str) -> NDArray[np.float64]:
    """Return a column, or raise FileError. Only a cost may be empty."""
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
