"""Holds any number of rows in bounded memory, as the extremes and sums of stretches of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Up to this many rows each is a stretch. Beyond, there are at least half as many stretches.
MOST_STRETCHES = 20_000

Columns = dict[str, NDArray[Any]]


@dataclass
class Stretches:
    """Each array has one entry per stretch. Extremes skip NaN."""

    first_row: NDArray[np.intp]
    #: Whether a stretch must never be merged into the one before it.
    is_pinned: NDArray[np.bool_]
    low: Columns
    high: Columns
    total: Columns

    def merged(self, length: int) -> Stretches:
        """Return these stretches, merged into ones of `length` rows where they are not pinned."""
        begins = self.is_pinned | (self.first_row % length == 0)
        begins[0] = True
        starts = np.flatnonzero(begins)

        def reduced(rule: np.ufunc, columns: Columns) -> Columns:
            return {name: rule.reduceat(values, starts) for name, values in columns.items()}

        return Stretches(
            self.first_row[starts],
            self.is_pinned[starts],
            reduced(np.fmin, self.low),
            reduced(np.fmax, self.high),
            reduced(np.add, self.total),
        )


class Gatherer:
    """Takes rows in order, and lets the stretches grow as the rows mount up."""

    def __init__(self) -> None:
        self.rows = 0
        self._length = 1
        self._pieces: list[Stretches] = []

    def add(self, extremes: Columns, sums: Columns, is_pinned: NDArray[np.bool_]) -> None:
        rows = self.rows + np.arange(len(is_pinned))
        self.rows += len(rows)
        self._pieces.append(
            Stretches(rows, is_pinned, extremes, extremes, sums).merged(self._length)
        )
        if self.rows > self._length * MOST_STRETCHES:
            while self.rows > self._length * MOST_STRETCHES:
                self._length *= 2
            self._pieces = [self.result()]

    def result(self) -> Stretches:
        pieces = self._pieces

        def joined(columns: list[Columns]) -> Columns:
            return {name: np.concatenate([c[name] for c in columns]) for name in columns[0]}

        return Stretches(
            np.concatenate([piece.first_row for piece in pieces]),
            np.concatenate([piece.is_pinned for piece in pieces]),
            joined([piece.low for piece in pieces]),
            joined([piece.high for piece in pieces]),
            joined([piece.total for piece in pieces]),
        ).merged(self._length)
