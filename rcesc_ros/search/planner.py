"""Where the optimum seems to be, and the point that tells most about it for what it costs."""

from __future__ import annotations

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, clip, lengths
from rcesc_ros.search.barriers import Barriers
from rcesc_ros.search.data import SAME_POINT
from rcesc_ros.search.gate import Gate, Region
from rcesc_ros.search.model import Model
from rcesc_ros.search.newton import multipliers_of, newton_step

# The candidates: shares of the Newton step, and shares of the longest probe around its end.
_STEP_SHARES = np.array([1.0, 0.6, 0.3])[:, None]
_PROBE_SHARES = np.array([1.0, 0.45, 0.18, 0.05])[:, None, None]


class Plan(NamedTuple):
    #: The best guess at the optimum, and the point to read next.
    target: Array
    probe: Array
    #: The cost that is expected at the centre.
    centre_cost: float
    #: What the target is expected to gain on the centre, and what others may gain on the target.
    gain: float
    doubt: float
    #: Against a barrier or a bound: the gain of a move that is too short to be worth a reading.
    resolution: float = 0.0

    @property
    def remaining(self) -> float:
        return self.gain + self.doubt


class Planner:
    """Minimises `sign` times a model's mean within a trust region and the barriers.

    Along a limit it works with the Lagrangian, which is the cost plus a multiple of the signal.
    Then it is worth learning how the signal behaves too, and a step back from the limit is free.
    """

    def __init__(
        self, model: Model, sign: float, barriers: Barriers, region: Region, is_full: bool = False
    ) -> None:
        """If the model `is_full`, a new point displaces a reading, so it prefers a repeat."""
        self._model, self._sign, self._barriers, self._region = model, sign, barriers, region
        self._space = barriers.space
        self._revisits = is_full and model.noise > model.roughness and not model.frame.is_drifting
        stretch = np.exp(model.log_stretch - model.log_stretch.mean())
        stretch = np.maximum(stretch, region.radius / c.LARGEST_RADIUS)
        #: Maps a step in the region's round coordinates to one in the search's.
        self._unstretch = (model.axes / stretch) @ model.axes.T
        self._gate = Gate(model, barriers, region)
        #: The Lagrangian's other terms: a model, and its factor.
        self._terms: list[tuple[Model, float]] = []

    def plan(self, pending: Array | None = None) -> Plan:
        """`pending` are points whose readings are still to come."""
        centre = self._region.centre
        gradient, hessian, doubt = self._curvature(self._model, self._sign)
        step = self._newton_step(gradient, hessian)
        normals = self._gate.normals @ self._unstretch
        reached = self._gate.excess + normals @ step
        is_active = reached > -0.2 * lengths(normals) * self._region.radius
        if is_active.any():
            normals, hessian, doubt = self._follow(
                is_active, gradient + hessian @ step, hessian, doubt
            )
            step = self._newton_step(gradient, hessian)
        if self._space.has_grid:
            self._gate.coupling = self._coupling_of(hessian)
        goals, is_allowed = self._gate.admit(centre + _STEP_SHARES * step @ self._unstretch)
        goals = np.vstack([centre, goals[is_allowed]])
        aim = goals[np.argmin(self._sign * self._model.smooth(goals))]
        around = self._probe_steps(aim, hessian, doubt, normals if is_active.any() else None)
        rivals, is_allowed = self._gate.admit(aim + around)
        ways = np.append([-1] * len(goals), (np.arange(len(around)) % len(centre))[is_allowed])
        plan = self._choose(np.vstack([goals, rivals[is_allowed]]), ways, pending)
        return plan._replace(resolution=self._resolution(plan, gradient, is_active))

    def _resolution(self, plan: Plan, gradient: Array, is_active: Mask) -> float:
        if is_active.any():
            is_edge = self._barriers.edge and is_active[len(self._barriers.limits)]
            length = c.EDGE_RESOLUTION if is_edge else c.BARRIER_RESOLUTION
        elif {0, 1} & set(plan.target.tolist()):
            length = c.BOUND_RESOLUTION
        else:
            return 0.0
        return float(
            length * lengths(gradient) / self._model.warp.slope(np.array(plan.centre_cost))
        )

    def _curvature(self, model: Model, factor: float) -> tuple[Array, Array, Array]:
        """As `Model.curvature` at the centre, in the region's round coordinates."""
        back = factor * self._unstretch
        gradient, hessian, doubt = model.curvature(self._region.centre)
        return back @ gradient, back @ hessian @ self._unstretch, back @ doubt @ back

    def _newton_step(self, gradient: Array, hessian: Array) -> Array:
        (centre, radius, (low, high), _), back = self._region, self._unstretch
        normals = np.vstack([self._gate.normals @ back, back, -back])
        room = np.concatenate([np.maximum(-self._gate.excess, 0), high - centre, centre - low])
        return newton_step(gradient, *_positive_axes(hessian), radius, normals, room)

    def _follow(
        self, is_active: Mask, gradient: Array, hessian: Array, doubt: Array
    ) -> tuple[Array, Array, Array]:
        """Return the normals that bar the descent, and the Lagrangian's Hessian and doubt."""
        normals = self._gate.normals @ self._unstretch
        own = {}
        for index, limit in enumerate(self._barriers.limits):
            if is_active[index]:
                model = self._barriers.models[limit.column]
                own[index] = model, limit.sign, self._curvature(model, limit.sign)
                normals[index] = own[index][2][0]
        multipliers = np.zeros(len(normals))
        multipliers[is_active] = multipliers_of(normals[is_active], gradient)
        for index, (model, sign, (_, bend, slope_doubt)) in own.items():
            self._terms.append((model, sign * multipliers[index]))
            hessian = hessian + multipliers[index] * bend
            doubt = doubt + multipliers[index] ** 2 * slope_doubt
        return normals[multipliers > 0], hessian, doubt

    def _coupling_of(self, hessian: Array) -> Array:
        """Return what extends a step of the gridded inputs by the best answer of the others."""
        (bends, axes), free = _positive_axes(hessian), ~self._space.on_grid
        root = np.linalg.solve(self._unstretch, axes) * np.sqrt(bends + 0.02 * bends.max())
        hessian, coupling = root @ root.T, np.diag(1.0 * ~free)
        answers = np.linalg.solve(hessian[np.ix_(free, free)], -hessian[np.ix_(free, ~free)])
        coupling[np.ix_(~free, free)] = answers.T
        return coupling

    def _probe_steps(
        self, aim: Array, hessian: Array, doubt: Array, normals: Array | None
    ) -> Array:
        """Return steps along the directions in which the optimum's place is in doubt."""
        size, radius, (bends, axes) = len(aim), self._region.radius, _positive_axes(hessian)
        damping = math.sqrt(max(np.trace(doubt) / size, 0)) / radius
        tilt = _tilt(size)
        stretch = tilt[:, None] * axes / np.sqrt(bends + damping + 1e-300)
        if normals is not None and 0 < len(normals) < size:
            across = normals @ stretch
            stretch = stretch - 0.99 * stretch @ np.linalg.pinv(across) @ across
        ways = (stretch @ np.linalg.eigh(stretch.T @ doubt @ stretch)[1]).T
        ways = ways / lengths(ways)[:, None] @ self._unstretch
        ways *= np.where(ways @ (0.5 + 0.01 * tilt**9 - aim) < 0, -1, 1)[:, None]
        length = c.NOISY_PROBE_LENGTH if self._region.is_in_noise else c.PROBE_LENGTH
        steps = length * radius * _PROBE_SHARES * np.vstack([ways, -0.99 * ways])
        if not self._space.has_grid:
            return steps.reshape(-1, size)
        neighbours = _neighbours(self._space.cell(aim), axes[:, 0] @ self._unstretch)
        if not self._space.on_grid.all():
            neighbours = np.vstack([neighbours, neighbours @ self._gate.coupling])
        return np.vstack([steps.reshape(-1, size), neighbours])

    def _choose(self, points: Array, ways: Array, pending: Array | None) -> Plan:
        """Choose the target b, and the probe x, among `points`. The first is the centre.

        Let d_j = f(x_j) - f(b) be a rival's lead, with mean m_j and standard deviation s_j. The
        probe maximises  log sum_j pdf(m_j / s_j) / s_j cov(d_j, f(x))^2 / var(reading at x),
        which is what it tells about the close rivals, less its own cost over a price.
        """
        model, data, count = self._model, self._model.frame.data, len(points)
        if self._revisits:
            low, high = self._region.box
            read = self._space.snap(data.points[:-1])
            read = read[((low <= read) & (read <= high)).all(axis=1) & self._barriers.allow(read)]
            points = np.vstack([points, read])
        mean, covariance = model.belief(points, pending)
        best = int(np.argmin(self._sign * mean[:count]))
        values = model.warp.backward(mean)
        slopes, rises = model.warp.slope(values), self._sign * (values - values[best])
        gain, leads, noises = float(rises[0]), self._sign * mean, (model.sigma * slopes) ** 2
        for other, factor in self._terms:
            belief = other.belief(points, pending)
            leads, covariance = (
                leads + factor * belief.mean,
                covariance + factor**2 * belief.covariance,
            )
            rises = rises + factor * (belief.mean - belief.mean[best]) / slopes[best]
            noises = noises + (factor * other.sigma * other.warp.slopes[0]) ** 2
        lead_covariance = (covariance - covariance[best])[:count]
        spreads = np.sqrt(np.maximum(lead_covariance.diagonal() - lead_covariance[:, best], 1e-24))
        scores = clip((leads[:count] - leads[best]) / spreads, -30, 30)
        densities = np.exp(-(scores**2) / 2) / math.sqrt(math.tau)
        # Where a point has been read, its roughness is known, and only the noise is new.
        counts = (cdist(points, data.points) < SAME_POINT) @ data.counts
        novelty = 1 / (1 + counts * (model.roughness / model.noise) ** 2)
        improvements = novelty[:count] * spreads * (densities - scores * ndtr(-scores))
        each_way = np.where(ways == np.unique(ways)[:, None], improvements, 0).max(axis=1)
        doubt = float(each_way.sum() / slopes[best])
        information = (densities / np.maximum(spreads, 1e-8)) @ lead_covariance**2
        information *= novelty / (np.maximum(covariance.diagonal(), 0) + noises)
        if self._revisits and gain < model.noise:
            information[counts == 0] /= c.REVISIT_BONUS
        sigmas = c.PRICE_DRIFT_SIGMAS if model.frame.is_drifting else c.PRICE_SIGMAS
        if self._region.is_in_noise:
            sigmas = max(sigmas, c.PRICE_SIGMAS_PER_INPUT * self._space.size)
        worth = np.log(information + 1e-6 * information.max() + 1e-300)
        prices = rises / (sigmas * model.sigma + c.PRICE_DOUBT * doubt)
        if self._space.has_grid:
            # No shorter probe can settle a doubt about another level.
            is_other = (abs(points - points[best]) > SAME_POINT)[:, self._space.on_grid].any(axis=1)
            prices[is_other] = np.minimum(prices[is_other], c.LEVEL_PRICE)
        worth -= prices
        is_open = self._space.is_in_reach(points, points[best])
        if pending is not None:
            is_open &= cdist(points, pending).min(axis=1) > SAME_POINT
        probe = points[np.argmax(np.where(is_open, worth, -np.inf))]
        return Plan(points[best], probe, float(values[0]), gain, doubt)


def _tilt(size: int) -> Array:
    """Unequal weights break ties between directions, which rounding errors would break else."""
    return 1 + 0.02 * np.arange(size) / size


def _positive_axes(hessian: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, made positive, and the eigenvectors as columns."""
    bends, axes = np.linalg.eigh(hessian + np.diag(_tilt(len(hessian))) * 1e-4 * abs(hessian).max())
    return np.maximum(bends, 1e-7 * (abs(bends).max() + 1)), axes


def _neighbours(cell: Array, flattest: Array) -> Array:
    """Return steps to the next grid points: along each input, each pair, and the flattest way."""
    along = flattest / np.abs(flattest / np.maximum(cell, 1e-9))[cell > 0].max().clip(1e-9)
    single = np.diag(cell)[cell > 0]
    pairs = [a + sign * b for a, b in combinations(single[:6], 2) for sign in (1, -1)]
    steps = np.vstack([single, *pairs, np.clip(along, -1, 1), np.clip(2 * along, -1, 1)])
    return np.vstack([steps, -steps])
