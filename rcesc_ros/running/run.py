"""The loop with its files, and what it tells the operator."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any, Protocol

from rcesc_ros.core.loop import FAULTS, Loop, Observer, Operator, Rig
from rcesc_ros.core.loop.ending import Result, by_name
from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.records import Records

_WARNING_PERIOD = 5.0
# Seconds with a clock that stands still that deserve a warning, and that end a last move.
_PATIENCE = 3.0


class Logger(Protocol):
    def info(self, text: str, /) -> object: ...

    def warning(self, text: str, /) -> object: ...

    def error(self, text: str, /) -> object: ...


class Run(Observer):
    """Call `begin`, then `keep_house` often; at the end `operator.stop`, and later `close`."""

    def __init__(
        self,
        settings: Settings,
        rig: Rig,
        clock: Callable[[], int],
        executor: Executor,
        logger: Logger,
        plant_settings: Mapping[str, Any] | None = None,
    ) -> None:
        self._records, self._logger = Records(Stepper(settings)), logger
        self.loop = loop = Loop(self._records.start, rig, clock, executor)
        self.operator, self.explanation = Operator(loop), Explanation(loop)
        self._records.open(loop, plant_settings or {})
        loop.observers.append(self)
        #: What is wrong now, besides the loop's state.
        self.problems: list[str] = []
        # The start announces the wait, and discovery takes a few seconds of it.
        self._warned_at = {"waiting": time.monotonic()}
        self._clock_moved = (time.monotonic(), loop.time)
        self._needed_operator, self._method_warning, self._finished_at = False, "", 0.0
        self._dropped = dict.fromkeys(loop.readings.sources, 0)

    def begin(self) -> None:
        settings = self.loop.stepper.settings
        for warning in settings.warnings:
            self._logger.warning(warning)
        for news in settings.notices + self._records.news:
            self._logger.info(news)
        self.changed(is_new_state=True)

    def keep_house(self) -> None:
        loop = self.loop
        loop.rig.poll()
        loop.poll()
        self._records.keep_point()
        if loop.time != self._clock_moved[1]:
            self._clock_moved = (time.monotonic(), loop.time)
        problems = loop.rig.problems | self._records.problems
        problems["clock"] = "/clock stands still" * self._is_clock_still
        problems["progress"] = self.explanation.hold_up()
        self.problems = list(dict.fromkeys(filter(None, problems.values())))
        problems["waiting"] = self.explanation.headline() if loop.state == "waiting" else ""
        for subject, text in problems.items():
            self._warn(subject, text)
        self._report_news()

    @property
    def has_stopped(self) -> bool:
        return self.operator.has_stopped or self._is_clock_still

    def close(self) -> None:
        loop = self.loop
        try:
            is_well, outcome = self.operator.close()
            if not is_well:
                self._logger.warning(outcome)
            elif outcome:
                self._logger.info(outcome)
            # An answer from long ago has scrolled away.
            if loop.result and time.monotonic() - self._finished_at > _WARNING_PERIOD:
                self.finished(loop.result)
            if loop.result and not outcome and loop.output != loop.best:
                where = by_name(loop.stepper.settings.names, loop.output)
                self._logger.info(f"the rig stays at {where}; see on_exit")
        finally:
            for problem in self._records.close():
                self._logger.error(problem)
            loop.thinker.executor.shutdown(wait=False)

    def changed(self, is_new_state: bool) -> None:
        if is_new_state:
            self._needed_operator = self.loop.faults.needs_operator
            if self.loop.state in FAULTS:
                self._logger.error(self.explanation.headline())
            else:
                self._logger.info(self.explanation.headline())

    def finished(self, result: Result) -> None:
        self._finished_at = time.monotonic()
        self._logger.info(f"result: {result}")

    @property
    def _is_clock_still(self) -> bool:
        return time.monotonic() - self._clock_moved[0] > _PATIENCE

    def _report_news(self) -> None:
        loop = self.loop
        for source, known in self._dropped.items():
            if source.dropped > known:
                self._dropped[source], origin = source.dropped, loop.rig.origin_of(source)
                self._warn(source.kind, f"dropped a message {origin}: {source.last_dropped}")
        warning = loop.outlook.warning
        subject = re.sub(r"\d", "", warning)
        # A warning that has to wait its turn is logged late, if it still holds then.
        if warning != self._method_warning and (not warning or self._warn(subject, warning)):
            self._method_warning = warning
        if loop.state in FAULTS and loop.faults.needs_operator and not self._needed_operator:
            self.changed(is_new_state=True)

    def _warn(self, subject: str, text: str) -> bool:
        """Log a warning, unless there was one on this subject just now. Tell whether it did."""
        now = time.monotonic()
        if not text or now - self._warned_at.get(subject, -_WARNING_PERIOD) < _WARNING_PERIOD:
            return False
        self._warned_at[subject] = now
        self._logger.warning(text)
        return True
