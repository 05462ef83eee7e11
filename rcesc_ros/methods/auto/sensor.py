"""What the cost's own values show of the sensor, with no model: its step and its noise."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.readings import Reading


class Sensor:
    def __init__(self) -> None:
        #: Its step, once different points have given the same cost and the costs lie on a ladder.
        self.step = 0.0
        #: The most that one sample may err by, as far as repeats show.
        self.most_noise = math.inf
        self._points_by_cost: dict[float, bytes] = {}
        self._has_tie = False
        self._squares = self._repeats = 0.0

    def note(self, reading: Reading) -> None:
        if reading.samples > 1:
            variance = reading.squares[0] / (reading.samples - 1)
            self.note_repeats(variance, min(reading.samples - 1, c.MOST_REPEATS_COUNTED))
        if reading.squares[0]:
            return
        seen, point = self._points_by_cost, reading.point.tobytes()
        self._has_tie |= seen.pop(reading.cost, point) != point
        seen[reading.cost] = point
        if len(seen) > c.WINDOW:
            del seen[next(iter(seen))]
        if self._has_tie and len(seen) > 2:
            gaps = np.diff(sorted(seen))
            rungs = gaps[gaps < c.WINDOW * gaps.min()] / gaps.min()
            is_ladder = len(rungs) > 1 and abs(rungs - np.rint(rungs)).max() < 0.01
            self.step = float(gaps.min()) if is_ladder else 0.0

    def note_repeats(self, variance: float, count: int) -> None:
        self._squares = 0.9**count * self._squares + variance * count
        self._repeats = 0.9**count * self._repeats + count
        if self._repeats >= 2:
            self.most_noise = math.sqrt(self._squares / self._repeats) * (1 + 3 / self._repeats)
