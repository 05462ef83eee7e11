"""Finds named columns in a user's own table: a CSV file, a DataFrame or a list of dicts."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rcesc_ros.files.number_columns import CellError, is_empty, read_columns
from rcesc_ros.files.text import PADDING, FileError, open_text, printable

_SEPARATORS = ",;\t| "
_TITLE_LINES = 200
_UNIT = re.compile(r"\s*(\([^()]*\)|\[(?!\d+\])[^\[\]]*\])$")


class UserTable(NamedTuple):
    titles: list[str]
    #: Each row with its line in the file, or its place in a list from 0.
    rows: list[tuple[int, Sequence[Any]]]
    path: Path | None = None
    separator: str = ","

    def refusal(self, problem: str, row: int | None = None) -> ValueError:
        """`row` is an index of `rows`."""
        place = None if row is None else self.rows[row][0]
        if self.path:
            return FileError(self.path, problem, place)
        return ValueError(printable(f"the table{f', row {place}' * (row is not None)}: {problem}"))

    def place_of(self, name: str) -> int | None:
        places = _places(self.titles, name)
        if len(places) > 1:
            found = " and ".join(repr(self.titles[place]) for place in places)
            raise self.refusal(f"the columns {found} could each be {name}; rename one")
        return places[0] if places else None

    def numbers(self, names: Iterable[str]) -> dict[str, list[float]]:
        """Return these columns, with NaN for an empty cell."""
        columns: dict[str, list[Any]] = {}
        taken: dict[int, str] = {}
        for name in names:
            if (place := self.place_of(name)) is None:
                raise self.refusal(f"has no column {name}; it has {', '.join(self.titles):.200}")
            if taken.setdefault(place, name) != name:
                problem = f"the column {self.titles[place]!r} could be {taken[place]} or {name}"
                raise self.refusal(problem)
            columns[name] = [cells[place] for _, cells in self.rows]
        try:
            # Spreadsheets use the semicolon where the comma is the decimal mark.
            return read_columns(columns, prefers_point=self.separator != ";")
        except CellError as error:
            raise self.refusal(str(error), error.row) from None


def table_in_memory(table: Any) -> UserTable:
    """Take a DataFrame, a list of dicts, a dict of columns or a record array."""
    try:
        if not isinstance(table, pd.DataFrame | Mapping) and not hasattr(table, "dtype"):
            table = [{**row} for row in table]
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        wanted = "a table must be the path of a CSV file, a DataFrame or a list of dicts"
        raise ValueError(f"{wanted} ({error})") from None
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    rows = enumerate(frame.itertuples(index=False, name=None))
    kept = [(place, cells) for place, cells in rows if not all(map(is_empty, cells))]
    return UserTable(list(map(str, frame.columns)), list(kept))


def read_table_text(path: Path) -> str:
    # A note or a unit in another code page does no harm.
    with open_text(path, errors="surrogateescape") as file:
        text = file.read().lstrip("\ufeff").rstrip(PADDING)
    is_windows = re.search("[\udc80-\udcff]", text)
    return text.encode(errors="surrogateescape").decode("cp1252", "replace") if is_windows else text


def table_in_text(path: Path, text: str, names: Sequence[str]) -> UserTable:
    """The header is the line that names the most of `names`. Titles may stand above it."""
    lines = text.split("\n")
    candidates = [
        (_split(line, separator), separator, index)
        for index, line in enumerate(lines[:_TITLE_LINES])
        for separator in _SEPARATORS
    ]

    def merit(candidate: tuple[list[str], str, int]) -> tuple[int, bool, bool]:
        titles, separator, index = candidate
        found = sum(bool(_places(titles, name)) for name in names)
        # A title may list the columns too, but no numbers follow it.
        return found, separator != " ", _precedes_a_number(lines, index, separator)

    titles, separator, index = best = max(candidates, key=merit)
    if not merit(best)[0]:
        raise FileError(path, f"no line names the columns {', '.join(names)}")
    body = [line.strip() if separator == " " else line for line in lines[index + 1 :]]
    reader = csv.reader(
        io.StringIO("\n".join(body)), delimiter=separator, skipinitialspace=True, strict=False
    )
    table, line = UserTable(titles, [], path, separator), index + 2
    last = max((place for name in names for place in _places(titles, name)), default=0)
    try:
        for cells in reader:
            is_filler = not any(cell.strip(" -:") for cell in cells) or _titles(cells) == titles
            if not is_filler and not _is_comment(cells):
                table.rows.append((line, cells + [""] * (len(titles) - len(cells))))
                _check_cells(table, cells, last)
            line = index + 2 + reader.line_num
    except csv.Error as error:
        raise FileError(path, f"has a damaged row ({error})", line) from None
    return table


def _check_cells(table: UserTable, cells: list[str], last_needed: int) -> None:
    titles = table.titles
    named = max(place for place, title in enumerate(titles) if title) + 1
    if any(cell.strip() for cell in cells[named:]):
        hint = "; are there decimal commas without quotes?" * (table.separator == ",")
        raise table.refusal(f"has {len(cells)} cells, but the header has {named}{hint}", -1)
    if len(cells) <= last_needed:
        raise table.refusal(f"has {len(cells)} cells, but the header has {named}", -1)
    for cell in cells:
        if any(line.count(table.separator) >= named - 1 for line in cell.split("\n")[1:]):
            raise table.refusal("a quotation mark is never closed", -1)


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error, such as #REF!, is none."""
    return bool(re.match(r"#(?![A-Z/0]+[!?]?$|\d+$)", cells[0]))


def _precedes_a_number(lines: list[str], index: int, separator: str) -> bool:
    following = next((line for line in lines[index + 1 : index + 9] if line.strip(" ,;\t")), "")
    return any(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", c) for c in _split(following, separator))


def _split(line: str, separator: str) -> list[str]:
    # numpy's savetxt makes a comment of the header.
    line = re.sub(r"^#\s+|^#(?=\w)", "", line.strip(" "))
    try:
        return _titles(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return []


def _titles(cells: list[str]) -> list[str]:
    return [cell.strip().strip("\ufeff") for cell in cells]


def _folded(title: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", title).casefold()).strip()


def _places(titles: Sequence[str], name: str) -> list[int]:
    """Return where `name` is: as it is spelt; else in any case; else before a unit in brackets."""
    forms: tuple[Callable[[str], bool], ...] = (
        lambda title: title == name,
        lambda title: _folded(title) == _folded(name),
        lambda title: _folded(_UNIT.sub("", title)) == _folded(name),
    )
    found = ([place for place, title in enumerate(titles) if fits(title)] for fits in forms)
    return next(filter(None, found), [])
