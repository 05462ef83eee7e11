"""Where the optimum seems to be, and the point that tells most about it for what it costs."""

from __future__ import annotations

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.model import NOISE, ROUGH
from rcesc_ros.methods.auto.newton import newton_step
from rcesc_ros.methods.auto.space import Array, Mask, clip, lengths, on_lattice

_RUNGS = np.array(c.RUNGS)
_SHARES = np.array([1.0, 0.6, 0.3])[:, None]


class Plan(NamedTuple):
    target: Array
    probe: Array
    #: How far the probe lies beside the step from the centre.
    offset: float
    #: What the target is expected to gain on the centre, and other points on the target.
    gain: float
    doubt: float
    #: The best point that failed shots rule out, and what it would gain on the target.
    blocked: Array
    blocked_gain: float
    level: float
    gradient: Array
    #: The Hessian's eigenvalues, made positive, and its eigenvectors as columns.
    bends: Array
    axes: Array


class Planner:
    """One decision. From a forbidden centre, the broken limit takes the place of the cost."""

    def __init__(self, knowledge: Knowledge, radius: float, box: tuple[Array, Array]) -> None:
        self._knowledge, self._radius, self._box = knowledge, radius, box
        self._space, self._centre = knowledge.space, knowledge.centre
        column, self._sign, _ = knowledge.broken or (0, 1.0, 0.0)
        self._model = knowledge.models[column]
        self._normals, self._room = np.zeros((0, self._space.size)), np.zeros(0)
        if knowledge.limits:
            excess = knowledge.excess(self._centre[None])[0]
            self._kept = excess <= 0
            self._normals = np.array(
                [
                    sign * knowledge.models[i].shape_at(self._centre)[0]
                    for i, sign, _ in knowledge.limits
                ]
            )[self._kept]
            self._room = -excess[self._kept]

    def plan(self, reach: float) -> Plan:
        model, centre, size = self._model, self._centre, self._space.size
        gradient, hessian, gradient_doubt = model.shape_at(centre)
        gradient, hessian = self._sign * gradient, self._sign * hessian
        # Unequal weights break ties between directions, which rounding errors would break else.
        tilt = 1 + 0.02 * np.arange(size) / size
        bends, axes = np.linalg.eigh(hessian + np.diag(tilt) * 1e-4 * abs(hessian).max())
        bends = np.maximum(bends, 1e-7 * (abs(bends).max() + model.scale))
        low, high = self._box
        unit = np.eye(size)
        step = newton_step(
            gradient, bends, axes, self._radius,
            np.vstack([self._normals, unit, -unit]),
            np.concatenate([self._room, high - centre, centre - low]),
        )  # fmt: skip
        goals, is_safe = self._admit(centre + _SHARES * step)
        goals = np.vstack([centre, goals[is_safe]])
        means = self._sign * model.means(goals)
        works = self._works(goals)
        aim = goals[np.argmin(np.where(works, means, np.inf))]

        spread = math.sqrt(max(np.trace(gradient_doubt) / size, 0))
        stretch = tilt[:, None] * axes / np.sqrt(bends + spread / self._radius + 1e-300)
        ways = (stretch @ np.linalg.eigh(stretch.T @ gradient_doubt @ stretch)[1]).T
        ways *= (np.where(ways @ (0.5 + 0.01 * tilt**9 - aim) < 0, -1, 1) / lengths(ways))[:, None]
        ways = np.vstack([ways, -0.99 * ways])
        around = (reach * _RUNGS[:, None, None] * ways).reshape(-1, size)
        if self._space.has_grid:
            around = np.vstack([around, _neighbours(self._space.cell(aim), axes)])
        others, is_safe = self._admit(aim + around)
        points = np.vstack([goals, others[is_safe]])
        groups = np.concatenate([0 * means - 1, (np.arange(len(around)) % size)[is_safe]])
        return self._choose(points, groups, aim, gradient, bends, axes)

    def _choose(
        self, points: Array, groups: Array, aim: Array, gradient: Array, bends: Array, axes: Array
    ) -> Plan:
        model, works = self._model, self._works(points)
        forecast = model.forecast(points)
        means, covariance = self._sign * forecast.mean, model.covariance(forecast)
        best = int(np.argmin(np.where(works, means, np.inf)))
        blocked = int(np.argmin(means))
        rises = means - means[best]
        # How a reading at each point (columns) bears on each rival's lead over the best (rows).
        bearing = (covariance - covariance[best]) / model.scale**2
        spreads = np.sqrt(np.maximum(bearing.diagonal() - bearing[:, best], 1e-24))
        scores = clip(rises / model.scale / spreads, -30, 30)
        density = works * np.exp(-0.5 * scores**2) / math.sqrt(math.tau)
        # Where a point has been read, only the noise is new.
        sigma = model.size_of(NOISE, ROUGH)
        readings, noise = self._knowledge.readings, model.size_of(NOISE)
        repeats = (cdist(points, readings.points) < 1e-9) @ readings.samples
        unknown = 1 / (1 + repeats * (model.size_of(ROUGH) / noise) ** 2)
        hopes = works * unknown * model.scale * spreads * (density - scores * ndtr(-scores))
        doubt = float(np.where(groups == np.unique(groups)[:, None], hopes, 0).max(axis=1).sum())
        errors = (forecast.variance + sigma**2) / model.scale**2
        news = (density / np.maximum(spreads, 1e-8)) @ bearing**2 * unknown / errors
        gain = max(float(rises[0]), 0.0)
        noise_price = c.PRICE_DRIFT if self._knowledge.is_drifting else c.PRICE_NOISE
        price = noise_price * sigma + c.PRICE_DOUBT * doubt
        worth = np.log(news + 1e-6 * news.max() + 1e-300) - rises / price
        low, high = self._space.probe_box(points[best])
        works &= ((low - 1e-12 <= points) & (points <= high + 1e-12)).all(axis=1)
        chosen = np.argmax(np.where(works, worth, -np.inf))
        probe = points[chosen]
        offset = float(lengths(probe - aim)) if groups[chosen] >= 0 else 0.0
        return Plan(
            points[best], probe, offset, gain, doubt, points[blocked], float(-rises[blocked]),
            float(forecast.mean[best]), gradient, bends, axes,
        )  # fmt: skip

    def _admit(self, points: Array) -> tuple[Array, Mask]:
        """Bring `points` within the bounds and limits, and tell for which that succeeded."""
        if self._knowledge.limits:
            points = self._near_readings(points)
        points = self._snap(points)
        if not len(self._room):
            return points, np.ones(len(points), dtype=bool)
        steepness = np.maximum(lengths(self._normals), 1e-150)
        for attempt in range(5):
            beyond = (
                np.minimum(self._knowledge.excess(points)[:, self._kept], steepness) / steepness
            )
            is_safe = beyond.max(axis=1) <= 0
            if attempt == 4 or is_safe.all():
                break
            if attempt < 2:
                moves = -1.1 * np.maximum(beyond, 0) @ (self._normals / steepness[:, None])
                room = 0.5 * lengths(points - self._centre)
                moves *= np.minimum(1, room / np.maximum(lengths(moves), 1e-300))[:, None]
            else:
                moves = 0.4 * (self._centre - points)
            points = np.where(is_safe[:, None], points, self._snap(points + moves))
        return points, is_safe

    def _near_readings(self, points: Array) -> Array:
        """A signal may give no warning of its limit, so no step goes far beyond what is known."""
        read = self._knowledge.readings.points
        nearest = read[np.argmin(cdist(points, read), axis=1)]
        most = max(
            c.CAREFUL_GAP * math.sqrt(self._space.size),
            float(lengths(self._space.cell(self._centre))),
        )
        return (
            nearest
            + (points - nearest) * (most / np.maximum(lengths(points - nearest), most))[:, None]
        )

    def _snap(self, points: Array) -> Array:
        return self._space.snap(clip(on_lattice(points, self._radius), *self._box))

    def _works(self, points: Array) -> Mask:
        knowledge = self._knowledge
        works = knowledge.failures.allow(points, knowledge.readings.points)
        works[0] = True
        return works


def _neighbours(cell: Array, axes: Array) -> Array:
    """Return steps to the next grid points: along each input, and along the flattest axis."""
    along = axes[:, 0] / np.abs(axes[:, 0] / np.maximum(cell, 1e-9))[cell > 0].max().clip(1e-9)
    single = np.diag(cell)[cell > 0]
    pairs = [a + sign * b for a, b in combinations(single[:6], 2) for sign in (1, -1)]
    steps = np.vstack([single, *pairs, np.clip(along, -1, 1), np.clip(2 * along, -1, 1)])
    return np.vstack([steps, -steps])
