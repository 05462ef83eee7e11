"""With `trigger: message`: keeps one control in flight, so that each cost has a known cause."""

from __future__ import annotations

import math

from rcesc_ros.core.loop.timeline import Timeline


class Shots:
    """Counts the controls that await their cost.

    More than one is in flight only after a fault or an operator's move. Some may have been lost,
    so the backlog is over when all are answered, or when the answers stop.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.in_flight = self._fired_since_answer = 0
        self._fired_at = self._first_fired_at = 0.0
        self._drained_at = self._patience = math.inf

    @property
    def is_draining(self) -> bool:
        return self._drained_at < math.inf

    @property
    def is_lost(self) -> bool:
        """Whether the last shot went unanswered without causing a fault, as a first one may."""
        is_late = self._timeline.now - self._fired_at > 1.5 * self._timeline.timeout
        return is_late and bool(self.in_flight) and not self.is_draining

    @property
    def is_retry_due(self) -> bool:
        """Whether, in a fault, it is time to see if the rig answers again."""
        return self._timeline.now - self._fired_at > self._timeline.timeout and not self.is_draining

    def may_fire(self, is_urgent: bool) -> bool:
        is_late = self._timeline.now - self._fired_at >= 2 * self._timeline.sample_time
        return not self.in_flight or (is_urgent and is_late)

    def fire(self) -> None:
        now = self._timeline.now
        if not self.in_flight:
            self._first_fired_at = now
        self.in_flight += 1
        self._fired_since_answer += 1
        self._fired_at = now
        if self.is_draining:
            self._drained_at = now + self._patience

    def answer(self) -> None:
        if self.in_flight <= 1:
            self.clear()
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
        self.in_flight, self._fired_since_answer, self._drained_at = 0, 0, math.inf
