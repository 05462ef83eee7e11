"""Which of the model's ways of changing with time the readings call for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.model import DRIFT, NOISE, ROUGH, SWELL, WANDER, Model
from rcesc_ros.methods.auto.space import Array

#: Fits the cost's model, from a guess at its variances, for a velocity of the optimum.
Fit = Callable[[Array | None, Array], Model]


class Changes:
    """Tries one at a time, in turn, and keeps those that raise the evidence."""

    def __init__(self, inputs: int) -> None:
        #: How fast the whole cost slides across the box. Zero unless the readings say so.
        self.velocity: Array = np.zeros(inputs)
        self._path = np.zeros((0, 1 + inputs))
        self._turn = self._grace = 0
        # The variances of a level that changed by itself in the last search.
        self._of_level = np.zeros(2)

    @property
    def are_assumed(self) -> bool:
        return self._grace > 0

    def restart(self, model: Model | None) -> None:
        """Begin anew, but for what `model` knew of a changing level."""
        if model is not None:
            self._of_level = model.variances[[WANDER, SWELL]]
        self.velocity, self._path, self._grace = 0 * self.velocity, self._path[:0], 0

    def assume_drift(self) -> None:
        self._grace, self._path = c.DRIFT_GRACE, self._path[:0]

    def note_optimum(self, time: float, point: Array) -> None:
        recent = self._path[self._path[:, 0] > time - c.PATH_TIME]
        self._path = np.vstack([recent, np.append(time, point)])

    def fit(self, fit: Fit, guess: Array | None, may_try: bool) -> Model:
        if self.velocity.any():
            self.velocity = self._path_velocity()
        if guess is None and self._of_level.any():
            guess = fit(None, self.velocity).variances
            guess[[WANDER, SWELL]] = self._of_level
        if guess is not None and (self._grace or self.velocity.any()):
            guess[DRIFT] = max(guess[DRIFT], c.LEAST_DRIFT**2 * (guess[NOISE] + guess[ROUGH]))
        model = fit(guess, self.velocity)
        self._grace, self._turn = max(self._grace - 1, 0), self._turn + 1
        if not may_try or self._turn % c.CHANGE_TEST_PERIOD:
            return model
        part = (WANDER, SWELL, DRIFT, None)[self._turn // c.CHANGE_TEST_PERIOD % 4]
        guess, velocity = model.variances, self.velocity
        if part is None:
            has_part = bool(velocity.any())
            velocity = 0 * velocity if has_part else self._path_velocity()
            if not (has_part or (velocity.any() and guess[DRIFT])):
                return model
        elif part == DRIFT and (self._grace or velocity.any()):
            return model
        else:
            has_part = bool(guess[part])
            guess[part] = 0 if has_part else guess[NOISE] + guess[ROUGH] + (0.03 * model.scale) ** 2
        model = fit(model.variances, self.velocity)
        other = fit(guess, velocity)
        other = fit(other.variances, velocity)
        if other.evidence - model.evidence < (
            -c.STEADY_EVIDENCE if has_part else c.CHANGE_EVIDENCE
        ):
            return model
        self.velocity = velocity
        return other

    def _path_velocity(self) -> Array:
        if len(self._path) < c.PATH_TIME / 3:
            return 0 * self.velocity
        offsets = self._path - self._path.mean(axis=0)
        return offsets[:, 0] @ offsets[:, 1:] / (offsets[:, 0] @ offsets[:, 0])
