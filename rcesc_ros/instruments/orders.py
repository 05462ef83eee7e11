"""What the controller wants of the rig, and whether it is still there to want it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rcesc_ros.core.costs import read_measured
from rcesc_ros.instruments.settings import DriverSettings

# In these states an operator may turn the knobs.
_RESTING = ("paused", "finished")


class Orders:
    """Times are in seconds. This does no I/O and takes no locks."""

    def __init__(self, settings: DriverSettings) -> None:
        self._settings = settings
        self.per_message = settings.controller["trigger"] == "message"
        #: What the inputs should be. None until a control comes: nothing is set unasked.
        self.target: list[float] | None = None
        #: Rises whenever the inputs must be set, and whenever a shot is asked for.
        self.moves = self.shots = 0
        self.shot_at = -math.inf
        #: Rises whenever the next move may not start from where the controller believes.
        self.doubts = 0
        self.is_silent = self.is_resting = False
        self._was_lent = False
        self._heard_at = math.inf

    @property
    def safe(self) -> list[float] | None:
        return self._settings.controller.limits.safe or None

    @property
    def wants_safe(self) -> bool:
        return self.safe is not None and self.target == self.safe

    def take_control(self, values: Sequence[float], now: float, is_shot: bool = True) -> None:
        """Raise ValueError for anything but one finite number for each input."""
        control = read_measured(values, len(self._settings.inputs), "the control", "input")
        # Only a stream repeats its control in a pause.
        is_meant = self.per_message or not self.is_resting
        is_back = self.is_silent or (self._was_lent and is_meant)
        if control != self.target or is_back:
            self.moves += 1
            self.doubts += self.is_silent or self._was_lent
        if self.per_message and is_shot:
            self.shots, self.shot_at = self.shots + 1, now
        self.target, self._heard_at = control, now
        self.is_silent, self._was_lent = False, self.is_resting

    def take_state(self, state: str, now: float) -> None:
        """Take the controller's heartbeat. It sends that even when it has no control to send."""
        self.is_resting = state in _RESTING
        self._was_lent = self._was_lent or self.is_resting
        self._heard_at = now

    def watch(self, now: float) -> None:
        is_heard = now - self._heard_at <= self._settings.controller_timeout
        if is_heard or self.is_silent or self.target is None:
            return
        self.is_silent, self.is_resting = True, False
        if self.safe:
            self.target = self.safe
            self.moves += 1
