"""The recent readings, and what follows from them: models, what is allowed, the best point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.changes import with_changes_tried
from rcesc_ros.methods.auto.failures import Failures
from rcesc_ros.methods.auto.model import CHANGING, DRIFT, NOISE, ROUGH, Hints, Kernels, Model
from rcesc_ros.methods.auto.readings import Reading, Readings
from rcesc_ros.methods.auto.sensor import Sensor
from rcesc_ros.methods.auto.space import Array, Space, lengths
from rcesc_ros.methods.auto.window import trimmed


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
        #: Whether a reading may depend on those before it.
        self.has_memory = False
        #: The samples that each reading waits for the plant.
        self.wait = 0
        #: Whether a probe has ever made the cost grow without end.
        self.can_run_away = False
        self._sensor = Sensor()
        self._turn, self._has_dropped = 0, False
        #: How far apart the costs have been, since the plant last changed.
        self.span = 0.0
        # The best allowed reading, and whether its point has been read twice.
        self._record: Reading | None = None
        self._is_confirmed = False

    @property
    def cost(self) -> Model:
        return self.models[0]

    @property
    def sigma(self) -> float:
        """The error of one sample of the cost."""
        return self.cost.size_of(NOISE, ROUGH)

    @property
    def noise(self) -> float:
        """The most that one sample of the cost may err by, as far as repeats show."""
        sigma = self.sigma
        return min(sigma, max(self._sensor.most_noise, self.quantum / 3, 1e-3 * sigma))

    @property
    def unresolved(self) -> float:
        """The size of the cost's detail that is too fine for the model, unless noise hides it."""
        least = max(c.UNRESOLVED * self.noise, c.NEGLIGIBLE * self.span)
        return self.sigma if self.sigma > least else 0.0

    @property
    def quantum(self) -> float:
        return self._sensor.step

    @property
    def is_erratic(self) -> bool:
        """Whether the readings scatter far more than the cost did while it was still or flat."""
        is_known = self.noises[0] > 0 and self.readings.size > self.space.size + 3
        return is_known and self.sigma > c.RECORD * max(self.noises[0], c.NEGLIGIBLE * self.span)

    @property
    def is_drifting(self) -> bool:
        return bool(self.models) and self.cost.size_of(DRIFT) > c.NEGLIGIBLE * self.span

    @property
    def is_forbidden(self) -> bool:
        """Whether the centre is expected to break a limit, and not only to be too near it."""
        return self.broken is not None and bool(self.excess(self.centre[None], 0).max() > 0)

    @property
    def capacity(self) -> int:
        return c.WINDOW + c.WINDOW_PER_INPUT * self.space.size

    def level(self, point: Array) -> float:
        return self.cost.level(point)

    def forget(self, centre: Array) -> None:
        self.models, self.broken, self.centre, self._record = [], None, centre, None
        self.readings, self._has_dropped = self.readings.only(slice(0)), False

    def recall(self, readings: list[Reading]) -> None:
        """Take in the readings of an earlier run, as if they had just been made."""
        for reading in readings[-self.capacity :]:
            if reading.samples:
                self.failures.note_success(reading.point)
                self.readings = self.readings.plus(reading)
            else:
                self.failures.note_failure(reading.point)
        if self.readings.size > 1:
            points = self.readings.points
            start, self.centre = self.centre, points[-1]
            self.fit(0.0, c.FIRST_RADIUS, 10 * c.FIT_ROUNDS)
            self.centre = start
        else:
            self.forget(self.centre)

    def surprise(self, reading: Reading) -> float:
        """Return how far `reading` is from its forecast, in standard deviations."""
        worst = 0.0
        for model, value in zip(self.models, reading.values):
            forecast = model.forecast(reading.point[None])
            error = abs(value - forecast.mean[0])
            spread = forecast.variance[0] + model.size_of(ROUGH, NOISE) ** 2
            if model is self.cost:
                spread += (
                    model.misfit * (forecast.mean[0] - self.readings.values[:, 0].min())
                ) ** 2
            worst = max(worst, float(error / math.sqrt(spread)))
        return worst

    def add(self, reading: Reading, radius: float) -> None:
        self.failures.note_success(reading.point)
        self._sensor.note(reading)
        check = self.doubtful_record()
        is_check = check is not None and float(lengths(check - reading.point)) < 0.05 * radius
        self.readings = trimmed(self, radius)
        if self.models and self.unresolved:
            self.readings = trimmed(self, radius)
        self.readings = self.readings.plus(reading)
        self.fit(reading.time + 1, radius)
        self._note_record(reading, is_check)

    def allows(self, point: Array) -> bool:
        return not self.limits or bool((self.excess(point[None]) <= 0).all())

    def record_below(self, level: float, margin: float = c.RECORD) -> Reading | None:
        """Return the best reading, if it is below `level` by `margin` times the noise.

        A smooth model misses a cusp, the edge of a cliff or the dips of a rugged cost.
        """
        record = self._record
        if (
            record is None
            or self.has_memory
            or self.cost.size_of(*CHANGING)
            or self.failures.count_at(record.point)
        ):
            return None
        if record.cost >= level - margin * self.noise / math.sqrt(record.samples):
            return None
        is_open = self.space.is_in_reach(record.point, self.centre) and self.allows(record.point)
        return record if is_open else None

    def doubtful_record(self) -> Array | None:
        """Return the point of a reading that is too good for the model, and may be a glitch."""
        if self._is_confirmed or self._record is None:
            return None
        record = self.record_below(self.level(self._record.point), c.RECORD / 2)
        return record and self.space.snap(record.point)

    def drop_record(self) -> None:
        self._record = None

    def drop_freak(self) -> Array | None:
        """Drop a lone reading that dwarfs all others, and return its point, to be read again.

        While readings are few, the model would take a glitch for the noise.
        """
        readings = self.readings
        is_early = 3 < readings.size <= 2 * self.space.size + 6
        if self._has_dropped or not (is_early or self.is_erratic):
            return None
        costs = readings.values[:, 0]
        distances = abs(costs - np.sort(costs)[readings.size // 2])
        freak, (second, first) = np.argmax(distances), np.sort(distances)[-2:]
        if (
            not first > (c.CONFIRMED if self.is_erratic else c.FREAK) * second > 0
            or readings.samples[freak] > 2
        ):
            return None
        self.readings = readings.only(np.arange(readings.size) != freak)
        self._has_dropped, self.models, self._record = True, [], None
        self.fit(readings.times.max() + 1, c.CAREFUL_STEP)
        return self.space.snap(readings.points[freak])

    def _note_record(self, reading: Reading, is_check: bool) -> None:
        record = self._record
        if record and (is_check or (record.point == reading.point).all()):
            # The first reading was picked for being low, so only the second counts.
            self._sensor.note_repeats((reading.cost - record.cost) ** 2 / 2, 1)
            self._record, self._is_confirmed = reading, True
        elif (record is None or reading.cost < record.cost) and self.allows(reading.point):
            self._record, self._is_confirmed = reading, reading.samples > 1

    def fit(self, now: float, radius: float, rounds: int = c.FIT_ROUNDS) -> None:
        readings, least_extent = self.readings, radius if self.readings.size < 2 else 1e-9
        still = Kernels(readings, self.centre, now, least_extent)
        guesses: list[Array | None] = [
            model.variances for model in self.models if readings.size > 3
        ]
        first, *others = guesses or [None] * len(self.noises)
        is_near = bool(self.models) and readings.size > 4 * self.space.size + 12
        is_near = is_near and self.span > c.CLEAR_RIM * self.sigma
        hints = Hints(0, self.noises[0], max(self.quantum, c.FINEST * self.span), is_near)
        fit_cost = partial(Model, still, 0, rounds=rounds, hints=hints)
        cost = fit_cost(first)
        is_exact = cost.size_of(NOISE, ROUGH, *CHANGING) < 0.1 * c.NEGLIGIBLE * self.span
        if readings.size > 2 * self.space.size + 6 and (cost.size_of(*CHANGING) or not is_exact):
            self._turn += 1
            cost = with_changes_tried(cost, fit_cost, self._turn, self.wait > 0)
        self.models = [cost] + [
            Model(still, i, guess, rounds, Hints(self._least_scale(i, still), self.noises[i], 0))
            for i, guess in enumerate(others, 1)
        ]
        self.is_flat = cost.relief < c.FLAT * self.sigma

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
        if self._is_confirmed and (record := self.record_below(self.level(self.centre))):
            self.centre = self.space.snap(record.point)

    def _least_scale(self, column: int, kernels: Kernels) -> float:
        """Until it shows otherwise, a signal may use up its margin within a few steps."""
        last = self.readings.values[-1, column]
        margins = [abs(most - sign * last) for own, sign, most in self.limits if own == column]
        return min(margins, default=0.0) * min(kernels.extent / c.CAREFUL_RADIUS / 2, 1.0)
