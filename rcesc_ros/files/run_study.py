"""`study_file`: a run learns from the earlier ones in the file, and adds its own rows."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_writer import LogWriter
from rcesc_ros.files.text import FileError, user_path
from rcesc_ros.files.warm_start import warm_start
from rcesc_ros.parameters import SettingError

_OTHER_FILES = ("log_file", "state_file", "result_file", "auto.warm_start")


class RunStudy:
    """Raises SettingError for a file that cannot be used. Nothing is written until `begin`."""

    def __init__(self, settings: Settings, has_feedback: bool = False) -> None:
        # pandas is slow to import, and most runs never need it.
        from rcesc_ros.files.log_entries import RecentShots, usable
        from rcesc_ros.files.study_file import StudyFile

        path = user_path(settings["study_file"])
        for name in _OTHER_FILES:
            if settings.get(name) and user_path(settings[name]).resolve() == path.resolve():
                raise SettingError("study_file", f"is also the {name}; leave that one out")
        recent = RecentShots()
        try:
            self._file = file = StudyFile(
                settings["study_file"], settings, recent.add, has_feedback
            )
        except FileError as error:
            raise SettingError("study_file", str(error)) from None
        try:
            shots = usable(recent.entries(), settings)
        except FileError as error:
            file.close()
            raise SettingError("study_file", str(error)) from None
        self.history: list[PastSample] = list(shots.samples)
        #: The best setting at the end of the last run, if there was one.
        self.best: list[float] | None = None
        self.news = f"beginning the study {path}"
        if file.last and file.shots:
            self.news = f"continuing the study {path}, which has {file.shots} samples"
            best = file.last.best if file.last.best.size else file.last.estimate
            self.best = best[-1].tolist() if file.last.state[-1] != "diverged" else None
        self.warning = shots.remark and f"study_file: {shots.remark}"

    def begin(
        self, stepper: Stepper, plant_settings: Mapping[str, Any], has_thread: bool
    ) -> tuple[LogFormat, LogWriter]:
        """Return what makes this run's rows, and what writes them. Closing that ends the study."""
        try:
            lines = self._file.begin(plant_settings)
        except FileError as error:
            raise SettingError("study_file", str(error)) from None
        writer = LogWriter(self._file, has_thread=has_thread)
        return LogFormat(stepper, plant_settings, lines=lines), writer

    def abandon(self) -> None:
        self._file.close()


class InlineStudy:
    """The study of a run without a thread. Rows wait out a disk that fails, with a warning."""

    def __init__(self, stepper: Stepper, has_feedback: bool) -> None:
        study = RunStudy(stepper.settings, has_feedback)
        try:
            warm_start(stepper, study.history, study.best)
            if study.warning:
                warnings.warn(study.warning, stacklevel=1)
        except BaseException:
            study.abandon()
            raise
        self._format, self._writer = study.begin(stepper, {}, has_thread=False)
        self._has_warned = self._is_closed = False

    def announce(self, control: list[float]) -> None:
        """Note the control that the next reading belongs to."""
        if self._is_closed:
            raise ValueError("the study_file is closed; create the controller again to go on")
        self._format.note_control(control)

    def keep(self, time: float, reading: Reading, state: str, best: Sequence[float]) -> None:
        self._writer.write(self._format.row_of(time, reading, state, best))
        had_warned, self._has_warned = self._has_warned, bool(problem := self._writer.problem)
        if problem and not had_warned:
            warnings.warn(f"{problem}; its rows wait in memory", stacklevel=1)

    def close(self) -> None:
        was_closed, self._is_closed = self._is_closed, True
        if not was_closed and not self._writer.close():
            warnings.warn(f"the study {self._writer.path} lacks its last rows", stacklevel=1)


def open_study(stepper: Stepper, has_feedback: bool = False) -> InlineStudy | None:
    """Teach `stepper` its `auto.warm_start` and its `study_file`. Return the study, if any."""
    if stepper.settings["study_file"]:
        return InlineStudy(stepper, has_feedback)
    warm_start(stepper)
    return None
