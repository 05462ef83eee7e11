"""`Study.add`: the shots in a user's table or in a run log, for a study's settings."""

from __future__ import annotations

import math
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signals import SignalError
from rcesc_ros.files.log_entries import entries_of, logged_names, revalued
from rcesc_ros.files.log_format import Entry, formulas_of
from rcesc_ros.files.log_header import as_header
from rcesc_ros.files.log_reader import parse_parts
from rcesc_ros.files.study_file import check_same_aim
from rcesc_ros.files.text import FileError, user_path
from rcesc_ros.files.user_table import UserTable, read_table_text, table_in_memory, table_in_text

_ERROR = "error"
_LOG_COLUMNS = {"control_0", "format_version", "settings"}


def read_entries(source: Any, settings: Settings) -> list[Entry]:
    """Return every shot of `source`, or raise ValueError."""
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        text = read_table_text(path)
        headers = map(as_header, text[:400_000].split("\n")[:200])
        if any(header and set(header.names) >= _LOG_COLUMNS for header in headers):
            return _of_log(path, text, settings)
        wanted = [*settings.names, *_cost_names(settings), *settings.formulas.names]
        return _of_table(table_in_text(path, text, wanted + _limit_names(settings)), settings)
    if hasattr(source, "to_csv") and set(getattr(source, "columns", ())) >= _LOG_COLUMNS:
        return _of_log(Path("the table"), source.to_csv(index=False).replace("\r", ""), settings)
    table = table_in_memory(source)
    return _of_table(table, settings) if table.rows else []


def new_among(entries: list[Entry], known: list[Entry]) -> list[Entry]:
    """Leave out one of `entries` for each equal shot that is known. Repeats in a table count."""
    counts, new = Counter(map(_identity, known)), []
    for entry in entries:
        counts[identity := _identity(entry)] -= 1
        if counts[identity] < 0:
            new.append(entry)
    return new


def _identity(entry: Entry) -> str:
    # A spreadsheet may have rounded the last digits.
    numbers = (*entry.control, *entry.cost, *entry.signals, *entry.context.values())
    return ",".join([f"{number + 0.0:.10g}" for number in numbers])


def _of_log(path: Path, text: str, settings: Settings) -> list[Entry]:
    entries = []
    for part in parse_parts(path, [text], is_exact=True):
        check_same_aim(path, part.settings, settings)
        names, inputs = logged_names(part.last_settings), part.control.shape[1]
        if inputs != settings.inputs:
            problem = f"the number of inputs is {inputs} there, but {settings.inputs} here"
            raise FileError(path, problem)
        order = list(range(inputs))
        if names and logged_names(settings):
            if sorted(names) != sorted(settings.names):
                problem = f"has the inputs {', '.join(names)}, not {', '.join(settings.names)}"
                raise FileError(path, problem)
            order = list(map(names.index, settings.names))
        entries += [e._replace(control=[e.control[i] for i in order]) for e in entries_of(part)]
        limits = _limit_order(path, part.last_settings, settings)
    # What was measured before the rig changed would mislead.
    changes = [index for index, entry in enumerate(entries) if entry.shows_change]
    return [_fitted(path, entry, limits, settings) for entry in entries[max([0, *changes]) :]]


def _limit_order(path: Path, logged: dict[str, Any], settings: Settings) -> list[int]:
    if settings.formulas.limits or not settings.signals:
        return []
    then, now = logged.get("constraint.names"), settings["constraint.names"]
    if isinstance(then, list) and now:
        if missing := [name for name in now if name not in then]:
            raise FileError(path, f"has no limited signal {missing[0]}")
        return list(map(then.index, now))
    if (count := len(logged["constraint.min"])) != settings.signals:
        problem = f"the number of limited signals is {count} there, but {settings.signals} here"
        raise FileError(path, problem)
    return list(range(count))


def _fitted(path: Path, entry: Entry, limits: list[int], settings: Settings) -> Entry:
    signals = [entry.signals[index] for index in limits] if entry.signals else []
    known = {**entry.terms, **entry.context}
    if missing := [name for name in settings.formulas.context if entry.cost and name not in known]:
        raise FileError(path, f"has no condition {missing[0]}")
    context = {name: known[name] for name in settings.formulas.context if name in known}
    entry = entry._replace(signals=signals, context=context, shows_change=False)
    try:
        return revalued(entry, settings)
    except SignalError as error:
        raise FileError(path, f"does not fit the formulas: {error}") from None


def _cost_names(settings: Settings) -> list[str]:
    size = settings["cost.size"]
    return ["cost"] if size == 1 else _numbered("cost", size)


def _limit_names(settings: Settings) -> list[str]:
    if settings.formulas.limits or not settings.signals:
        return []
    unnamed = ["constraint"] if settings.signals == 1 else _numbered("constraint", settings.signals)
    return list(settings["constraint.names"] or unnamed)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}_{index}" for index in range(count)]


def _signal_columns(table: UserTable, settings: Settings) -> list[str]:
    """A signal has a column, or one for each element, or for each reduction that is made of it."""
    columns = []
    for name in settings.formulas.names:
        if table.place_of(name) is not None:
            columns.append(name)
            continue
        parts = [title for title in table.titles if _mentions(title, name)]
        columns += parts or [name]
    return list(dict.fromkeys(columns))


def _mentions(title: str, name: str) -> bool:
    words = "".join(c if c.isalnum() or c in "_." else " " for c in title).split()
    return name in words and title.endswith((")", "]"))


def _of_table(table: UserTable, settings: Settings) -> list[Entry]:
    costs, limits = _cost_names(settings), _limit_names(settings)
    signals, conditions = _signal_columns(table, settings), settings.formulas.context
    has_formulas = bool(formulas_of(settings))
    if settings.formulas.cost:
        # A table of costs alone is taken to follow the formula, and serves no other one.
        lacks_signals = any(table.place_of(name) is None for name in signals)
        if lacks_signals and not settings.formulas.limits and table.place_of("cost") is not None:
            signals, has_formulas = list(conditions), False
        else:
            costs = []
    names = [*settings.names, *costs, *limits, *signals]
    is_taken = _ERROR in map(str.lower, names)
    errors = [] if is_taken or table.place_of(_ERROR) is None else [_ERROR]
    columns, entries = table.numbers([*names, *errors]), []
    if not table.rows:
        raise table.refusal("has no rows below its header")
    for index, values in enumerate(zip(*columns.values())):
        row = {n: v if abs(v) < LARGEST_COST else math.nan for n, v in zip(columns, values)}
        cost = [row[name] for name in costs]
        needed = [*settings.names, *conditions, *(limits if np.isfinite(cost).all() else ())]
        if missing := [name for name in needed if math.isnan(row[name])]:
            raise table.refusal(f"{missing[0]} is missing or not finite", index)
        if (error := np.nan_to_num(row[_ERROR]) if errors else 0.0) < 0:
            raise table.refusal("error is negative; it must be the cost's standard error", index)
        control, terms = [row[name] for name in settings.names], {n: row[n] for n in signals}
        limited, context = [row[name] for name in limits], {n: row[n] for n in conditions}
        if has_formulas:
            try:
                reading = settings.formulas.from_terms(terms, control)
            except SignalError as problem:
                raise table.refusal(f"does not fit the formulas: {problem}") from None
            cost, limited = reading.cost or cost, list(reading.signals) or limited
        if math.isnan(sum(cost) + sum(limited)):
            cost, limited, terms, error = [], [], {}, 0.0
        entries.append(
            Entry(control, cost, limited, terms, context, float(error), formulas_of(settings))
        )
    return entries
