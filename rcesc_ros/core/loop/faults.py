"""Tells when a fault begins and ends, and where to go meanwhile. It sends nothing."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from rcesc_ros.core.loop.position import Position
from rcesc_ros.core.loop.readings import Readings, Source
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.loop.trail import Trail

# After this many controls in a row are refused, only an operator restarts the search.
_MOST_REFUSALS = 3
# A silent sensor may only be restarting, so the control is held for this many more timeouts.
_TIMEOUTS_OF_PATIENCE = 2


class TrialWatch(Protocol):
    """What runs trials tells their faults, and watches their signals itself."""

    def problem(self) -> str: ...

    @property
    def is_exhausted(self) -> bool: ...

    def pardon(self) -> None: ...


class Faults:
    def __init__(
        self, position: Position, readings: Readings, timeline: Timeline, safe: Callable[[], object]
    ) -> None:
        self._position, self._readings, self._timeline = position, readings, timeline
        self._has_safe = safe
        #: "timeout", "stalled", "write_fault", "trial_fault" or ''.
        self.current = ""
        #: What the last `write_fault`, the last `trial_fault` and the last stall were.
        self.write_problem = self.trial_problem = self.stall = ""
        self.trials: TrialWatch | None = None
        self.refusals = 0
        self.trail = Trail()
        #: Without `control.safe`: the control to head for, or None to hold.
        self.refuge: list[float] | None = None
        self._step_back_at = math.inf

    @property
    def needs_operator(self) -> bool:
        is_exhausted = self.trail.is_exhausted or bool(self.trials and self.trials.is_exhausted)
        return bool(self.current) and (self.refusals >= _MOST_REFUSALS or is_exhausted)

    @property
    def _watched(self) -> list[Source]:
        return [s for s in self._readings.sources if s.kind == "feedback" or not self.trials]

    def pass_time(self, seconds: float, expects_readings: bool) -> None:
        # One leap of the clock is no sign that anything is dead.
        seconds, position = min(seconds, self._timeline.timeout / 2), self._position
        if position.astray and position.is_connected:
            position.seconds_stuck += seconds
        for source in self._watched:
            if source.kind != "feedback" and position.is_far:
                # A ramp is no timeout: a driver gives no cost while it brings the rig back.
                source.silence = 0.0
            elif expects_readings or source.kind == "feedback":
                source.silence += seconds

    def detect(self) -> str:
        """Return the fault that the silence or the standstill so far amounts to, or ''."""
        position, timeout, fault = self._position, self._timeline.timeout, ""
        for source in self._watched:
            if source.silence > timeout and not source.is_lost:
                # With nothing to retreat to, a source that has yet to appear is waited for.
                source.is_lost = bool(
                    self._has_safe() or source.heard_at is not None or source.complaint
                )
                if source.kind == "feedback":
                    position.doubt()
            fault = "timeout" if source.is_lost else fault
        if self.trials and (problem := self.trials.problem()):
            self.trial_problem, fault = problem, fault or "trial_fault"
        feedback = self._readings.feedback
        is_watched = not feedback or feedback.silence < timeout / 2
        return fault or ("stalled" if position.seconds_stuck > timeout and is_watched else "")

    def begin(self, fault: str) -> None:
        self.current, self.refuge, self._step_back_at = fault, None, math.inf
        if fault in ("write_fault", "trial_fault"):
            return
        self.stall = self._position.describe_gap()
        if self._position.is_connected:
            self.trail.note_trip(self._position.held)
            patience = _TIMEOUTS_OF_PATIENCE * self._timeline.timeout
            is_answering = fault == "stalled" or self._readings.has_rubbish
            self._step_back_at = self._timeline.now + (0 if is_answering else patience)
            self.choose_refuge()

    def choose_refuge(self) -> None:
        """Turn to the last control that gave a cost, or to one before it, when it is time."""
        if self._has_safe() or self._timeline.now < self._step_back_at:
            return
        if self.refuge == self._position.origin and self._readings.has_rubbish:
            self.trail.give_up_refuge()
        self.refuge = self.trail.refuge
        self.allow_time()

    def allow_time(self) -> None:
        """Let the refuge prove itself before it is given up."""
        self._step_back_at = self._timeline.now + self._timeline.timeout

    def is_over(self, is_at_refuge: bool) -> bool:
        if self.needs_operator or any(source.is_lost for source in self._readings.sources):
            return False
        if self.trials and self.current == "trial_fault":
            return not self.trials.problem()
        is_unstuck = is_at_refuge and not self._position.astray
        return self.current == "timeout" or (self.current == "stalled" and is_unstuck)

    def end(self) -> list[float] | None:
        """Return the control from which the search should go on, if not from where it was."""
        is_trip = self._step_back_at < math.inf
        refuge = self.trail.refuge if self._has_safe() and is_trip else self.refuge
        self.current, self.refuge, self._position.seconds_stuck = "", None, 0.0
        return refuge

    def pardon(self) -> None:
        """Let an operator's request end the wait for one."""
        self.refusals = self.trail.trips = self._readings.failures_in_a_row = 0
        if self.trials:
            self.trials.pardon()

    def forget_trail(self) -> None:
        self.trail, self.refuge = Trail(), None
