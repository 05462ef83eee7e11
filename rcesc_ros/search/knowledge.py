"""What follows from the records: the models, the barriers, and the best point so far."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, all_of, lengths
from rcesc_ros.search.barriers import Barriers, Limit
from rcesc_ros.search.classifier import Classifier
from rcesc_ros.search.data import SAME_POINT, Data, Observation
from rcesc_ros.search.drift import Drift
from rcesc_ros.search.fitting import fit, flat_evidence
from rcesc_ros.search.model import Model
from rcesc_ros.search.records import Records
from rcesc_ros.search.space import Space

_MOST_CLASSIFIED = 64


class Knowledge:
    def __init__(
        self, space: Space, limits: Sequence[Limit], start: Array, noises: list[float]
    ) -> None:
        """`noises` are those of the cost and of each signal, as far as they are known, else 0."""
        self.space, self.limits, self.noises = space, limits, noises
        self.records = Records(space.size, len(noises))
        #: The best point that the readings vouch for.
        self.centre = start
        #: By column: the cost's, and that of each signal that gives warning of its limit.
        self.models: dict[int, Model] = {}
        self.barriers = Barriers(space, [], {}, None, None)
        #: The readings that are no penalty and trip no flag.
        self.usable = self.records.data
        #: The limit that the centre is not known to keep, if any.
        self.broken: Limit | None = None
        #: Whether the cost has been seen to depend on the point.
        self.has_slope = False
        self.drift = Drift(self.records)
        #: The inputs that show no effect, and stay as they are at the centre.
        self.idle = np.zeros(space.size, dtype=bool)
        self.relief, self._least_relief = 0.0, c.SLOPE_SIGMAS
        self.readings, self._surprise = 0, math.inf

    @property
    def cost(self) -> Model:
        return self.models[0]

    @property
    def is_drifting(self) -> bool:
        return self.drift.is_assumed

    @property
    def level(self) -> float:
        """The cost that is expected at the centre."""
        return float(self.cost.predict(self.centre[None])[0][0])

    @property
    def box(self) -> tuple[Array, Array]:
        """The corners of the box that the next step may end in."""
        low, high = np.where(self.idle, self.centre, self.space.step_box(self.centre))
        return low, high

    @property
    def kept_barriers(self) -> Barriers:
        """The barriers, less the limit that the centre breaks."""
        others = [limit for limit in self.barriers.limits if limit != self.broken]
        return self.barriers._replace(limits=others)

    @property
    def is_forbidden(self) -> bool:
        """Whether the centre is expected to break a limit, and not only to be too near it."""
        bold = self.barriers._replace(edge=None, caution=0)
        return self.broken is not None and not bold.allow(self.centre[None])[0]

    def add(self, observation: Observation) -> None:
        self.records.add(observation, pools=not self.is_drifting)
        self.readings += 1
        self.drift.note_reading()

    def fit(self, radius: float, rounds: int = c.FIT_ROUNDS) -> None:
        """Fit the models to the readings around the centre. An infinite `radius` is for a scan."""
        records, data = self.records, self.records.data
        if not data.size:
            return
        limits = [limit for limit in self.limits if limit.gives_warning(data)]
        is_priced = ~records.penalties()
        is_usable = is_priced.copy()
        for flag in set(self.limits) - set(limits):
            is_usable &= flag.allows(data.values)
        if not is_usable.any():
            is_usable = is_priced
        self.usable, rows = data.only(is_usable), np.flatnonzero(is_priced)
        offsets = data.points[rows] - self.centre
        distances = lengths(offsets @ self.cost.metric if self.models else offsets)
        latest = 1 if radius < math.inf else records.capacity // 2
        window = records.window(rows, distances, radius, len(rows) if self.is_drifting else latest)
        records.trim(window, self.is_drifting)
        is_routine = self._surprise < c.REFIT_SIGMAS and window.size > self.records.fewest
        rounds *= not (is_routine and self.readings % c.REFIT_PERIOD)
        self._surprise = math.inf
        signals = {
            column: fit(
                window, column, self.centre, self.models.get(column),
                known_noise=self.noises[column], is_warped=False, rounds=rounds,
            )
            for column in {limit.column for limit in limits}
        }  # fmt: skip
        if self.idle.any():
            window = window._replace(points=np.where(self.idle, self.centre, window.points))
        self.models = {0: self._fit_cost(window, rounds), **signals}
        self._judge_slope()
        failed = np.vstack([records.proven_failures(), data.points[~is_usable]])
        edge = None
        if len(failed):
            edge = Classifier(self._nearest(self.usable.points), self._nearest(failed), self.centre)
        self.barriers = Barriers(
            self.space, limits, signals, edge, data.points if self.limits else None
        )

    def demand_clear_slope(self) -> None:
        """A faint slope is worth following, but noise can make one. From now on it will not do."""
        self._least_relief = c.CLEAR_SIGMAS
        self.has_slope &= self.relief > c.CLEAR_SIGMAS * self.cost.noise

    def fit_afresh(self) -> None:
        """Fit the models around the best of many readings that came at once."""
        self.fit(math.inf)
        if (allowed := self.allowed()).size:
            self.centre = self.space.snap(allowed.points[np.argmin(allowed.costs)])
        for _ in range(3 * bool(self.models)):
            self.fit(c.FIRST_RADIUS_STEPS * c.FIRST_STEP, 4 * c.FIT_ROUNDS)
            self.choose_centre(self.centre, self.centre)

    def choose_centre(self, proposed: Array, last_read: Array) -> None:
        """Move the centre to the best of itself, `proposed` and the readings near `last_read`."""
        window = self.cost.frame.data
        read = window.points[np.isin(window.times, self.usable.times)]
        if self.is_drifting:
            # The model knows too little of how the older points read now.
            read = read[-self.space.size - 1 :]
        points = np.vstack([self.centre, proposed, self.space.snap(read)])
        is_open = self.space.is_in_reach(points, last_read)
        if self.space.limits.rules:
            is_open &= (self.space.rule_excess(points) <= 0).all(axis=1)
        points, self.broken = points[is_open] if is_open.any() else points[:1], None
        if self.barriers.exist:
            excess = self.barriers.excess(points)
            harm, signals = np.maximum(excess, 0), len(self.barriers.limits)
            if harm.any(axis=1).all():
                best = np.lexsort([harm.sum(axis=1), harm[:, :signals].sum(axis=1)])[0]
                self.centre = points[best]
                if harm[best, :signals].any():
                    self.broken = self.barriers.limits[int(np.argmax(harm[best, :signals]))]
                return
            points = points[self._are_eligible(points, all_of(harm == 0))]
        mean, error = self.cost.lead(points)
        self.centre = points[np.argmin(mean + c.CENTRE_CAUTION * error)]

    def safest_best(self, target: Array) -> Array:
        """Return the best allowed reading's point, or a better guess that is as well known."""
        allowed, cost, barriers = self.allowed(), self.cost, self.barriers
        points = self.space.snap(allowed.points[np.isin(allowed.times, cost.frame.data.times)])
        points = points[
            barriers._replace(limits=[], edge=None).allow(points) & self._keep_idle(points)
        ]
        if not len(points):
            return self.centre
        # Noise may have made a reading near a limit seem allowed.
        if (is_clear := barriers._replace(edge=None, caution=0.3).allow(points)).any():
            points = points[is_clear]
        guesses = np.array([self.centre, target])
        is_known = (cost.predict(guesses)[1] < cost.noise) & barriers.allow(guesses)
        points = np.vstack([points, guesses[is_known]])
        return points[np.argmin(np.add(*cost.predict(points)))]

    def allowed(self) -> Data:
        """Return the usable readings that kept every limit."""
        is_allowed = np.ones(self.usable.size, dtype=bool)
        for limit in self.limits:
            is_allowed &= limit.allows(self.usable.values)
        return self.usable.only(is_allowed)

    def surprise(self, observation: Observation) -> float:
        models = self.models.values()
        self._surprise = max((model.surprise(observation) for model in models), default=0.0)
        return self._surprise

    def _are_eligible(self, points: Array, is_clear: Mask) -> Mask:
        """A point that has worked may lie near failed shots, if keeping clear would lose much."""
        if not self.barriers.edge:
            return is_clear
        costs, means = self.usable.costs, self.cost.predict(points)[0]
        loss = c.OUTLIER_SIGMAS * self.cost.sigma + c.STANDOFF_LOSS * (costs[0] - costs.min())
        has_worked = cdist(points, self.usable.points).min(axis=1) < SAME_POINT
        is_worth = has_worked & (means < means[is_clear].min() - loss)
        return is_clear | (is_worth & self.barriers._replace(edge=None).allow(points))

    def _judge_slope(self) -> None:
        cost, usable = self.cost, self.usable
        # A penalty, or a good cost beyond a trip, is no slope where the search may go.
        most = float(np.ptp(usable.costs)) if usable.size < self.records.data.size else math.inf
        if not self.has_slope and cost.evidence - flat_evidence(cost) > c.SLOPE_EVIDENCE:
            self.relief = float(np.ptp(cost.fitted))
        self.relief = min(self.relief, most)
        # The first readings may have understated the noise.
        self.has_slope = self.relief > self._least_relief * cost.noise
        if self.has_slope and self.relief < 2 * c.CLEAR_SIGMAS * cost.noise:
            self.relief = min(max(self.relief, float(np.ptp(cost.fitted))), most)

    def _fit_cost(self, window: Data, rounds: int) -> Model:
        noise, step = self.noises[0], self.records.sensor_step
        refit = partial(fit, window, 0, self.centre, known_noise=noise, sensor_step=step)
        model = refit(self.models.get(0), is_drifting=self.is_drifting, rounds=rounds)
        return self.drift.choose(model, refit, self.readings, float(np.ptp(self.usable.costs)))

    def _keep_idle(self, points: Array) -> Mask:
        return all_of(abs(points - self.centre)[:, self.idle] < c.CAREFUL_STEP)

    def _nearest(self, points: Array) -> Array:
        return points[np.argsort(lengths(points - self.centre), kind="stable")[:_MOST_CLASSIFIED]]
