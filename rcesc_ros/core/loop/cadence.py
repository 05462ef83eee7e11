"""How readings follow controls: in a stream, as a shot for each control, or as trials."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rcesc_ros.core.limits import Limits
from rcesc_ros.core.loop.timeline import Timeline


class Cadence:
    """What the loop asks of each. As it stands, no reading has to be asked for."""

    #: Whether the timer paces the loop. Else the readings do.
    IS_TIMED = False
    #: Whether a control cannot be set without firing a shot.
    FIRES_ON_SEND = False
    #: Seconds that a failed shot's signals may trail its cost, and must not pass for the next's.
    SIGNAL_DELAY = 0.0
    #: Whether the rig is read once more at the final setting, and is watched in a hold.
    CHECKS_RESULT = WATCHES = True

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        #: What `budget` counts: the shots fired, or the steps of a stream.
        self.samples = 0
        #: The shots that await their cost, and whether the last one's has yet to be used.
        self.in_flight, self.is_answered = 0, False
        #: True from a tick that found no fresh cost until the step that makes up for it.
        self.is_overdue = False

    @property
    def is_draining(self) -> bool:
        """Whether a backlog of shots is being answered."""
        return False

    @property
    def is_lost(self) -> bool:
        """Whether the last shot went unanswered without causing a fault, as a first one may."""
        return False

    @property
    def is_retry_due(self) -> bool:
        """Whether, in a fault, it is time for a shot that shows if the rig answers again."""
        return False

    def samples_for(self, limits: Limits, start: list[float], way: Sequence[list[float]]) -> int:
        """Return what it takes to go along `way`, and to have a reading from its end."""
        return any(control != start for control in way)

    def is_early(self, since: float) -> bool:
        """Tell whether a control that was sent between steps has not had its time yet."""
        return False

    def may_move(self, is_urgent: bool) -> bool:
        return True

    def note_step(self) -> None:
        """Note that a reading of the search was used."""

    def fire(self) -> None:
        """Note that a shot was fired."""

    def answer(self) -> None:
        """Note that a cost has come."""

    def take_message(self, kind: str) -> bool:
        """Note a message from a source of this kind. Tell if it is about the latest control."""
        if kind == "cost":
            self.answer()
        return self.in_flight <= (0 if kind == "cost" else 1)

    def expire(self) -> None:
        """Give up on shots that will get no answer."""

    def clear(self) -> None:
        """Note that no shot is in flight."""


class Stream(Cadence):
    """`trigger: timer`. The sensors run freely, and each tick makes a step."""

    IS_TIMED = True

    def is_early(self, since: float) -> bool:
        return self._timeline.now - since < self._timeline.sample_time / 2

    def note_step(self) -> None:
        self.samples += 1


class OnRequest(Cadence):
    """Each reading has to be asked for, and the rig stays until it has come."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline)
        self._fired_at = 0.0

    def may_move(self, is_urgent: bool) -> bool:
        is_late = self._timeline.now - self._fired_at >= 2 * self._timeline.sample_time
        return not (self.in_flight or self.is_answered) or (is_urgent and is_late)

    def fire(self) -> None:
        self.samples += 1
        self.in_flight += 1
        self._fired_at, self.is_answered = self._timeline.now, False

    def clear(self) -> None:
        self.in_flight, self.is_answered = 0, False


class Shots(OnRequest):
    """`trigger: message`. Each control fires a shot, and one is in flight at a time.

    More are in flight only after a fault or an operator's move. Some may have been lost, so the
    backlog is over when all are answered, or when the answers stop.
    """

    FIRES_ON_SEND = True
    SIGNAL_DELAY = 0.25

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline)
        self._fired_since_answer = 0
        self._first_fired_at = 0.0
        self._drained_at = self._patience = math.inf

    @property
    def is_draining(self) -> bool:
        return self._drained_at < math.inf

    @property
    def is_lost(self) -> bool:
        is_late = self._timeline.now - self._fired_at > 1.5 * self._timeline.timeout
        return is_late and bool(self.in_flight) and not self.is_draining

    @property
    def is_retry_due(self) -> bool:
        return self._timeline.now - self._fired_at > self._timeline.timeout and not self.is_draining

    def samples_for(self, limits: Limits, start: list[float], way: Sequence[list[float]]) -> int:
        moves = limits.steps(start, way)
        return moves if self.FIRES_ON_SEND else min(moves, 1)

    def fire(self) -> None:
        now = self._timeline.now
        if not self.in_flight:
            self._first_fired_at = now
        super().fire()
        self._fired_since_answer += 1
        if self.is_draining:
            self._drained_at = now + self._patience

    def answer(self) -> None:
        if self.in_flight <= 1:
            is_answered = self.is_answered or bool(self.in_flight)
            self.clear()
            self.is_answered = is_answered
            return
        self.in_flight, self._fired_since_answer = self.in_flight - 1, 0
        now, longest = self._timeline.now, self._timeline.longest_shot
        if not self.is_draining:
            # The shot that was late shows how long the next may take.
            self._patience = min(max(1.5 * (now - self._first_fired_at), longest), 2 * longest)
        self._drained_at = now + self._patience

    def expire(self) -> None:
        if self._timeline.now > self._drained_at:
            # A shot fired since the last answer is late rather than lost, until it times out.
            self.in_flight, self._drained_at = self._fired_since_answer, math.inf

    def clear(self) -> None:
        super().clear()
        self._fired_since_answer, self._drained_at = 0, math.inf


class Trials(Shots):
    """Shots that the loop starts once the inputs are set and have settled. Travel fires none."""

    FIRES_ON_SEND = False


class LongTrials(OnRequest):
    """`trial.*`: a `TrialRunner` says when each one starts and ends, and watches its signals.

    They wear the robot, so none runs for any purpose but the search's.
    """

    CHECKS_RESULT = WATCHES = False

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline)
        #: Whether the trial that was fired has started, so that the signals are its own.
        self.is_gathering = self._has_started = False
        self._ended_at = 0.0

    @property
    def seconds_idle(self) -> float:
        return 0.0 if self.in_flight else self._timeline.now - self._ended_at

    def samples_for(self, limits: Limits, start: list[float], way: Sequence[list[float]]) -> int:
        return 0

    def take_message(self, kind: str) -> bool:
        return self.is_gathering or kind == "feedback"

    def note_start(self) -> None:
        self.is_gathering = self._has_started = True

    def note_end(self) -> None:
        self.clear()
        self.is_answered, self._ended_at = True, self._timeline.now

    def clear(self) -> None:
        # The budget counts a trial that was cancelled, but not one that never started.
        self.samples -= bool(self.in_flight) and not self._has_started
        self.is_gathering = self._has_started = False
        super().clear()
