"""Reads the numbers in a user's table, whose decimal mark must follow from the table itself."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "none", "null"}
_SPACED_GROUPS = re.compile(r"[-+]?\d{1,3}([ \xa0\u202f\u2009'\u2019]\d{3})+([.,]\d*)?")
_OTHER_MARK = {".": ",", ",": "."}


def _plain(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?((\d+[{mark}]?\d*|[{mark}]\d+)(e[-+]?\d+)?|inf(inity)?)")


def _grouped(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}]\d{{3}})+([{mark}]\d*)?")


_PLAIN, _GROUPED = ({mark: form(mark) for mark in ".,"} for form in (_plain, _grouped))


class CellError(ValueError):
    """A cell that is no number, or might be either of two."""

    def __init__(self, row: int, name: str, cell: Any, problem: str) -> None:
        super().__init__(f"{name} is {cell!r:.40}, {problem}")
        self.row = row


def read_columns(
    columns: Mapping[str, Sequence[Any]], prefers_point: bool
) -> dict[str, list[float]]:
    """Return the cells as numbers, NaN where there is none.

    1.234 is taken as a decimal fraction if another cell shows that, or if it `prefers_point`.
    """
    texts = {cell: _tidy(cell) for _, _, cell in _text_cells(columns)}
    marks = {cell: _possible_marks(text) for cell, text in texts.items()}
    mark, proof, has_groups = "", "", False
    for row, name, cell in _text_cells(columns):
        if not marks[cell]:
            raise CellError(row, name, cell, "not a plain number")
        if len(marks[cell]) == 1:
            if mark and marks[cell] != mark:
                raise CellError(row, name, cell, f"but {proof!r:.40} has another decimal mark")
            mark, proof = marks[cell], proof or cell
            has_groups |= _OTHER_MARK[mark] in texts[cell]
    for row, name, cell in _text_cells(columns):
        own = re.sub("[^.,]", "", texts[cell])
        is_settled = own == (mark or "." * prefers_point) or has_groups
        if own and len(marks[cell]) > 1 and not is_settled:
            problem = "which may be a fraction or a group of thousands"
            raise CellError(row, name, cell, f"{problem}; save it with 1234.5 as its number format")
    mark = mark or "."
    values = {
        cell: float(text.replace(_OTHER_MARK[mark], "").replace(",", ".") or "nan")
        for cell, text in texts.items()
    }
    return {
        name: [
            values[cell] if isinstance(cell, str) else _number(row, name, cell)
            for row, cell in enumerate(cells)
        ]
        for name, cells in columns.items()
    }


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _MISSING
    return np.ndim(cell) == 0 and bool(pd.isna(cell))


def _text_cells(columns: Mapping[str, Sequence[Any]]) -> Iterator[tuple[int, str, str]]:
    for row, cells in enumerate(zip(*columns.values())):
        for name, cell in zip(columns, cells):
            if isinstance(cell, str):
                yield row, name, cell


def _tidy(cell: str) -> str:
    text = cell.strip().lower().replace("\N{MINUS SIGN}", "-")
    if _SPACED_GROUPS.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text)
    return "" if text in _MISSING else text


def _possible_marks(text: str) -> str:
    return "".join(
        mark
        for mark in ".,"
        if not text or _PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)
    )


def _number(row: int, name: str, cell: Any) -> float:
    if isinstance(cell, numbers.Real | np.bool_):
        return float(cell)
    if is_empty(cell):
        return math.nan
    raise CellError(row, name, cell, "not a number")
