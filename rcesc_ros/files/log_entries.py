"""A log's shots, and what they are worth to a search whose settings may differ from the log's."""

from __future__ import annotations

import contextlib
import json
import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.core.control_settings import input_names
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signals import SignalError
from rcesc_ros.core.stepper import EarlierSample
from rcesc_ros.files.log_format import CONTEXT_NAMES, Entry, formulas_of
from rcesc_ros.files.log_reader import RunLog
from rcesc_ros.files.text import FileError

#: A shot this far beyond the bounds, in shares of the range, still tells of what is within them.
_BEYOND_BOUNDS = 0.1
_SHOTS_OF_A_STAY = 32
_MOST_RECENT = 100_000


def entries_of(log: RunLog) -> list[Entry]:
    """Return the shots. A control is the measured one, if there is one."""
    rows = np.flatnonzero(log.is_shot)
    controls = log.control[rows]
    if log.feedback.size:
        measured = log.feedback[rows]
        controls = np.where(np.isfinite(measured).all(axis=1, keepdims=True), measured, controls)
    formulas = np.array(list(map(formulas_of, log.settings_from.values())), dtype=object)
    in_force = formulas[np.searchsorted(list(log.settings_from), rows, "right") - 1]
    names = log.last_settings[CONTEXT_NAMES]
    columns = (log.time, log.cost, log.signals, log.terms, log.context, log.error, log.shows_change)
    return [
        Entry(
            control,
            _whole(cost),
            _whole(signals),
            _terms(log, time, terms),
            {name: value for name, value in zip(names, context) if math.isfinite(value)},
            error,
            formula,
            shows_change,
        )
        for control, formula, time, cost, signals, terms, context, error, shows_change in zip(
            controls.tolist(), in_force, *(column[rows].tolist() for column in columns)
        )
    ]


def _whole(values: list[float]) -> list[float]:
    return [] if math.isnan(sum(values)) else values


def _terms(log: RunLog, time: float, cell: Any) -> dict[str, float]:
    if not isinstance(cell, str):
        return {}
    try:
        return {name: float(value) for name, value in json.loads(cell).items()}
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        raise FileError(log.path, f"the terms cell at time {time:g} is damaged") from None


class RecentShots:
    """Of a log of any length, the shots since the rig last changed. Of a stay, only the last."""

    def __init__(self) -> None:
        self.parts: deque[RunLog] = deque()

    def add(self, part: RunLog) -> None:
        rows = np.flatnonzero(part.is_shot)
        if (changes := np.flatnonzero(part.shows_change)).size:
            rows = rows[rows >= changes[-1]]
            self.parts.clear()
        states = np.nan_to_num(np.hstack([part.control[rows], part.context[rows]]))
        stays = np.cumsum(np.diff(states, axis=0, prepend=np.nan).any(axis=1))
        rows = rows[np.append(stays, [-1] * _SHOTS_OF_A_STAY)[_SHOTS_OF_A_STAY:] != stays]
        self.parts.append(part.only(rows))
        while sum(len(kept.time) for kept in list(self.parts)[1:]) >= _MOST_RECENT:
            self.parts.popleft()

    def entries(self) -> list[Entry]:
        return [entry for part in self.parts for entry in entries_of(part)]


class Usable(NamedTuple):
    samples: list[EarlierSample]
    #: The shots that lie far beyond the bounds, and those that lack a signal or a condition.
    outside: int
    incomplete: int

    @property
    def remark(self) -> str:
        """Say which shots were left out, or return ''."""
        reasons = [f"{self.outside} samples lie far outside the bounds"] * bool(self.outside)
        reasons += [f"{self.incomplete} samples lack a signal that is needed"] * bool(
            self.incomplete
        )
        return " and ".join(reasons) + "; they are kept, but not used" * bool(reasons)


def usable(entries: list[Entry], settings: Settings) -> Usable:
    """Return the shots that a search with these settings can learn from."""
    controls = np.reshape([entry.control for entry in entries], (-1, settings.inputs))
    near = [entry for entry, is_near in zip(entries, _are_near(controls, settings)) if is_near]
    formulas, names, samples = formulas_of(settings), settings.formulas.context, []
    for entry in near:
        with contextlib.suppress(SignalError, KeyError):
            if formulas and entry.formulas != formulas:
                entry = revalued(entry, settings)
            context = [(entry.context if n in entry.context else entry.terms)[n] for n in names]
            if not entry.cost or len(entry.signals) == settings.signals:
                samples.append(EarlierSample(*entry[:4], context, entry.error))
    return Usable(samples, len(entries) - len(near), len(near) - len(samples))


def revalued(entry: Entry, settings: Settings) -> Entry:
    """Return what the formulas of `settings` make of a shot, or raise SignalError."""
    formulas, text = settings.formulas, formulas_of(settings)
    if not entry.cost or not text:
        return entry
    reading = formulas.from_terms({**entry.context, **entry.terms}, entry.control)
    cost = reading.cost if formulas.cost else entry.cost
    signals = reading.signals if formulas.limits else entry.signals
    if math.isnan(sum(cost) + sum(signals)):
        cost, signals = [], []
    # An error that was told is that of the cost as it was.
    error = entry.error * (cost == entry.cost)
    return entry._replace(cost=cost, signals=signals, error=error, formulas=text)


def since_the_last_change(entries: list[Entry]) -> list[Entry]:
    changes = (index for index in reversed(range(len(entries))) if entries[index].shows_change)
    return entries[next(changes, 0) :]


def logged_names(settings: Mapping[str, Any]) -> tuple[str, ...] | None:
    """Return what a log's settings call the inputs, or None if they only number them."""
    sources = ("control.names", "control.parameters", "control.fields")
    lists: Iterable[Any] = (settings.get(name) for name in sources)
    texts = [tuple(map(str, one)) if isinstance(one, list | tuple) else () for one in lists]
    with contextlib.suppress(ValueError):
        names = input_names({**settings, **dict(zip(sources, texts))})
        if len(names) == len(settings["control.initial"]) and names[0] != "input 0":
            return names
    return None


def _are_near(controls: NDArray[np.float64], settings: Settings) -> list[bool]:
    by_ratio = np.array(settings["control.logarithmic"])
    with np.errstate(all="ignore"):
        low, high, places = (
            np.where(by_ratio, np.log(values), values)
            for values in (settings["control.min"], settings["control.max"], controls)
        )
        reach = _BEYOND_BOUNDS * (high - low) + 1e-9 * abs(low)
        return ((low - reach <= places) & (places <= high + reach)).all(axis=1).tolist()
