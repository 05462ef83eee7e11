"""`Study`: a search that other software drives, and whose samples outlive the run."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rcesc_ros.api.history import Shot, as_table, explained
from rcesc_ros.api.problem import read_pairs
from rcesc_ros.api.sources import Sources, gather
from rcesc_ros.api.study_search import StudySearch
from rcesc_ros.api.told import read_context, read_entry, read_setting
from rcesc_ros.core.constraints import Constraints
from rcesc_ros.core.loop.ending import Ending, by_name
from rcesc_ros.core.settings import Settings
from rcesc_ros.files.added_entries import new_among, read_entries
from rcesc_ros.files.log_entries import entries_of, usable
from rcesc_ros.files.log_format import Entry, LogLines
from rcesc_ros.files.study_file import StudyFile
from rcesc_ros.parameters import SettingError

#: They are for a rig that the library drives.
_NEED_A_RUN = ("control.max_rate", "control.backlash", "control.safe", "auto.warm_start", "budget")
_OTHER_FILES = ("log_file", "result_file")
_ENDINGS = {
    "holding": (Ending.HOLDING, "the search holds at an optimum"),
    "no_slope": (Ending.NO_SLOPE, "the cost shows no slope"),
    "blocked": (Ending.BLOCKED, "no setting was found that keeps the limits"),
}


class Study:
    """Ask for settings, tell their costs, and go on another day.

    Args:
        path: The study's file, a run log. If it exists, its samples are learnt from and it is
            continued. None keeps the study in memory.
        bounds: A `(min, max)` pair for each input, by name.
        maximize: Seek the highest cost instead of the lowest.
        settings: Parameters as a mapping, the path of a parameter file, or a list of those.

    A bad argument, or a file that does not fit or is in use, raises ValueError. Several threads
    may share a study.

    >>> study = Study(None, {"x": (-3, 3)})
    >>> for _ in range(20):
    ...     setting = study.ask()
    ...     study.tell(setting, (setting["x"] - 1) ** 2)
    >>> study.result().x.round(1)
    array([1.])
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        bounds: Any = None,
        *,
        maximize: bool | None = None,
        settings: Sources = None,
    ) -> None:
        if not (path is None or isinstance(path, str | os.PathLike)):
            raise SettingError("path", f"must be a file's name or None, not {path!r:.60}")
        self._settings = _settings(gather(settings), bounds, maximize, path)
        self._entries: list[Entry] = []
        self._file: StudyFile | None = None
        self._lines: LogLines | None = None
        self._turn, self._is_closed = threading.RLock(), False
        #: The conditions of each ask that has not been told yet, by its setting.
        self._asked_under: dict[tuple[float, ...], list[float]] = {}
        if path is not None:
            take = self._entries.extend
            self._file = StudyFile(os.fspath(path), self._settings, lambda p: take(entries_of(p)))
        try:
            self._search = StudySearch(self._settings, self._entries)
            self._lines = self._file.begin() if self._file else None
        except BaseException:
            self.close()
            raise
        self._earlier = len(self._entries)
        self._has_held = bool(self._file and self._file.has_held)
        _warn(self._search.remark)

    def ask(self, context: Any = None) -> dict[str, float]:
        """Return the setting to try next. Until it is told, further asks give other settings.

        `context` has the present value of each of `context.names`.
        """
        with self._turn:
            self._check_open()
            conditions = read_context(self._settings, context)
            control = self._search.ask(conditions)
            if conditions:
                self._asked_under[tuple(control)] = conditions
            return dict(zip(self._settings.names, control))

    def tell(
        self, x: Any, cost: Any, error: Any = None, *, context: Any = None, constraint: Any = None
    ) -> None:
        """Learn from a sample at any setting. It is in the file when this returns.

        Args:
            x: The setting, by name or in the order of the bounds.
            cost: A number; a dict of named signals; or None or NaN for a failed shot.
            error: The cost's standard error, if it is known.
            context: The conditions under which it was measured. By default those of its `ask`.
            constraint: The value of each signal that has a limit.

        A bad argument raises ValueError, and a disk that fails OSError. Then nothing has changed,
        and the sample can be told again.
        """
        with self._turn:
            self._check_open()
            settings = self._settings
            control = read_setting(settings, x)
            has_own = hasattr(cost, "keys") and set(settings.formulas.context) <= set(cost.keys())
            if context is None and not has_own:
                context = self._asked_under.get(tuple(control))
            entry = read_entry(settings, control, cost, error, context, constraint)
            # Only the search can tell whether the rig has changed, and the row must say so.
            search = self._search
            try:
                shows_change = search.tell(entry)
            except BaseException:
                # Ctrl-C, most likely. The sample was dear, so it is kept all the same.
                self._search = StudySearch(settings, self._entries)
                self._keep([entry])
                self._search = StudySearch(settings, self._entries)
                raise
            self._keep([entry._replace(shows_change=shows_change)])
            self._asked_under.pop(tuple(control), None)
            _warn(search.remark)

    def add(self, table: Any) -> int:
        """Learn from a CSV file, a DataFrame, a list of dicts or a run log. Return the new rows.

        A table needs a column for each input, and for `cost` or each signal. `error` is optional.
        Rows that the study has already are skipped. A table that is ambiguous raises ValueError,
        and none of it is added.
        """
        with self._turn:
            self._check_open()
            entries = new_among(read_entries(table, self._settings), self._entries)
            if entries:
                self._search = StudySearch(self._settings, [*self._entries, *entries])
                self._keep(entries)
            failed = sum(not entry.cost for entry in entries)
            _warn(f"{failed} rows have no cost, and count as failed shots" * bool(failed))
            _warn(usable(entries, self._settings).remark)
            return len(entries)

    def result(self, context: Any = None) -> OptimizeResult:
        """Return the best setting known, as `optimize` does. `nfev` counts all days' samples.

        `fun` is the mean of the readings at `x`, or `expected` if there are none. With
        `context.names`, it is the best setting under `context`, or else under the last conditions.
        """
        with self._turn:
            settings, search = self._settings, self._search
            conditions = [] if context is None else read_context(settings, context)
            best, found = search.answer(conditions)
            ending, message = _ENDINGS.get(self._state, (Ending.BUDGET, "the search goes on"))
            notes = [message, "no shot has given a reading" * (not search.has_reading)]
            if found:
                notes += found.remarks(settings.names, settings.signal_names)
                notes += [found.advice(ending is Ending.HOLDING)]
            numbers = explained(found, settings.inputs)
            here = search.readings_at(best, conditions)
            cost = np.mean([one.cost for one in here], axis=0) if here else [numbers["expected"]]
            signals = [one.signals for one in here] or [[math.nan] * settings.signals]
            return OptimizeResult(
                x=np.array(best),
                fun=float(cost[0]) if len(cost) == 1 else np.array(cost),
                constraint=np.mean(signals, axis=0),
                nfev=len(self._entries),
                success=ending is Ending.HOLDING,
                status=int(ending),
                message="; ".join(filter(None, notes)),
                history=self._history(),
                log_file=self._file and str(self._file.path),
                **numbers,
            )

    def close(self) -> None:
        """Let another writer have the file. `result` still works."""
        with self._turn:
            self._is_closed = True
            if self._file:
                self._file.close()

    def __enter__(self) -> Study:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = self._file.path if self._file else "memory"
        best = by_name(self._settings.names, self._search.best())
        return f"<Study in {place}, {len(self._entries)} samples, {self._state}: {best}>"

    def __getstate__(self) -> dict[str, Any]:
        if self._file:
            raise TypeError("a study in a file has one writer, so it cannot be copied or pickled")
        return {name: value for name, value in vars(self).items() if name != "_turn"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _turn=threading.RLock())

    @property
    def _state(self) -> str:
        """Yesterday's hold stands until a sample says more."""
        is_as_left = self._has_held and len(self._entries) == self._earlier
        return "holding" if is_as_left else self._search.state

    def _check_open(self) -> None:
        if self._is_closed:
            raise ValueError("the study is closed; open it again to go on")

    def _keep(self, entries: list[Entry]) -> None:
        """Write what the search has just learnt. If that fails, the search forgets it again."""
        file, lines, settings = self._file, self._lines, self._settings
        try:
            if file and lines:
                best, state, rows = self._search.best(), self._search.state, []
                for count, one in enumerate(entries, len(self._entries) - self._earlier + 1):
                    dither = [value - centre for value, centre in zip(one.control, best)]
                    search, time = (
                        dither + [0.0] * len(best) + best,
                        count * settings["sample_time"],
                    )
                    rows.append(lines.line(settings, time, one, state, search, best))
                file.append("".join(rows).encode())
        except BaseException as error:
            if lines:
                lines.repeat_settings()
            self._search = StudySearch(settings, self._entries)
            if not (file and isinstance(error, OSError)):
                raise
            lost = "the table"
            if len(entries) == 1:
                lost = f"the cost {list(entries[0].cost)} at {entries[0].control}"
            problem = f"{error.strerror}, so {lost} is not in the study"
            raise OSError(error.errno, problem, str(file.path)) from None
        self._entries += entries

    def _history(self) -> np.recarray[Any, Any]:
        settings, limits, shots = self._settings, Constraints(self._settings), []
        no_cost, no_signals = [math.nan] * settings["cost.size"], [math.nan] * settings.signals
        for control, cost, signals, *_ in self._entries:
            is_allowed = bool(cost) and not limits.broken(signals)
            shots.append(
                Shot(control, list(cost or no_cost), signals or no_signals, not cost, is_allowed)
            )
        return as_table(shots, settings, settings.signals)


def _settings(values: dict[str, Any], bounds: Any, maximize: bool | None, path: Any) -> Settings:
    if isinstance(bounds, Mapping):
        values["control.names"], bounds = list(bounds), list(bounds.values())
        if not bounds or any(np.shape(pair) != (2,) for pair in bounds):
            raise SettingError("bounds", "must have a (min, max) pair for each input's name")
    if bounds is not None:
        values["control.min"], values["control.max"] = read_pairs(bounds, "bounds")
    if maximize is not None:
        values["maximize"] = maximize
    checked = Settings({"method": "rcesc_auto", "cost.on_invalid": "avoid"} | values)
    if checked["method"] != "rcesc_auto":
        raise SettingError("method", "must be rcesc_auto in a study; the others need a clock")
    if checked["control.min"] == checked["control.max"]:
        raise SettingError("bounds", "no input has room to move")
    idle = [name for name in (*_NEED_A_RUN, *_OTHER_FILES) if name in checked.given]
    idle += ["study_file"] * bool(checked["study_file"] and path is None)
    for warning in checked.warnings + [f"{', '.join(idle)}: no effect in a study"] * bool(idle):
        warnings.warn(warning, stacklevel=3)
    kept = {name: value for name, value in checked.unwired().items() if name not in idle}
    return Settings(kept | {"auto.lag": "none"})


def _warn(text: str) -> None:
    if text:
        warnings.warn(text, stacklevel=3)
