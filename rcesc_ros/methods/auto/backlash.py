"""Getting an actuator that has play to a point."""

from __future__ import annotations

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.method import Sample
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.space import Space


class Backlash:
    """Takes up play that it was told of, and makes up for what feedback shows."""

    def __init__(self, space: Space, backlash: tuple[float, ...]) -> None:
        self._space, self._backlash = space, backlash
        self._is_engaged = not any(backlash)
        # The control less the position, after a move down and after a move up.
        self._offsets = np.zeros((2, space.size))
        self._direction = np.zeros(space.size)
        self._position: Array | None = None

    def way(self, point: Array, sent: list[float]) -> list[list[float]]:
        """Return the controls to pass through, in turn, to get from `sent` to `point`."""
        space = self._space
        if self._position is None:
            control = space.control(point)
        else:
            rises = (point > self._position) | (np.array(self._backlash).any())
            control = space.control(point + np.where(rises, self._offsets[1], self._offsets[0]))
        if not any(self._backlash):
            return [control]
        below = [
            goal - play - step if play and (goal < was + play * (not self._is_engaged)) else goal
            for goal, was, play, step in zip(control, sent, self._backlash, self._half_steps())
        ]
        below = space.limits.clip(below)
        return [control] if below == control else [below, control]

    def note_move(self, was: list[float], sent: list[float]) -> None:
        direction = np.sign(self._space.points(sent) - self._space.points(was))
        self._direction = np.where(direction == 0, self._direction, direction)

    def note_arrival(self, sample: Sample, goal: Array) -> Array:
        """Return the point at which `sample` was taken."""
        space = self._space
        self._is_engaged = True
        if sample.position == sample.sent and self._position is None:
            return goal
        self._position = position = space.points(sample.position)
        # An actuator that is stuck must not be pushed ever harder.
        low, high = space.probe_box(position)
        most = np.minimum(c.MOST_OFFSET, (high - low) / 2) * ~space.on_grid
        offset = np.clip(space.points(sample.sent) - position, -most, most)
        moved = np.array([self._direction < 0, self._direction > 0])
        self._offsets = np.where(moved, offset, self._offsets)
        return position

    def _half_steps(self) -> list[float]:
        return [0.499 * step for step in self._space.limits.step]
