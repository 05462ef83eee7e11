"""The controller that `create_controller` makes for a `study_file`."""

from __future__ import annotations

from typing import Any

from rcesc_ros.core.controller import Controller
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.run_study import InlineStudy


class _KeepingStepper(Stepper):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        # Any step may come with `feedback`.
        self.study, self._time = InlineStudy(self, has_feedback=True), 0.0

    def learn(self, reading: Reading, share: float = 1.0) -> list[float]:
        self.study.announce(self.control)
        self._time += self.settings["sample_time"]
        try:
            return super().learn(reading, share)
        finally:
            self.study.keep(self._time, reading, self.state, self.way_to_best()[-1])


class StudyController(Controller):
    """Each sample is in the file when `step` or `fail` returns."""

    def __init__(self, settings: Settings) -> None:
        stepper = _KeepingStepper(settings)
        super().__init__(stepper)
        self._study = stepper.study

    def close(self) -> None:
        self._study.close()

    def __getstate__(self) -> dict[str, Any]:
        raise TypeError("a study_file has one writer, so its controller cannot be copied")
