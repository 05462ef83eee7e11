"""Following an optimum that moves, or staying on one whose level does."""

from __future__ import annotations

from itertools import product

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.newton import newton_step
from rcesc_ros.methods.auto.planner import Plan
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import Array, Space, lengths, on_lattice

_UNREST = np.array(list(product(c.LEVEL_UNREST, c.SLOPE_UNREST))) ** 2


class Pursuit:
    """Probes each axis of the last plan in turn, and steps to the low point of a quadratic.

    Kalman filters for several rates of change run side by side, and the one that has forecast
    best is used. Their state is the level with its rate and acceleration, and then for each axis
    the slope, its rate and the bend. The units are `sigma` and each axis's probe.
    """

    def __init__(
        self, space: Space, centre: Array, plan: Plan, sigma: float, span: float, fall: float
    ) -> None:
        self._earlier_fall, self._span = fall, span / sigma
        # The best level so far, and the last place that was about as good.
        self._good = np.inf, centre
        #: Set if the optimum comes to rest: a change of the cost that is no reason to go on.
        self.harmless_change = 0.0
        self._most_unrest = max(c.PURSUIT_LEVEL, c.SLIGHT_CHANGE * span / sigma)
        self._space, self._sigma = space, sigma
        self.target = self._start = centre
        size = space.size
        probes = np.minimum(np.sqrt(2 * c.PURSUIT_RISE * sigma / plan.bends), c.LONGEST_PURSUIT)
        self._axes, self._to_axes = plan.axes * probes, plan.axes / probes
        self._slopes, self._rates, self._bends = 3 + np.arange(3 * size).reshape(3, size)
        usual = np.full(size, 2 * c.PURSUIT_RISE)
        self._state = np.tile(np.concatenate([np.zeros(3 + 2 * size), usual]), (len(_UNREST), 1))
        doubts = np.concatenate([[1e3, 1, 0.1], np.repeat([3, 0.3, c.PURSUIT_RISE], size)])
        self._covariance = np.tile(np.diag(doubts**2), (len(_UNREST), 1, 1))
        self._covariance[:, 1, 1] += 1e3 * _UNREST[:, 0]
        self._covariance[:, 2, 2] = 30 * _UNREST[:, 0]
        self._unrest = np.zeros_like(self._covariance)
        self._unrest[:, 2, 2], self._unrest[:, self._rates, self._rates] = (
            _UNREST[:, 0],
            _UNREST[:, 1:],
        )
        self._unrest[:, self._bends, self._bends] = c.BEND_UNREST**2
        self._evidence = np.zeros(len(_UNREST))
        self._zero: float | None = None
        self._count, self._surprises = 0, 0.0
        # The level and the place of the last readings.
        self._path = np.zeros((0, 1 + size))

    @property
    def fall(self) -> float:
        """How much the cost has fallen, with the `fall` before this pursuit."""
        return max(self._earlier_fall - self._sigma * self._state[np.argmax(self._evidence), 0], 0)

    @property
    def has_moved(self) -> bool:
        """Whether it has gone further than its probes."""
        return bool(lengths((self.target - self._start) @ self._to_axes) > 1)

    def learn(self, reading: Reading) -> Order | None:
        """Return the next order, or None when the plant is at rest or no longer fits."""
        if not reading.samples:
            return None
        self._zero = reading.cost if self._zero is None else self._zero
        self._correct(reading.point, (reading.cost - self._zero) / self._sigma)
        self._advance()
        level = self._state[np.argmax(self._evidence), 0]
        memory = c.PURSUIT_MEMORY + c.PURSUIT_MEMORY_PER_INPUT * self._space.size
        self._path = np.vstack([self._path[1 - memory :], [level, *self.target @ self._to_axes]])
        if self._surprises > c.MOST_SURPRISES or self._is_lost(level):
            return None
        if len(self._path) == memory and self._is_at_rest():
            self.harmless_change = 2 * self._most_unrest * self._sigma
            return None
        self._count += 1
        axis, side = divmod(self._count % (2 * self._space.size + 1), 2)
        offset = self._probe(axis) * (1 - 2 * side) if axis < self._space.size else 0.0
        probe = on_lattice(self.target + offset, c.SMALLEST_RADIUS)
        probe = self._space.snap(np.clip(probe, *self._space.probe_box(self.target)))
        return Order(probe, is_steady=False)

    def _probe(self, axis: int) -> Array:
        """Return a step along `axis`, shortened if the cost proves steeper than was planned."""
        bend = self._state[np.argmax(self._evidence), self._bends[axis]]
        return self._axes[:, axis] / np.sqrt(np.clip(bend / (2 * c.PURSUIT_RISE), 1, 9))

    def _correct(self, point: Array, cost: float) -> None:
        row = self._row((point - self.target) @ self._to_axes)
        errors = cost - self._state @ row
        spreads = row @ self._covariance @ row + 1
        is_wild = (errors**2 / spreads).min() > c.SURPRISE**2
        self._surprises = 0.9 * self._surprises + is_wild
        # A glitch, or a jump of the level, must not pass for a slope.
        self._covariance[:, 0, 0] += is_wild * 100 * errors**2
        pulls = self._covariance @ row
        spreads = pulls @ row + 1
        self._state += pulls * (errors / spreads)[:, None]
        self._covariance -= pulls[:, :, None] * pulls[:, None, :] / spreads[:, None, None]
        self._evidence = (
            0.97 * self._evidence - np.minimum(errors**2 / spreads, 25) - np.log(spreads)
        )

    def _advance(self) -> None:
        """Let one reading's time pass, and move the target and the origin to the low point."""
        state = self._state[np.argmax(self._evidence)]
        low, high = self._space.step_box(self.target)
        step = newton_step(
            state[self._slopes] + state[self._rates],
            np.maximum(state[self._bends], c.PURSUIT_RISE),
            np.eye(self._space.size),
            c.PURSUIT_STRIDE,
            np.vstack([self._axes, -self._axes]),
            np.concatenate([high - self.target, self.target - low]),
        )
        self.target = np.clip(self.target + self._axes @ step, low, high)
        change = np.eye(len(state))
        change[0] = self._row(step)
        change[0, 1] = change[1, 2] = change[self._slopes, self._rates] = 1
        change[self._slopes, self._bends] = step
        self._state = self._state @ change.T
        covariance = change @ self._covariance @ change.T + self._unrest
        self._covariance = (covariance + covariance.transpose(0, 2, 1)) / 2

    def _row(self, offset: Array) -> Array:
        return np.concatenate([[1, 0, 0], offset, 0 * offset, offset**2 / 2])

    def _is_lost(self, level: float) -> bool:
        """Tell whether it has gone far while the cost grew far worse, and if so turn back."""
        best, place = self._good
        if level < best + c.FAR_WORSE * self._span:
            is_as_good = level < best + c.LARGE_CHANGE * self._span
            self._good = min(level, best), self.target if is_as_good else place
            return False
        if abs(self.target - place).max() < c.LEASH:
            return False
        self.target = np.clip(place, *self._space.probe_box(self.target))
        return True

    def _is_at_rest(self) -> bool:
        quarters = np.array([part.mean(axis=0) for part in np.array_split(self._path, 4)])
        bends = self._state[np.argmax(self._evidence), self._bends]
        missed = bends @ (quarters[-1, 1:] - quarters[0, 1:]) ** 2 / 2
        # With many inputs, noise alone moves the target that far, but to and fro.
        zigzag = (np.diff(quarters[:, 1:], axis=0) ** 2).mean(axis=0) @ bends / 2
        return bool(
            missed < max(c.PURSUIT_WORTH, 2 * zigzag) and self._path[:, 0].std() < self._most_unrest
        )
