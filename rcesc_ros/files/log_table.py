"""Parses a run log's CSV in parts, also one that was cut off or saved again by a spreadsheet."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rcesc_ros.files.log_header import NUMERIC_COLUMN, Header, as_header, find_header
from rcesc_ros.files.text import PADDING, FileError, open_text

JOINED = "a second log begins here; keep each run in a file of its own, and name them all"

#: Characters that are parsed at once. No row may be longer.
_PART = 4_000_000
_MOST_CELLS = 20_000_000
_SNIFFED_LINES = 200
_SNIFFED_CHARACTERS = 400_000
# From release 3.1 on, pandas reads every number exactly, and warns of this option.
_IS_EARLY_PANDAS = [int(part) for part in re.findall(r"\d+", pd.__version__)[:2]] < [3, 1]
_EXACT = {"float_precision": "round_trip"} if _IS_EARLY_PANDAS else {}


def read_tables(path: Path, texts: Iterable[str], is_exact: bool = False) -> Iterator[pd.DataFrame]:
    """Yield the whole rows, indexed by their line in the file, or raise FileError.

    Unless it `is_exact`, which is slower, a number may be off in its last digit.
    """
    header, decimal, line = None, ".", 1
    for text in texts:
        if header is None:
            index, header, decimal = sniff(path, text)
            text, line = "".join(text.split("\n", index + 1)[index + 1 :]), index + 2
        last_line = text.rfind("\n") + 1
        if last_line < len(text) and header.is_cut_off(text[last_line:]):
            text = text[:last_line]
        _refuse_second_header(path, text, line)
        table = _parse(path, text, line, header, decimal, is_exact)
        line += text.count("\n")
        if len(table):
            yield table
    if header is None:
        raise FileError(path, "is empty, so it is not a run log")


def sniff(path: Path, text: str) -> tuple[int, Header, str]:
    """Return the index of the header's line, the header and the decimal mark, of a log's start."""
    lines = text[:_SNIFFED_CHARACTERS].split("\n")[:_SNIFFED_LINES]
    index, header = find_header(path, lines)
    return index, header, header.decimal_mark(lines[index + 1 :])


def whole_lines(path: Path, progress: Callable[[int], object] | None) -> Iterator[str]:
    """Yield a file's text in parts that end with a row, and tell `progress` of their bytes."""
    # A log's own text is ASCII, so a note in another code page does no harm.
    with open_text(path, errors="replace") as file:
        text = file.read(_PART).lstrip("\ufeff")
        while text:
            rest = file.readline(_PART)
            if len(rest) == _PART:
                raise FileError(path, f"is not a run log; a line has over {_PART:,} characters")
            text += rest
            # A quoted note may span lines.
            quotes = text.count('"')
            for _ in range(_SNIFFED_LINES):
                if quotes % 2:
                    rest = file.readline(_SNIFFED_CHARACTERS)
                    text, quotes = text + rest, quotes + rest.count('"')
            yield text.rstrip(PADDING)
            if progress:
                progress(len(text.encode(file.encoding, "replace")))
            text = file.read(_PART)


def _refuse_second_header(path: Path, text: str, line: int) -> None:
    place = text.find("format_version")
    if place >= 0 and as_header(text[text.rfind("\n", 0, place) + 1 :].partition("\n")[0]):
        raise FileError(path, JOINED, line + text.count("\n", 0, place))


def _parse(
    path: Path, text: str, line: int, header: Header, decimal: str, is_exact: bool
) -> pd.DataFrame:
    wanted = {str(i): name for name, i in header.places.items() if "gradient" not in name}
    kinds = {i: "category" for i, name in wanted.items() if not NUMERIC_COLUMN.fullmatch(name)}
    text = text.rstrip("\n")
    # A whole row spends a character on each cell, but the parser fills in those of a short one.
    if text.count("\n") * len(header.names) > _MOST_CELLS:
        raise FileError(path, "most lines from here on are empty or lack cells", line)
    numbered = header.separator.join(map(str, range(len(header.names))))
    try:
        table = pd.read_csv(
            io.BytesIO(f"{numbered}\n{text}".encode()),
            sep=header.separator,
            usecols=list(wanted),
            index_col=False,
            decimal=decimal,
            dtype=kinds,
            **(_EXACT if is_exact else {}),
            na_values=["None", "na", "NAN"],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            problem = "a quotation mark is never closed"
            raise FileError(path, problem, line + int(unclosed[1]) - 1) from None
        raise FileError(path, f"has a damaged row ({str(error).strip()})") from None
    table = table.rename(columns=wanted)
    table.index += line
    return table.loc[table["time"].notna() | table["state"].notna()]


def read_numbers(
    path: Path, table: pd.DataFrame, name: str, may_be_empty: bool = False
) -> NDArray[np.float64]:
    """Return a column, or raise FileError."""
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
    bad = np.isinf(values) if may_be_empty else ~np.isfinite(values)
    if bad.any():
        raise FileError(path, f"{name} is missing or not finite", table.index[bad.argmax()])
    return values


def read_states(path: Path, table: pd.DataFrame) -> NDArray[np.object_]:
    """Return the states, or raise FileError. Any word is one: a later release may add some."""
    codes = table["state"].cat.codes.to_numpy()
    # An empty cell has the code -1.
    words = [*(str(word).strip().lower() for word in table["state"].cat.categories), ""]
    is_bad = np.array([not re.fullmatch("[a-z][a-z_]{0,39}", word) for word in words])[codes]
    if is_bad.any():
        word = words[codes[is_bad.argmax()]]
        hint = "; have the cells shifted?" * bool(re.fullmatch(r"[-+\d.,e]+", word))
        problem = f"{word!r:.40} is not a state{hint}"
        problem = problem if word else "the row has no state; it is incomplete, or no row of a log"
        raise FileError(path, problem, table.index[is_bad.argmax()])
    states: NDArray[np.object_] = np.array(words, dtype=object)[codes]
    return states
