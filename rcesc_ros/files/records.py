"""What a running controller keeps on disk, and what it starts from: logs and its state file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcesc_ros.core.loop import Loop, Start
from rcesc_ros.core.loop.readings import Reading
from rcesc_ros.core.loop.table import Act
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_writer import LogWriter
from rcesc_ros.files.state_file import State, StateSaver, load_state
from rcesc_ros.files.text import FileError
from rcesc_ros.files.warm_start import read_history
from rcesc_ros.parameters import SettingError


class Records:
    """Reads the earlier runs' files, and moves `stepper` to the start. Only `open` writes."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        #: What the operator should hear of at the start.
        self.news: list[str] = []
        self._saver: StateSaver | None = None
        self._log: tuple[LogWriter, LogFormat] | None = None
        self._state_path: Path | None = None
        self._state_problem = ""
        self._has_rows, self._waiting_row = False, ""
        self._saved = self._read_state()
        self.start = Start(stepper, *self._saved, *self._read_history())

    def open(self, plant_settings: Mapping[str, Any]) -> None:
        settings = self._stepper.settings
        if settings["log_file"]:
            lines = LogFormat(self._stepper, plant_settings)
            try:
                self._log = LogWriter(settings["log_file"], lines.header), lines
            except FileError as error:
                raise SettingError("log_file", str(error)) from None
            self.news.append(f"logging to {self._log[0].path}")
        if self._state_path:
            self._saver = StateSaver(self._state_path, settings)

    @property
    def problems(self) -> dict[str, str]:
        log = self._log[0] if self._log else None
        lost = f"; {log.lost_rows} rows are lost" if log and log.problem and log.lost_rows else ""
        return {
            "log": log.problem + lost if log else "",
            "state file": self._saver.problem if self._saver else self._state_problem,
        }

    def add_step(self, loop: Loop, reading: Reading) -> None:
        if self._log:
            lines, (cost, signals, position) = self._log[1], reading
            self._write(lines.row(loop.time, cost, loop.stepper.state, signals, position))
            lines.note_control(loop.output)

    def add_change(self, loop: Loop) -> None:
        """Log what happened between steps: a pause, a fault or a move on the way back."""
        if self._log:
            lines, state = self._log[1], loop.state
            lines.note_control(loop.output)
            if state == "waiting":
                # A wait gets a row only between others. Every run has one at each end.
                if self._has_rows and not self._waiting_row:
                    self._waiting_row = lines.row(loop.time, None, state)
            elif loop.act is not Act.SEARCH:
                self._write(lines.row(loop.time, None, state, position=loop.rig.position))
        self.keep_point(loop, is_urgent=loop.act not in (Act.TRAVEL, Act.SEARCH))

    def keep_point(self, loop: Loop, is_urgent: bool = False) -> None:
        if self._saver and loop.rig.was_commanded:
            point = loop.stepper.estimate if loop.steps else self._saved.point
            self._saver.keep(State(point, loop.output), is_urgent)

    def close(self) -> list[str]:
        """Finish both files, and return what could not be written."""
        problems = []
        if self._saver:
            self._saver.close()
            problems.append(self._saver.problem)
        if self._log and not self._log[0].close():
            problems.append(f"the log {self._log[0].path} is incomplete")
        return [problem for problem in problems if problem]

    def _write(self, row: str) -> None:
        assert self._log
        if self._waiting_row:
            self._log[0].write(self._waiting_row)
        self._log[0].write(row)
        self._has_rows, self._waiting_row = True, ""

    def _read_state(self) -> State:
        settings = self._stepper.settings
        if not settings["state_file"]:
            return State()
        path = Path(settings["state_file"]).expanduser()
        try:
            state = load_state(path, settings)
        except FileError as error:
            self._state_problem = f"state_file: {error}; it is left as it is, and not used"
            return State()
        self._state_path = path
        if state.point is not None:
            self.news.append(f"resuming at {state.point} from {path}")
        return state

    def _read_history(self) -> tuple[list[PastSample], list[float] | None]:
        settings = self._stepper.settings
        if not settings.get("auto.warm_start"):
            return [], None
        path = Path(settings["auto.warm_start"]).expanduser()
        try:
            history, estimate = read_history(path, settings)
        except FileError as error:
            raise SettingError("auto.warm_start", str(error)) from None
        self.news.append(f"learnt from {len(history)} samples of {path}")
        return history, estimate
