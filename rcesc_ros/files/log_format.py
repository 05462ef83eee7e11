"""The run log's format: plain CSV, whose first row also carries the version and the settings."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from rcesc_ros.core.loop.thinker import Outlook
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper

#: The newest version. A log that needs nothing of it is written as version 2.
FORMAT_VERSION = 3
PER_INPUT = ("control", "dither", "gradient", "estimate")
#: Among a log's settings, this says what the columns context_0, context_1 ... hold.
CONTEXT_NAMES = "log.context"


class Entry(NamedTuple):
    """One shot, in the rig's units."""

    control: list[float]
    #: Empty where the shot failed.
    cost: Sequence[float]
    #: The signals that have limits.
    signals: Sequence[float]
    #: The named signals or a formula's terms, and the measured conditions.
    terms: Mapping[str, float]
    context: Mapping[str, float]
    #: The standard error of the summed cost, if it was told, else 0.
    error: float = 0.0
    #: The formulas that gave `cost` and `signals`, as `formulas_of` has them.
    formulas: str = ""
    #: Whether it showed that the rig has changed, so that no earlier shot holds any more.
    shows_change: bool = False


class Columns(NamedTuple):
    inputs: int
    costs: int
    signals: int
    is_measured: bool
    #: The terms share one cell, as JSON: only the readings show how many there are.
    has_terms: bool = False
    context: tuple[str, ...] = ()
    #: A study has columns for told errors and for changes, and keeps those that its user added.
    is_study: bool = False
    added: tuple[str, ...] = ()

    @classmethod
    def of(cls, settings: Settings, has_feedback: bool = False) -> Columns:
        """The measured inputs get columns if the settings name their source, or `has_feedback`."""
        is_measured = has_feedback or settings["feedback.topic"] or settings["control.node"]
        sizes = settings.inputs, settings["cost.size"], settings.signals
        return cls(
            *sizes, bool(is_measured), bool(formulas_of(settings)), settings.formulas.context
        )

    @property
    def version(self) -> int:
        return 3 if self.has_terms or self.context or self.is_study else 2

    @property
    def names(self) -> list[str]:
        def numbered(name: str, count: int) -> list[str]:
            return [f"{name}_{index}" for index in range(count)]

        names = ["time", *numbered("cost", self.costs)]
        names += [column for name in PER_INPUT for column in numbered(name, self.inputs)]
        names += ["state", "format_version", "started", "settings"]
        # Later versions' columns follow, so that those of version 1 keep their places.
        names += numbered("constraint", self.signals)
        names += numbered("feedback", self.inputs * self.is_measured)
        names += numbered("best", self.inputs)
        names += ["terms"] * self.has_terms + numbered("context", len(self.context))
        # `failed` is never empty, so as the last cell it shows that a row is whole.
        return [*names, *["cost_error", "rig_changed"] * self.is_study, *self.added, "failed"]

    @property
    def header(self) -> str:
        return ",".join(map(quoted, self.names)) + "\n"


class LogLines:
    """Makes the lines of one run. It begins at `time_before`, where the log has earlier runs."""

    def __init__(
        self, columns: Columns, plant_settings: Mapping[str, Any], time_before: float = 0.0
    ) -> None:
        self.columns, self._plant_settings, self._time_before = columns, plant_settings, time_before
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        self._logged_settings: Settings | None = None

    def line(
        self,
        settings: Settings,
        time: float,
        entry: Entry,
        state: str,
        search: Sequence[float],
        best: Sequence[float],
        position: Sequence[float] | None = None,
        is_shot: bool = True,
    ) -> str:
        """`search` has the dither, the gradient and the estimate, one after the other."""
        columns = self.columns
        readings = _cells(entry.signals) or "," * columns.signals
        if columns.is_measured:
            readings += _cells(position) or "," * columns.inputs
        readings += _cells(best)
        if columns.version > 2:
            terms = {name: value for name, value in entry.terms.items() if math.isfinite(value)}
            readings += f"{quoted(json.dumps(terms)) if terms else ''}," * columns.has_terms
            readings += _cells([entry.context.get(name, "") for name in columns.context])
        if columns.is_study:
            readings += f"{entry.error or ''},{entry.shows_change:d}," + "," * len(columns.added)
        cost = _cells(entry.cost) or "," * columns.costs
        has_failed = is_shot and len(entry.cost) == 0
        return (
            f"{self._time_before + time},{cost}{_cells([*entry.control, *search])}{state},"
            f"{self._notes(settings)}{readings}{has_failed:d}\n"
        )

    def repeat_settings(self) -> None:
        """Note that the lines made last were not written, and the settings perhaps with them."""
        self._logged_settings = None

    def _notes(self, settings: Settings) -> str:
        if settings is self._logged_settings:
            return ",,,"
        self._logged_settings, columns = settings, self.columns
        values = {**settings, **self._plant_settings}
        if columns.version > 2:
            values[CONTEXT_NAMES] = columns.context
        text = json.dumps({name: _plain(value) for name, value in values.items()})
        return f"{columns.version},{self._started},{quoted(text)},"


class LogFormat:
    """Makes the lines of a stepper's run. A row pairs a cost with the control that caused it."""

    def __init__(
        self,
        stepper: Stepper,
        plant_settings: Mapping[str, Any],
        has_feedback: bool = False,
        lines: LogLines | None = None,
    ) -> None:
        """`lines` continue a study."""
        self._stepper = stepper
        self._lines = lines or LogLines(Columns.of(stepper.settings, has_feedback), plant_settings)
        self.header = self._lines.columns.header
        self._changes = stepper.changes
        self.note_control(stepper.control)

    def note_control(self, control: list[float], outlook: Outlook | None = None) -> None:
        """Remember the control just sent, and how it came about, for the next row."""
        stepper = outlook or self._stepper
        is_own = control == stepper.control
        dither = stepper.dither if is_own else [0.0] * len(control)
        self._control, self._search = control, dither + stepper.gradient + stepper.estimate

    def row_of(self, time: float, reading: Reading, state: str, best: Sequence[float]) -> str:
        cost, signals, position = reading[:3]
        return self.row(time, cost, state, signals, position, best, reading.terms, reading.context)

    def row(
        self,
        time: float,
        cost: Sequence[float] | None,
        state: str,
        signals: Sequence[float] = (),
        position: Sequence[float] | None = None,
        best: Sequence[float] | None = None,
        terms: Mapping[str, float] | None = None,
        context: Sequence[float] = (),
    ) -> str:
        """Return a step's row. An empty `cost` is a failed shot; None marks a change of state."""
        best, settings = best or self._stepper.way_to_best()[-1], self._stepper.settings
        conditions = dict(zip(settings.formulas.context, context))
        entry = Entry(self._control, () if cost is None else cost, signals, terms or {}, conditions)
        if cost is not None and self._stepper.changes != self._changes:
            entry, self._changes = entry._replace(shows_change=True), self._stepper.changes
        return self._lines.line(
            settings, time, entry, state, self._search, best, position, cost is not None
        )


def formulas_of(settings: Mapping[str, Any]) -> str:
    """Return a text that is the same for settings, or logged ones, with the same formulas."""
    formulas = [settings.get("cost.formula"), settings.get("constraint.formula")]
    return json.dumps(formulas) if any(formulas) else ""


def quoted(cell: str) -> str:
    is_plain = not any(mark in cell for mark in ',"\r\n')
    return cell if is_plain else '"' + cell.replace('"', '""') + '"'


def _cells(values: Sequence[float | str] | None) -> str:
    return "" if values is None or len(values) == 0 else ",".join(map(str, values)) + ","


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    # JSON has no infinity.
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value
