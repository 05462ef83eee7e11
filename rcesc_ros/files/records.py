"""What a running controller keeps on disk: its log and its state file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_writer import LogWriter
from rcesc_ros.files.state_file import StateSaver, load_state
from rcesc_ros.files.text import FileError
from rcesc_ros.parameters import SettingError


class Records:
    """Opens both files, where they are asked for, and moves `stepper` to a saved point."""

    def __init__(self, stepper: Stepper, plant_settings: Mapping[str, Any]) -> None:
        settings = stepper.settings
        #: What the operator should hear of at the start.
        self.news: list[str] = []
        self._saver: StateSaver | None = None
        self._state_problem = ""
        if settings["state_file"]:
            self._resume(stepper, Path(settings["state_file"]).expanduser())
        self._format = LogFormat(stepper, plant_settings)
        self._log: LogWriter | None = None
        if settings["log_file"]:
            try:
                self._log = LogWriter(settings["log_file"], self._format.header)
            except FileError as error:
                raise SettingError("log_file", str(error)) from None
            self.news.append(f"logging to {self._log.path}")

    @property
    def problems(self) -> dict[str, str]:
        log = self._log
        lost = f"; {log.lost_rows} rows are lost" if log and log.problem and log.lost_rows else ""
        return {
            "log": log.problem + lost if log else "",
            "state file": self._saver.problem if self._saver else self._state_problem,
        }

    def add_step(self, loop: Loop, cost: list[float]) -> None:
        if self._log:
            self._log.write(self._format.row(loop.time, cost, loop.stepper.state))
            self._format.note_control(loop.output)

    def add_change(self, loop: Loop) -> None:
        """Log what happened between steps: a pause, a fault or a move on the way back."""
        if self._log:
            self._format.note_control(loop.output)
            # The next step's row shows the controller's own states soon enough.
            if loop.state != loop.stepper.state:
                self._log.write(self._format.row(loop.time, None, loop.state))

    def keep_point(self, loop: Loop) -> None:
        if self._saver and loop.steps:
            self._saver.point = loop.stepper.estimate

    def close(self) -> list[str]:
        """Finish both files, and return what could not be written."""
        problems = []
        if self._saver:
            self._saver.close()
            problems.append(self._saver.problem)
        if self._log and not self._log.close():
            problems.append(f"the log {self._log.path} is incomplete")
        return [problem for problem in problems if problem]

    def _resume(self, stepper: Stepper, path: Path) -> None:
        try:
            point = load_state(path, stepper.settings)
        except FileError as error:
            self._state_problem = f"state_file: {error}; it is left as it is, and not used"
            return
        if point is not None:
            stepper.reset(point)
            self.news.append(f"resuming at {point} from {path}")
        self._saver = StateSaver(path, stepper.settings)
