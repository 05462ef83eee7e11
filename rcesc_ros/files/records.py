"""What a run keeps on disk, and what it starts from: logs, its state file and its result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rcesc_ros.core.loop import Loop, Observer, Start, Step
from rcesc_ros.core.loop.ending import Result
from rcesc_ros.core.loop.table import Act
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_writer import LogWriter
from rcesc_ros.files.result_file import ResultFile
from rcesc_ros.files.run_study import RunStudy
from rcesc_ros.files.state_file import State, StateSaver, load_state
from rcesc_ros.files.text import FileError, user_path
from rcesc_ros.files.warm_start import read_warm_start
from rcesc_ros.parameters import SettingError


class LogRows(Observer):
    """Calls `write` with a row for each reading, and for each pause, fault or move in between."""

    def __init__(
        self,
        loop: Loop,
        lines: LogFormat,
        write: Callable[[str], object],
        unmeasured_position: Callable[[], list[float] | None] = lambda: None,
    ) -> None:
        self._loop, self._lines, self._write = loop, lines, write
        self._unmeasured_position = unmeasured_position
        self._has_rows, self._waiting_row = False, ""

    def stepped(self, step: Step) -> None:
        loop, reading = self._loop, step.reading
        state = loop.outlook.state if step.is_of_search else loop.state
        reading = reading._replace(position=reading.position or self._unmeasured_position())
        self._lines.note_control(step.control, step.before)
        self._add(self._lines.row_of(loop.time, reading, state, loop.best))

    def changed(self, is_new_state: bool) -> None:
        loop = self._loop
        # A move that fires a shot gets its row with the reading.
        has_shot = loop.cadence.in_flight and loop.state in ("returning", "finished")
        if (loop.act is Act.SEARCH and loop.state != "waiting") or has_shot:
            return
        # A wait gets a row only between others. Every run has one at each end.
        if loop.state == "waiting" and (self._waiting_row or not self._has_rows):
            return
        self._lines.note_control(loop.output, loop.outlook)
        row = self._lines.row(loop.time, None, loop.state, (), loop.position.last_read, loop.best)
        if loop.state == "waiting":
            self._waiting_row = row
        else:
            self._add(row)

    def _add(self, row: str) -> None:
        if self._waiting_row:
            self._write(self._waiting_row)
        self._write(row)
        self._has_rows, self._waiting_row = True, ""


class Records(Observer):
    """Reads the earlier runs' files, and moves `stepper` to the start. Only `open` writes."""

    _loop: Loop

    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        #: What the operator should hear of at the start.
        self.news: list[str] = []
        self._saver: StateSaver | None = None
        self._logs: dict[str, LogWriter] = {}
        self._study: RunStudy | None = None
        self._state_path: Path | None = None
        self._state_problem = ""
        self.result_file = ResultFile(stepper.settings)
        self._saved = self._read_state()
        self.start = Start(stepper, *self._saved, *self._read_history())

    def open(self, loop: Loop, plant_settings: Mapping[str, Any]) -> None:
        self._loop, settings = loop, self._stepper.settings
        if settings["log_file"]:
            lines = LogFormat(self._stepper, plant_settings)
            try:
                self._logs["log"] = log = LogWriter(settings["log_file"], lines.header)
            except FileError as error:
                raise SettingError("log_file", str(error)) from None
            self.news.append(f"logging to {log.path}")
            loop.observers.append(LogRows(loop, lines, log.write))
        if self._study:
            lines, self._logs["study"] = self._study.begin(self._stepper, plant_settings, True)
            loop.observers.append(LogRows(loop, lines, self._logs["study"].write))
            if not loop.cadence.CHECKS_RESULT:
                loop.tally.recall(self._study.history)
        if self._state_path:
            self._saver = StateSaver(self._state_path, settings)
        loop.observers.append(self)

    @property
    def problems(self) -> dict[str, str]:
        logs = {
            name: log.problem
            and log.problem + f"; {log.lost_rows} rows are lost" * bool(log.lost_rows)
            for name, log in self._logs.items()
        }
        return logs | {
            "state file": self._saver.problem if self._saver else self._state_problem,
            "result file": self.result_file.problem,
        }

    def changed(self, is_new_state: bool) -> None:
        self.keep_point(is_urgent=self._loop.act not in (Act.TRAVEL, Act.SEARCH))

    def finished(self, result: Result) -> None:
        self.result_file.write(self._loop)

    def keep_point(self, is_urgent: bool = False) -> None:
        loop = self._loop
        if self._saver and loop.position.was_commanded:
            point = loop.best if loop.steps else self._saved.point
            self._saver.keep(State(point, loop.output), is_urgent)

    def close(self) -> list[str]:
        """Finish the files, and return what could not be written."""
        problems = [self.result_file.problem]
        self.keep_point()
        if self._saver:
            self._saver.close()
            problems.append(self._saver.problem)
        for name, log in self._logs.items():
            if not log.close():
                problems.append(f"the {name} {log.path} is incomplete")
        return [problem for problem in problems if problem]

    def _read_state(self) -> State:
        settings = self._stepper.settings
        if not settings["state_file"]:
            return State()
        path = user_path(settings["state_file"])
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
        history, estimate, news = read_warm_start(settings)
        self.news += [news] * bool(news)
        if not settings["study_file"]:
            return history, estimate
        self._study = study = RunStudy(settings)
        self.news += [text for text in (study.news, study.warning) if text]
        return history + study.history, study.best or estimate
