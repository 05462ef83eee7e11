"""Tells from the measured inputs where the rig is, in terms of the control.

A measured input differs from its control by an offset, such as the sag of an arm, and by noise.
Neither is a move. The offset is believed only once the rig has shown it in answer to a control.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from rcesc_ros.core.settings import Settings

# Without a tolerance, a move by hand is one of more than this share of the range.
_SMALLEST_MOVE = 0.01
# At rest, an input stays within this share of a stride, or of a smallest move, for half a period.
_STILL_STRIDES, _STILL_MOVES = 0.05, 0.2
# A rig that never comes to rest is taken as it is after so many periods.
_LONGEST_SETTLING = 10
# Two distances agree if they differ by less than this share.
_AGREEMENT = 0.25
# The noise's reach in median second differences, which is about eight standard deviations.
_NOISE_REACH, _NOISE_SAMPLES, _NOISE_PERIOD = 5, 32, 8
# A read-back may miss its point of the grid by this share of a step.
_GRID_SLACK = 0.1
_ROUNDING = 1e-9


class Feedback:
    """Give it each control and each measurement. Times are in seconds."""

    def __init__(self, settings: Settings) -> None:
        zeros = [0.0] * settings.inputs
        self.measured: list[float] = []
        #: Whether the rig stands still, and whether its answer to a takeover is still awaited.
        self.is_at_rest = self.is_settling = False
        self._control: list[float] = []
        self._offsets = self._noise = self._nearest = zeros
        #: The size of the last move, until the rig has come to rest.
        self._last_move = zeros
        #: The last change of each input's control, and where the input was at that time.
        self._shift, self._found_at = list(zeros), list(zeros)
        self._recent: deque[list[float]] = deque(maxlen=_NOISE_SAMPLES)
        self._count = 0
        self._still_at: list[float] = []
        self._still_since = self._commanded_at = 0.0
        self._is_first = True
        #: The control and the measurement of an earlier rest.
        self._earlier: tuple[list[float], list[float]] | None = None
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        limits, self._period = settings.limits, settings["sample_time"]
        self._strides = limits.stride
        self._tolerances = settings["feedback.tolerance"] or (math.inf,) * settings.inputs
        self._smallest, self._still, self._slack = [], [], []
        for stride, tolerance, scale, step, play in zip(
            limits.stride, self._tolerances, limits.scale, limits.step, settings["control.backlash"]
        ):
            smallest, has_tolerance = _SMALLEST_MOVE * scale, tolerance < math.inf
            self._smallest.append(tolerance if has_tolerance else min(stride, smallest))
            still = _STILL_STRIDES * stride if stride < math.inf else _STILL_MOVES * smallest
            self._still.append(still)
            # A rig that has arrived within a wide tolerance must have room to move on.
            leeway = max(tolerance - stride / 2, 0.0) if has_tolerance else 0.0
            self._slack.append(play + _GRID_SLACK * step + leeway)

    @property
    def equivalent(self) -> list[float]:
        """The control that would keep the rig where it is."""
        return [at - offset for at, offset in zip(self.measured, self._offsets)]

    @property
    def is_far(self) -> bool:
        """Whether the last control is more than one step's move from the rig."""
        return any(d > s * (1 + _ROUNDING) for d, s in zip(self.distances(), self._strides))

    @property
    def has_strayed(self) -> bool:
        """Whether the rig has left the nearest that it came to the last control."""
        margins = map(max, self._smallest, self._last_move)
        return any(d > was + m for d, was, m in zip(self.distances(), self._nearest, margins))

    def distances(self) -> list[float]:
        """Return how far each input is from the last control, beyond offset and noise."""
        return [max(low - u, u - high, 0.0) for u, (low, high) in zip(self._control, self._spans())]

    def room(self, goal: Sequence[float]) -> list[float]:
        """Return how far the control may go towards `goal`, and stay within a move of the rig."""
        rooms = []
        for u, to, stride, (low, high) in zip(self._control, goal, self._strides, self._spans()):
            room = stride * (1 + _ROUNDING / 2) + (high - u if to > u else u - low)
            rooms.append(room if room >= stride * _ROUNDING else 0.0)
        return rooms

    def note_control(self, control: list[float], now: float, is_takeover: bool = False) -> None:
        """Take a control. A takeover is the first since the rig was found, or moved by others."""
        if control == self._control and not is_takeover:
            return
        shifts = [u - was for u, was in zip(control, self._control or control)]
        self._last_move = list(map(abs, shifts))
        for index, (shift, at) in enumerate(zip(shifts, self.measured or control)):
            if shift or is_takeover:
                self._shift[index], self._found_at[index] = shift, at
        # A jump, as to control.safe, says nothing of an offset.
        is_near = all(abs(u - at) <= s for u, at, s in zip(control, self.equivalent, self._strides))
        is_limited = bool(self.measured) and min(self._strides) < math.inf
        self.is_settling = is_takeover and is_limited and is_near
        self._earlier = None if is_takeover else self._earlier
        self._control, self.is_at_rest = control, False
        self._still_since = self._commanded_at = now
        self._nearest = self.distances() or self._nearest

    def forget_approach(self) -> None:
        """Note that the rig is no longer on its way, so that any distance is a move."""
        self._nearest = self._last_move = [0.0] * len(self._offsets)

    def add(self, measured: list[float], now: float, is_held: bool) -> None:
        """Take a measurement. Only a rig that `is_held` at the last control shows its offset."""
        self.measured = measured
        self._update_noise()
        gaps = zip(measured, self._still_at, self._still, self._noise)
        if not self._still_at or any(abs(at - was) > still + n for at, was, still, n in gaps):
            self._still_at, self._still_since = measured, now
        self.is_at_rest = now - self._still_since >= self._period / 2
        if not self._control:
            return
        is_late = now - self._commanded_at > _LONGEST_SETTLING * self._period
        if not is_held:
            self.is_settling, self._earlier = False, None
        elif self.is_settling and (self.is_at_rest or is_late):
            self._learn_from_takeover()
        elif self.is_at_rest:
            self._learn_from_following()
        if self.is_at_rest:
            self._last_move = [0.0] * len(measured)
        self._nearest = list(map(min, self._nearest, self.distances()))

    def _spans(self) -> list[tuple[float, float]]:
        """Return the least and the greatest control that each input may be said to be at."""
        places = zip(self.equivalent, self._slack, self._noise)
        return [(at - slack - noise, at + slack + noise) for at, slack, noise in places]

    def _learn_from_takeover(self) -> None:
        """A rig that gives way when it is sent where it stands has an offset.

        After the first time, it must give way by what it seemed to have been moved.
        """
        for index, (at, u, found) in enumerate(zip(self.measured, self._control, self._found_at)):
            gap, shift = at - u, self._shift[index]
            is_again = abs(gap - self._offsets[index] - shift) < _AGREEMENT * abs(shift)
            if (self._is_first or is_again) and abs(at - found) >= abs(gap) / 2:
                self._believe(index, gap)
        self.is_settling = self._is_first = False

    def _learn_from_following(self) -> None:
        """A rig that has moved as its control did, from one rest to another, shows its offset."""
        controls, places = self._earlier or (self._control, self.measured)
        controls, places = list(controls), list(places)
        for index, (at, u) in enumerate(zip(self.measured, self._control)):
            move, gap = u - controls[index], at - u
            # One that has got stuck on the way has not answered its last control.
            shift = self._shift[index]
            has_moved = (at - self._found_at[index]) * shift >= (1 - _AGREEMENT) * shift * shift
            if abs(move) > self._still[index] * _AGREEMENT / _STILL_STRIDES:
                if has_moved and abs(at - places[index] - move) <= _AGREEMENT * abs(move):
                    self._believe(index, gap)
                controls[index], places[index] = u, at
        self._earlier = controls, places

    def _believe(self, index: int, offset: float) -> None:
        tolerance = self._tolerances[index]
        self._offsets = list(self._offsets)
        self._offsets[index] = min(max(offset, -tolerance), tolerance)

    def _update_noise(self) -> None:
        # A rig that follows has a steady gap, and one that does not has a steady position.
        gaps = [at - u for at, u in zip(self.measured, self._control)] or self.measured
        self._recent.append(self.measured + gaps)
        self._count += 1
        if self._count % _NOISE_PERIOD == 0:
            roughness = abs(np.diff(self._recent, 2, axis=0)).reshape(-1, 2, len(gaps))
            self._noise = (_NOISE_REACH * np.median(roughness, axis=0).min(axis=0)).tolist()
