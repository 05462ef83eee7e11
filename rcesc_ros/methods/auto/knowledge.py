"""The recent readings, and what follows from them: models, what is allowed, the best point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.failures import Failures
from rcesc_ros.methods.auto.model import CHANGING, DRIFT, NOISE, ROUGH, Kernels, Model
from rcesc_ros.methods.auto.readings import Reading, Readings
from rcesc_ros.methods.auto.space import Array, Space, lengths


class Limit(NamedTuple):
    """Allows `sign` times the value in `column` to be at most `most`."""

    column: int
    sign: float
    most: float


def limits_of(lows: Sequence[float], highs: Sequence[float]) -> list[Limit]:
    sides = [Limit(i, -1.0, -low) for i, low in enumerate(lows, 1)]
    sides += [Limit(i, 1.0, high) for i, high in enumerate(highs, 1)]
    return [limit for limit in sides if limit.most < math.inf]


class Knowledge:
    def __init__(self, space: Space, limits: list[Limit], signals: int, centre: Array) -> None:
        self.space, self.limits = space, limits
        self.failures = Failures(space.size)
        #: The best point that the readings vouch for.
        self.centre = centre
        self.readings = Readings.empty(space.size, signals)
        #: Of the cost and of each signal. Empty until there is a reading.
        self.models: list[Model] = []
        #: The limit that the centre is not known to keep, if any.
        self.broken: Limit | None = None
        #: The noise of the cost and of each signal in the last hold, or 0.
        self.noises = [0.0] * (1 + signals)
        self.is_flat = True
        self._smallest_gap, self._has_tie = math.inf, False
        self._fits = 0

    @property
    def cost(self) -> Model:
        return self.models[0]

    @property
    def sigma(self) -> float:
        """The error of one sample of the cost."""
        return self.cost.size_of(NOISE, ROUGH)

    @property
    def quantum(self) -> float:
        """The sensor's step, if different points have given exactly the same cost."""
        return self._smallest_gap if self._has_tie and self._smallest_gap < math.inf else 0.0

    @property
    def is_drifting(self) -> bool:
        return bool(self.models) and self.cost.size_of(DRIFT) > 0

    @property
    def capacity(self) -> int:
        return c.WINDOW + c.WINDOW_PER_INPUT * self.space.size

    def level(self, point: Array) -> float:
        return float(self.cost.forecast(point[None]).mean[0])

    def forget(self, centre: Array) -> None:
        self.models, self.broken, self.centre = [], None, centre
        self.readings = self.readings.only(slice(0))

    def surprise(self, reading: Reading) -> float:
        """Return how far `reading` is from its forecast, in standard deviations."""
        worst = 0.0
        for model, value in zip(self.models, reading.values):
            forecast = model.forecast(reading.point[None])
            error = abs(value - forecast.mean[0])
            spread = forecast.variance[0] + model.size_of(ROUGH, NOISE) ** 2
            if model is self.cost:
                spread += (model.misfit * (forecast.mean[0] - self.readings.values[:, 0].min())) ** 2
            worst = max(worst, float(error / math.sqrt(spread)))
        return worst

    def add(self, reading: Reading, radius: float) -> None:
        self.failures.note_success(reading.point)
        gaps = abs(self.readings.values[:, 0] - reading.cost)
        is_exact = (self.readings.squares[:, 0] == 0) & (reading.squares[0] == 0)
        self._has_tie |= bool((self.readings.points[gaps == 0] != reading.point).any())
        self._smallest_gap = float(gaps[is_exact & (gaps > 0)].min(initial=self._smallest_gap))
        self.readings = self._trimmed(radius).plus(reading)
        self.fit(reading.time + 1, radius)

    def fit(self, now: float, radius: float, rounds: int = c.FIT_ROUNDS) -> None:
        readings = self.readings
        kernels = Kernels(readings, self.centre, now, radius if readings.size < 2 else 1e-9)
        models = []
        for column in range(readings.values.shape[1]):
            guess = self.models[column].variances if self.models and readings.size > 3 else None
            models.append(Model(kernels, column, guess, rounds, self._least_scale(column, kernels), self.noises[column], 0 if column else self.quantum))
        self._fits += 1
        if readings.size > 2 * self.space.size + 6 and not self._fits % c.CHANGE_TEST_PERIOD:
            part = CHANGING[self._fits // c.CHANGE_TEST_PERIOD % len(CHANGING)]
            models[0] = _reconsidered(models[0], kernels, part, self.noises[0], self.quantum)
        self.models = models
        self.is_flat = np.ptp(self.cost.forecast(readings.points).mean) < c.FLAT * self.sigma

    def excess(self, points: Array, doubt: float = c.LIMIT_DOUBT) -> Array:
        """Return how far each point may be beyond each limit: one column for each."""
        forecasts = {column: self.models[column].forecast(points) for column, *_ in self.limits}
        return np.array(
            [
                sign * forecasts[column].mean - most
                + doubt * np.sqrt(forecasts[column].variance)
                + doubt / c.LIMIT_DOUBT * c.LIMIT_NOISE * self.models[column].size_of(NOISE, ROUGH)
                for column, sign, most in self.limits
            ]
        ).T.reshape(len(points), -1)  # fmt: skip

    def choose_centre(self, proposed: Array, box: tuple[Array, Array]) -> None:
        """Move the centre to the best of itself, `proposed` and the readings within `box`."""
        read = self.space.snap(self.readings.points)
        points = np.vstack([self.centre, proposed, read])
        is_near = ((box[0] - 1e-12 <= points) & (points <= box[1] + 1e-12)).all(axis=1)
        is_near &= self.failures.allow(points, read)
        is_near[0] |= not is_near.any()
        points = points[is_near]
        self.broken = None
        if self.limits:
            scales = [self.models[limit.column].scale for limit in self.limits]
            excess = self.excess(points) / scales
            is_allowed = (excess <= 0).all(axis=1)
            if not is_allowed.any():
                best = np.argmin(np.maximum(excess, 0).sum(axis=1))
                self.centre, self.broken = points[best], self.limits[np.argmax(excess[best])]
                return
            points = points[is_allowed]
        forecast = self.cost.forecast(points)
        trust = c.TRUST_IF_FLAT if self.is_flat else c.TRUST
        self.centre = points[np.argmin(forecast.mean + trust * self.cost.contrast(forecast, 0))]

    def _least_scale(self, column: int, kernels: Kernels) -> float:
        """Until it shows otherwise, a signal may use up its margin within a few steps."""
        last = self.readings.values[-1, column]
        margins = [abs(most - sign * last) for own, sign, most in self.limits if own == column]
        return min(margins, default=0.0) * min(kernels.extent / c.CAREFUL_RADIUS / 2, 1.0)

    def _trimmed(self, radius: float) -> Readings:
        """Return the readings less one that is wild, far off, or the least use of too many."""
        readings = self.readings
        if readings.size <= 2 * self.space.size + 6:
            return readings
        distances = lengths(readings.points - self.centre)
        scores = self.cost.outlier_scores()[:-1]
        if len(scores) == readings.size - 1 and scores.max() > c.OUTLIER:
            worst = np.argmax(scores)
        elif distances.max() > c.ZOOM * radius:
            worst = np.argmax(distances)
        elif readings.size < self.capacity:
            return readings
        elif distances.max() > 3 * max(radius, np.median(distances)) and not self.is_drifting:
            worst = np.argmax(distances)
        else:
            worst = np.argmin(readings.times)
        return readings.only(np.arange(readings.size) != worst)


def _reconsidered(model: Model, kernels: Kernels, part: int, noise: float, step: float) -> Model:
    """Return the model with or without the changing `part`, as the evidence says."""
    guess = model.variances
    has_part = bool(guess[part])
    guess[part] = 0 if has_part else guess[NOISE] + guess[ROUGH] + (0.03 * model.scale) ** 2
    other = Model(kernels, 0, guess, 2 * c.FIT_ROUNDS, known_noise=noise, step=step)
    needed = -c.STEADY_EVIDENCE if has_part else c.CHANGE_EVIDENCE
    return other if other.evidence - model.evidence > needed else model
