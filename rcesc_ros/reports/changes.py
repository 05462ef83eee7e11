"""Finds where a run had to start over: a shipped plant changed, or the search woke."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.files.log_reader import RunLog
from rcesc_ros.sim.catalogue import MODELS
from rcesc_ros.sim.plant import Plant

#: So many are timed, the start among them. Later ones are only counted.
MOST_TIMED = 20
_ENDS_OF_A_SEARCH = ("holding", "finished", "diverged")
# A long log keeps this many stretches for each doubling of the rows since a change.
_STRETCHES_PER_DOUBLING = 32


class Change(NamedTuple):
    kind: str
    row: int
    time: float


def shipped_plant(settings: dict[str, Any]) -> Plant | None:
    """Return the shipped plant that a run was on. A log never makes us import code."""
    model = str(settings.get("plant.model"))
    return MODELS[model](settings["plant.change_time"]) if model in MODELS else None


class Changes:
    """Follows a log part by part."""

    def __init__(self, first: RunLog) -> None:
        #: One more than are timed, as that one ends the last phase.
        self.earliest = [Change("start", 0, float(first.control_since[0]))]
        self.count = 1
        self._rows = 0
        self._was_over = self._wake_is_due = False
        plant, time = shipped_plant(first.settings), first.settings["plant.change_time"]
        moves = plant and time < math.inf and plant.optimum(time) != plant.optimum(2 * time + 1)
        self._plant_time = time if moves and time >= first.time[0] else math.inf

    def add(self, part: RunLog) -> NDArray[np.bool_]:
        """Note the part's changes. Return its rows that the time to settle needs kept apart."""
        found = [(row, "wake") for row in self._wakes(part)]
        if part.time[-1] > self._plant_time:
            found.append((int(np.argmax(part.time > self._plant_time)), "change"))
            self._plant_time = math.inf
        since = part.control_since
        for row, kind in sorted(found):
            # The first wake after the plant changed is the answer to that, and no second change.
            is_answer = kind == "wake" and self._wake_is_due
            self._wake_is_due = kind == "change"
            self.count += not is_answer
            if not is_answer and len(self.earliest) <= MOST_TIMED:
                self.earliest.append(Change(kind, self._rows + row, float(since[row])))
        rows = self._rows + np.arange(len(part.time))
        self._rows += len(rows)
        starts = np.array([change.row for change in self.earliest])
        age = rows - starts[np.searchsorted(starts, rows, "right") - 1]
        spacing = 2 ** np.log2(np.maximum(age // _STRETCHES_PER_DOUBLING, 1)).astype(int)
        is_pinned: NDArray[np.bool_] = age % spacing == 0
        return is_pinned

    def _wakes(self, part: RunLog) -> list[int]:
        is_over = part.is_in(_ENDS_OF_A_SEARCH)
        rows = np.flatnonzero(is_over | part.is_in(["seeking"]))
        over = np.append(self._was_over, is_over[rows])
        self._was_over = bool(over[-1])
        return [int(row) for row in rows[over[:-1] & ~over[1:]]]
