"""The samples of one `optimize`, in memory and in the run log."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from rcesc_ros.core.loop.ending import Result
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.run_study import open_study
from rcesc_ros.files.text import FileError
from rcesc_ros.methods.findings import Findings
from rcesc_ros.parameters import SettingError


class Shot(NamedTuple):
    """One call of the user's function. The names are those of the result's history."""

    x: list[float]
    fun: list[float]
    constraint: Sequence[float]
    failed: bool
    allowed: bool
    #: What the search is told. Of `constraint`, it leaves out the rules.
    reading: Reading = Reading([])


def as_table(shots: list[Shot], settings: Settings, constraints: int) -> np.recarray[Any, Any]:
    costs = settings["cost.size"]
    shapes = ((settings.inputs,), (costs,) if costs > 1 else (), (constraints,), (), ())
    kinds = (float, float, float, bool, bool)
    table = np.recarray(len(shots), dtype=list(zip(Shot._fields, kinds, shapes)))
    for name, column in zip(table.dtype.names or (), zip(*shots)):
        table[name] = np.reshape(column, table[name].shape)
    return table


def explained(found: Findings | Result | None, inputs: int) -> dict[str, Any]:
    """Return the fields of a result that come from the model. Without one they are NaN."""
    numbers = {name: getattr(found, name, None) for name in ("expected", "error", "remaining")}
    widths = np.array((found and found.widths) or [math.nan] * inputs)
    return {n: math.nan if v is None else v for n, v in numbers.items()} | {"widths": widths}


class History:
    """Each row is written before the next call, so not even a crash of the process loses one.

    With a `study_file`, making it teaches `stepper` the earlier runs.
    """

    def __init__(self, stepper: Stepper, constraints: int) -> None:
        self._constraints = constraints
        self.shots: list[Shot] = []
        #: Where the log went, which is beside `log_file` if that exists.
        self.path: str | None = None
        self._settings = stepper.settings
        self._study, self._rows_in_study = open_study(stepper), 0
        self._format = LogFormat(stepper, {})
        self._file: BinaryIO | None = None
        #: The rows on disk, and where they end. One assignment, so that Ctrl-C cannot part them.
        self._written = 0, 0
        if self._settings["log_file"]:
            try:
                self._file = create_new_file(self._settings["log_file"])
            except FileError as error:
                self.close()
                raise SettingError("log_file", str(error)) from None
            self.path = str(self._file.name)
            self._write(self._format.header, rows=0)

    def announce(self, control: list[float]) -> None:
        """Note the control that is about to be applied."""
        if self._file:
            self._format.note_control(control)
        if self._study:
            self._study.announce(control)

    def write_last(self, state: str, best: list[float]) -> None:
        """Log the last shot, if that is not done yet, with the state that it led to."""
        rows = len(self.shots)
        time = rows * self._settings["sample_time"]
        if self._file and self._written[0] < rows:
            self._write(self._format.row_of(time, self.shots[-1].reading, state, best), rows)
        if self._study and self._rows_in_study < rows:
            self._rows_in_study = rows
            self._study.keep(time, self.shots[-1].reading, state, best)

    def as_array(self) -> np.recarray[Any, Any]:
        return as_table(self.shots, self._settings, self._constraints)

    def close(self) -> None:
        self._close_log()
        if self._study:
            self._study.close()

    def _close_log(self) -> None:
        file, self._file = self._file, None
        if file:
            # Every row was flushed, or its failure reported.
            with contextlib.suppress(OSError):
                file.close()

    def _write(self, text: str, rows: int) -> None:
        assert self._file is not None
        try:
            # A row that was written but not counted is written over.
            self._file.seek(self._written[1])
            self._file.write(text.encode())
            self._file.truncate()
            self._written = rows, self._file.tell()
        except OSError as error:
            self._close_log()
            problem = f"cannot write the log {self.path} ({error.strerror})"
            warnings.warn(f"{problem}; the search goes on without it", stacklevel=1)
