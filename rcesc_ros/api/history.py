"""The samples of one `optimize`, in memory and in the run log."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from rcesc_ros.core.readings import Reading
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.text import FileError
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


class History:
    """Each row is written before the next call, so not even a crash of the process loses one."""

    def __init__(self, stepper: Stepper, constraints: int) -> None:
        self._constraints = constraints
        self.shots: list[Shot] = []
        #: Where the log went, which is beside `log_file` if that exists.
        self.path: str | None = None
        self._settings = stepper.settings
        self._format = LogFormat(stepper, {})
        self._file: BinaryIO | None = None
        #: The rows on disk, and where they end. One assignment, so that Ctrl-C cannot part them.
        self._written = 0, 0
        if self._settings["log_file"]:
            try:
                self._file = create_new_file(self._settings["log_file"])
            except FileError as error:
                raise SettingError("log_file", str(error)) from None
            self.path = str(self._file.name)
            self._write(self._format.header, rows=0)

    def announce(self, control: list[float]) -> None:
        """Note the control that is about to be applied."""
        if self._file:
            self._format.note_control(control)

    def write_last(self, state: str, best: list[float]) -> None:
        """Log the last shot, if that is not done yet, with the state that it led to."""
        if self._file and self._written[0] < (rows := len(self.shots)):
            cost, signals, *_ = self.shots[-1].reading
            time = rows * self._settings["sample_time"]
            self._write(self._format.row(time, cost, state, signals, best=best), rows)

    def as_array(self) -> np.recarray[Any, Any]:
        settings = self._settings
        costs = settings["cost.size"]
        shapes = ((settings.inputs,), (costs,) if costs > 1 else (), (self._constraints,), (), ())
        kinds = (float, float, float, bool, bool)
        table = np.recarray(len(self.shots), dtype=list(zip(Shot._fields, kinds, shapes)))
        for name, column in zip(table.dtype.names or (), zip(*self.shots)):
            table[name] = np.reshape(column, table[name].shape)
        return table

    def close(self) -> None:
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
            self.close()
            problem = f"cannot write the log {self.path} ({error.strerror})"
            warnings.warn(f"{problem}; the search goes on without it", stacklevel=1)
