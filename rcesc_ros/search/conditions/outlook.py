"""What the models say under one set of conditions: the best point, and whether it is proven."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.search import constants as plain
from rcesc_ros.search.arrays import Array, clip, lengths
from rcesc_ros.search.barriers import Limit
from rcesc_ros.search.conditions import constants as c
from rcesc_ros.search.conditions.knowledge import JointKnowledge, relief
from rcesc_ros.search.data import SAME_POINT
from rcesc_ros.search.gate import Region
from rcesc_ros.search.planner import Plan, Planner

# The lengths of the steps that show whether a point is better than its surroundings.
_RING_LENGTHS = np.array([0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.35, 0.6])[:, None, None]


class Outlook:
    def __init__(self, knowledge: JointKnowledge, condition: Array, guesses: list[Array]) -> None:
        """The centre is the best of the points that have been read and of `guesses`."""
        self._knowledge, self._space, self._condition = knowledge, knowledge.space, condition
        self.cost, self.barriers = knowledge.at(condition)
        #: The limit that the centre is not known to keep, if any.
        self.broken: Limit | None = None
        #: Whether every point that has been read is expected to fail.
        self.is_barred = False
        read = knowledge.usable.points[:, : self._space.size]
        self.centre = self._best_of(self._space.snap(np.vstack([read, *guesses])))

    @property
    def is_forbidden(self) -> bool:
        """Whether the centre is expected to break a limit, and not only to be too near it."""
        bold = self.barriers._replace(edge=None, caution=0)
        return self.broken is not None and not bold.allow(self.centre[None])[0]

    def plan(self, radius: float, pending: Array | None = None) -> Plan:
        """From a forbidden centre, the broken limit takes the place of the cost."""
        column, sign, _ = self.broken or (0, 1.0, 0.0)
        model = self.barriers.models[column] if column else self.cost
        others = [limit for limit in self.barriers.limits if limit != self.broken]
        region = Region(self.centre, radius, self._space.step_box(self.centre))
        return Planner(model, sign, self.barriers._replace(limits=others), region).plan(pending)

    def advance(self, plan: Plan) -> bool:
        """Move the centre to the plan's target if that is surely better, and tell whether it did.

        Under new conditions, the best point is seldom one that has been read.
        """
        mean, error = self.cost.lead(np.array([self.centre, plan.target]))
        is_better = not self.broken and mean[0] - mean[1] > c.ADVANCE_SIGMAS * error[1]
        if is_better and self._space.is_in_reach(plan.target, self.centre):
            self.centre = plan.target
        return self.centre is plan.target

    def tolerance(self, given: float | None) -> float:
        """Return the gain that is not worth more samples. Of a broken limit, it is the signal's."""
        if given is not None and not self.broken:
            return given
        model = self.barriers.models[self.broken.column] if self.broken else self.cost
        rise = relief(model.smooth(self._knowledge.usable.points[:, : self._space.size]))
        tolerance = max(c.TOLERANCE_SIGMAS * model.sigma, c.TOLERANCE_OF_RISE * rise)
        # The last of the doubt takes ever more samples to remove.
        patience = self._read_nearby()[1].sum() / (c.PATIENCE_PER_INPUT * self._space.size)
        return float(tolerance * math.sqrt(self._space.size) * min(1 + patience, c.MOST_PATIENCE))

    @property
    def is_unfamiliar(self) -> bool:
        """Whether these conditions lie beyond all that have been met."""
        scale, rows = self._knowledge.scale, self._knowledge.data.points[:, self._space.size :]
        is_beyond = (self._condition < rows.min(axis=0)) | (self._condition > rows.max(axis=0))
        return bool(is_beyond.any()) and not scale.is_near(rows, self._condition).any()

    @property
    def is_flat(self) -> bool:
        """Whether many samples under such conditions show not even a faint slope."""
        is_tried = self._read_nearby()[1].sum() >= self._knowledge.fewest
        return is_tried and not (self.broken or self._has_slope(self.centre, c.FAINT_SLOPE_SIGMAS))

    def has_clear_slope(self, target: Array) -> bool:
        """Tell whether the inputs have an effect that noise cannot have made."""
        costs = self.cost.smooth(self._knowledge.usable.points[:, : self._space.size])
        is_large = np.ptp(costs) > c.RELIEF_SIGMAS * self.cost.sigma
        return bool(is_large) and self._has_slope(target, c.SLOPE_SIGMAS)

    def _has_slope(self, target: Array, sigmas: float) -> bool:
        """Tell whether a point that was read under such conditions is worse than `target`."""
        mean, error = self.cost.lead(np.vstack([target, self._read_nearby()[0]]))
        return bool((mean - mean[0] > sigmas * error + 1e-6).any())

    def missing_probe(self, target: Array) -> Array | None:
        """Return a probe, if too few have been read under such conditions to vouch for `target`.

        The model alone may be sure of conditions under which no input was ever moved.
        """
        read, counts = self._read_nearby()
        rises = self.cost.smooth(read) - self.cost.smooth(target[None])
        count = counts[abs(rises) > c.PROBE_SIGMAS / 4 * self.cost.sigma].sum()
        return self._probe(target, c.PROBE_SIGMAS) if count < 2 * self._space.size else None

    def proving_probe(self, target: Array) -> Array | None:
        """Return a probe that would make a faint slope clear, if there is such a slope."""
        is_faint = self._has_slope(target, c.FAINT_SLOPE_SIGMAS)
        return self._probe(target, c.PROVING_SIGMAS) if is_faint else None

    def _probe(self, target: Array, sigmas: float) -> Array | None:
        """Return a short step that is expected to cost `sigmas`. The directions take turns."""
        space, count = self._space, int(self._read_nearby()[1].sum())
        least = self.cost.smooth(target[None])[0] + sigmas * self.cost.sigma
        ways = np.vstack([self.cost.axes.T, -self.cost.axes.T])
        for way in np.roll(ways, -count, axis=0):
            points = clip(target + _RING_LENGTHS[:, 0] * way, *space.probe_box(target))
            points = space.snap(self.barriers.near_known(points))
            is_open = self.barriers.allow(points) & (self.cost.smooth(points) > least)
            if is_open.any():
                return points[np.argmax(is_open)]
        return None

    def samples_at(self, point: Array) -> int:
        """Return how often `point` has been read under much the same conditions."""
        read, counts = self._read_nearby()
        return int(counts[lengths(read - point) < SAME_POINT].sum())

    def _read_nearby(self) -> tuple[Array, Array]:
        """Return the points that were read under much the same conditions, and their counts."""
        data = self._knowledge.data
        is_near = self._knowledge.scale.is_near(data.points, self._condition)
        return data.points[is_near, : self._space.size], data.counts[is_near]

    def _best_of(self, points: Array) -> Array:
        if self.barriers.exist:
            harm, signals = np.maximum(self.barriers.excess(points), 0), len(self.barriers.limits)
            if harm.any(axis=1).all():
                best = np.lexsort([harm.sum(axis=1), harm[:, :signals].sum(axis=1)])[0]
                if harm[best, :signals].any():
                    self.broken = self.barriers.limits[int(np.argmax(harm[best, :signals]))]
                bold = self.barriers._replace(limits=[], edge_caution=0)
                self.is_barred = not bold.allow(points).any()
                return points[best]
            points = points[~harm.any(axis=1)]
        points = points[np.argsort(self.cost.smooth(points), kind="stable")]
        mean, error = self.cost.predict(points)
        return points[np.argmin(mean + plain.CENTRE_CAUTION * error)]
