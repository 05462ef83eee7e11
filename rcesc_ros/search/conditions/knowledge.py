"""The readings under all conditions, in bounded memory, and the models that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy.spatial.distance import cdist

from rcesc_ros.search.arrays import Array, lengths
from rcesc_ros.search.barriers import Barriers, Limit
from rcesc_ros.search.classifier import Classifier
from rcesc_ros.search.conditions import constants as c
from rcesc_ros.search.conditions.pinned import PinnedEdge, PinnedModel
from rcesc_ros.search.conditions.scale import Scale
from rcesc_ros.search.constants import FIT_ROUNDS
from rcesc_ros.search.data import SAME_POINT, Data, Observation
from rcesc_ros.search.fitting import fit
from rcesc_ros.search.model import Model
from rcesc_ros.search.records import Records
from rcesc_ros.search.space import Space


def relief(values: Array) -> float:
    """Return how far `values` rise above their least, but for the few that may be wild."""
    return float(np.partition(values, index := 3 * len(values) // 4)[index] - values.min())


class JointKnowledge:
    """Here an observation's `point` is a row: a point, and then the conditions as measured."""

    def __init__(self, space: Space, limits: Sequence[Limit], conditions: int, columns: int):
        self.space, self.limits, dimensions = space, limits, space.size + conditions
        self.data = Data.empty(dimensions, columns)
        self.failures: Array = np.zeros((0, dimensions))
        self.scale = Scale.of(np.zeros((1, conditions)), None)
        #: By column: the cost's, and that of each signal that gives warning of its limit.
        self.models: dict[int, Model] = {}
        #: The rows that trip no flag.
        self.usable = self.data
        #: The fewest rows that the models are trusted with.
        self.fewest = 2 * dimensions + 6
        self._capacity = min(c.ROWS + c.ROWS_PER_DIMENSION * dimensions, c.MOST_ROWS)
        self._warning_limits: list[Limit] = []
        self._edge: Classifier | None = None
        self._samples = self._fitted_samples = self._reviewed_samples = 0

    @property
    def is_stale(self) -> bool:
        """Whether so many samples have come since the last fit that even a hold needs another."""
        period = min(c.REFIT_GROWTH * self._fitted_samples, c.LONGEST_REFIT_PERIOD)
        return self._samples - self._fitted_samples > period

    def add(self, observation: Observation) -> None:
        self._samples += 1
        if observation.count:
            self.data = self.data.plus(observation)
        else:
            self.failures = np.vstack([self.failures[-c.MOST_FAILURES :], observation.point])

    def adopt(self, data: Data, failures: Array) -> None:
        self.data, self.failures, self._samples = data, failures, int(data.counts.sum())
        self.fit()

    def fit(self) -> list[Observation]:
        """Return the readings that it has dropped as too good to be true, to be read again."""
        self._fitted_samples, size = self._samples, self.space.size
        if not self.data.size:
            return []
        if self.models:
            self._drop_penalties()
            self._pool()
        data, earlier = self.data, self.scale
        self.scale = Scale.of(np.vstack([data.points, self.failures])[:, size:], earlier)
        self._warning_limits = [limit for limit in self.limits if limit.gives_warning(data)]
        is_usable = np.ones(data.size, dtype=bool)
        for flag in set(self.limits) - set(self._warning_limits):
            is_usable &= flag.allows(data.values)
        self.usable = data.only(is_usable) if is_usable.any() else data
        models = self.models if self.scale.is_like(earlier).all() else {}
        columns = {0, *(limit.column for limit in self._warning_limits)}
        is_warped = not models or models[0].frame.is_warped
        self.models = self._fit_all(
            self.scale, {key: models.get(key) for key in columns}, is_warped
        )
        self._fit_edge(np.vstack([self.failures, data.points[~is_usable]]))
        if self._samples < c.REVIEW_GROWTH * self._reviewed_samples + self.fewest / 2:
            return []
        self._reviewed_samples = self._samples
        if data.size >= 2 * self.fewest:
            self._drop_outdated()
        outliers = self._drop_outliers() if data.size >= self.fewest else []
        self._test_relevance()
        self.fit()
        return outliers

    def at(self, condition: Array) -> tuple[Model, Barriers]:
        """Return the cost's model and the barriers, for the inputs alone."""
        size = self.space.size
        pin = self.scale.places(condition)
        models = {key: cast(Model, PinnedModel(one, pin)) for key, one in self.models.items()}
        edge_pin = self.scale.heeding_all.places(condition)
        edge = cast(Classifier, PinnedEdge(self._edge, edge_pin)) if self._edge else None
        known = self.data.points[:, :size] if self.limits else None
        return models.pop(0), Barriers(self.space, self._warning_limits, models, edge, known)

    def _fit_all(
        self, scale: Scale, earlier: dict[int, Model | None], is_warped: bool = True
    ) -> dict[int, Model]:
        data = self.data._replace(points=scale.places(self.data.points))
        centre = np.average(data.points, axis=0, weights=data.counts)
        return {
            column: fit(
                data, column, centre, model, is_warped=is_warped and not column,
                rounds=FIT_ROUNDS if model else 3 * FIT_ROUNDS,
            )
            for column, model in earlier.items()
        }  # fmt: skip

    def _drop_outdated(self) -> None:
        """A change of the rig that came before any point was known has passed for noise."""
        cost = self.models[0]
        older, newer = np.array_split(np.argsort(self.data.times, kind="stable"), 2)
        model = fit(cost.frame.data.only(newer), 0, cost.frame.centre, None, rounds=3 * FIT_ROUNDS)
        if c.OUTDATED_HARM * model.sigma > cost.sigma:
            return
        mean, error = model.predict(cost.frame.data.points[older])
        limit = c.MISFIT_SIGMAS * np.hypot(error, model.sigma) + c.LEAST_MISFIT * relief(
            model.values
        )
        misfits = np.flatnonzero(abs(cost.values[older] - mean) > limit)
        if len(misfits):
            is_change = len(misfits) > c.TESTED_OUTLIERS
            self.data = self.data.without(older[: misfits[-1] + 1] if is_change else older[misfits])
            self.models = self._fit_all(self.scale, dict.fromkeys(self.models))

    def _drop_outliers(self) -> list[Observation]:
        """The first readings under any conditions had no model to be checked against."""
        cost, data = self.models[0], self.data
        residuals = abs(cost.weights) / np.linalg.norm(cost.whiten, axis=0)
        residuals = np.maximum(residuals, abs(cost.values - cost.fitted) / cost.sigma)
        order = np.argsort(-residuals * (data.counts <= 2), kind="stable")
        rows = order[: min(c.TESTED_OUTLIERS, data.size // 8)]
        others = cost.frame.data.without(rows)
        model = fit(others, 0, cost.frame.centre, None, rounds=3 * FIT_ROUNDS)
        mean, error = model.predict(cost.frame.data.points[rows])
        least = c.LEAST_MISFIT * relief(model.values)
        limit = c.OUTLIER_SIGMAS * np.hypot(error, model.sigma) + least
        is_outlier = (abs(data.costs[rows] - mean) > limit) & (data.counts[rows] <= 2)
        if not is_outlier.any() or c.OUTLIER_HARM * model.sigma > cost.sigma:
            return []
        self.data = data.without(rows[is_outlier])
        self.models = self._fit_all(self.scale, dict.fromkeys(self.models))
        too_good = data.only(rows[is_outlier & (data.costs[rows] < mean)])
        return [Observation(*row) for row in zip(*too_good)]

    def _test_relevance(self) -> None:
        """Ignore each condition without which the readings are explained better.

        The test is not warped: a warp could discount all but the best readings, which are alike.
        """
        before, conditions = self.scale, self.data.points[:, self.space.size :]
        evidence = self._plain_evidence(before)
        for is_tested in np.eye(len(before.span), dtype=bool)[np.ptp(conditions, axis=0) > 0]:
            scale = self.scale._replace(is_ignored=self.scale.is_ignored ^ is_tested)
            other, would_ignore = self._plain_evidence(scale), scale.is_ignored[is_tested].any()
            gains = (other - evidence) * (1 if would_ignore else -1)
            if would_ignore == (gains.sum() > 0 and gains.min() > -c.RELEVANCE_EVIDENCE):
                self.scale, evidence = scale, other
        self._fit_afresh(may_keep=self.scale is before)

    def _fit_afresh(self, may_keep: bool) -> None:
        """A fit that has gone on from the last one may be stuck far from the best.

        A warp discounts high costs, which is wrong where the conditions alone have raised them.
        """
        afresh: dict[int, Model | None] = dict.fromkeys(self.models)
        rivals = [self._fit_all(self.scale, afresh, is_warped) for is_warped in (True, False)]
        if may_keep:
            rivals += [self.models, self._fit_all(self.scale, {**self.models}, is_warped=False)]
        self.models = {
            column: max((one[column] for one in rivals), key=lambda model: model.evidence)
            for column in afresh
        }

    def _plain_evidence(self, scale: Scale) -> Array:
        models = self._fit_all(scale, dict.fromkeys(self.models), is_warped=False)
        return np.array([model.evidence for model in models.values()])

    def _drop_penalties(self) -> None:
        """A cost that can only mean "not here" counts as a failed shot."""
        data = self.data
        records = Records(data.points.shape[1], data.values.shape[1])
        records.data = data._replace(points=self.scale.places(data.points))
        is_penalty = records.penalties()
        # Under conditions of their own, such costs may simply be the level.
        priced = data.points[~is_penalty]
        for row in np.flatnonzero(is_penalty):
            is_penalty[row] = self.scale.is_near(priced, data.points[row, self.space.size :]).any()
        self.failures = np.vstack([self.failures, data.points[is_penalty]])[-c.MOST_FAILURES :]
        self.data = data.only(~is_penalty)

    def _fit_edge(self, failed: Array) -> None:
        self._edge = None
        if len(failed):
            # Whether a shot fails may depend on a condition that nothing else depends on.
            worked, failed = map(self.scale.heeding_all.places, (self.usable.points, failed))
            self._edge = Classifier(worked, failed, worked.mean(axis=0))

    def _pool(self) -> None:
        """Make one row of two that are all but the same, or the nearest when there are too many."""
        data = self.data
        places = self.scale.heeding_all.places(data.points)
        is_allowed = np.ones(data.size, dtype=bool)
        for limit in self.limits:
            is_allowed &= limit.allows(data.values) | (limit in self._warning_limits)
        distances = cdist(places, places) + 1e3 * (is_allowed[:, None] != is_allowed)
        np.fill_diagonal(distances, np.inf)
        groups = {row: [row] for row in range(data.size)}
        while len(groups) > 1:
            kept, gone = divmod(int(np.argmin(distances)), data.size)
            if distances[kept, gone] > SAME_POINT and len(groups) <= self._capacity:
                break
            if data.counts[groups[gone]].sum() > data.counts[groups[kept]].sum():
                kept, gone = gone, kept
            groups[kept] += groups.pop(gone)
            distances[gone] = distances[:, gone] = np.inf
        merged = [rows for rows in groups.values() if len(rows) > 1]
        self.data = data.without([row for rows in merged for row in rows])
        for rows in merged:
            self.data = self.data.plus(self._pooled(data.only(rows)))

    def _pooled(self, rows: Data) -> Observation:
        """The row lies at the samples' mean, so the models need only correct for curvature."""
        if not np.ptp(rows.points, axis=0).any():
            return rows.pooled(rows.points[0])
        offset = np.average(rows.points - rows.points[0], axis=0, weights=rows.counts)
        point = rows.points[0] + offset
        places, shifts = self.scale.places(np.vstack([point, rows.points])), 0 * rows.values
        for column, model in self.models.items():
            values = model.smooth(places)
            shifts[:, column] = values[0] - values[1:]
        # What the correction misses must not pass for noise.
        pooled, most = rows.pooled(point, shifts), np.full(rows.values.shape[1], np.inf)
        for column, model in self.models.items():
            most[column] = (c.POOLED_NOISES * model.noise) ** 2 * (rows.size - 1)
        return pooled._replace(scatter=np.minimum(pooled.scatter, rows.scatter.sum(axis=0) + most))

    def is_known(self, row: Array) -> bool:
        """Tell whether much the same point has been read under much the same conditions."""
        size, rows = self.space.size, self.usable.points
        is_close = lengths(rows[:, :size] - row[:size]) < c.NEAR_POINT
        return bool((is_close & self.scale.is_near(rows, row[size:])).any())
