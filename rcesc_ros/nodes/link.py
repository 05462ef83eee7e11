"""Decides when the rig counts as connected."""

from __future__ import annotations

import math
import time

# The other side may take this much longer than this one to see a new connection.
_CONNECTION_DELAY = 0.15
# A driver may make its publisher only once it has a control.
_LONGEST_WAIT_FOR_AN_ANSWER_PATH = 3.0


class Link:
    def __init__(self) -> None:
        self._receiving_since = self._answerable_since = math.inf
        self._is_up = False

    def is_up(self, has_receiver: bool, can_answer: bool) -> bool:
        """Take what is there now. `can_answer` is false while a shot's cost would be lost."""
        now = time.monotonic()
        if not has_receiver:
            self._receiving_since = self._answerable_since = math.inf
            self._is_up = False
        elif not self._is_up:
            self._receiving_since = min(self._receiving_since, now)
            self._answerable_since = min(self._answerable_since, now) if can_answer else math.inf
            self._is_up = (
                now - self._answerable_since > _CONNECTION_DELAY
                or now - self._receiving_since > _LONGEST_WAIT_FOR_AN_ANSWER_PATH
            )
        return self._is_up
