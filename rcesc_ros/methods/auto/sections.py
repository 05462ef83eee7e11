"""Reads the findings about one point from the optimiser's models, input by input."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from rcesc_ros.methods.auto.effects import has_effect
from rcesc_ros.methods.findings import Findings, Section
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.model import Model
from rcesc_ros.search.optimiser import Optimiser, Verdict

#: Without `auto.tolerance`, a loss matters from one sample's noise, or this share of all costs.
_SHARE_OF_COSTS = 0.01
_BAND_SIGMAS = 1.96
#: An effect is seen where the loss is so many standard errors above half of one that matters.
_EFFECT_SIGMAS = 2.0
_STRONG_COUPLING = 0.7
#: The distances that a width is looked for at, in shares of the range.
_DISTANCES = np.geomspace(1e-5, 1, 61)
_SECTION_POINTS = 61
#: The least half length of a section without effect.
_LEAST_FLAT = 0.02


def findings_of(optimiser: Optimiser, point: Array) -> Findings | None:
    """Return None before the first reading. Costs are in the optimiser's units."""
    if not (verdict := optimiser.verdict()):
        return None
    with OneThread():
        return _Inspection(optimiser, point).findings(verdict)


class _Inspection:
    def __init__(self, optimiser: Optimiser, point: Array) -> None:
        self._optimiser, self._point, self._space = optimiser, point, optimiser.space
        self._knowledge = knowledge = optimiser.knowledge
        self._cost = cost = knowledge.cost
        (self._level,), (self._error,) = cost.predict(point[None])
        span = float(np.ptp(knowledge.usable.costs))
        data = cost.frame.data
        noise = math.sqrt(cost.sigma**2 + np.median(data.variances[:, 0] * data.counts))
        self._margin = optimiser.problem.tolerance or max(noise, _SHARE_OF_COSTS * span)
        limits = self._space.limits
        self._inputs = np.flatnonzero(np.less(limits.low, limits.high)).tolist()
        self._control = self._space.controls(point)

    def findings(self, verdict: Verdict) -> Findings:
        count, axes = len(self._control), range(self._space.size)
        reaches = np.array([self._reach(axis) for axis in axes])
        knowledge, is_early = self._knowledge, False
        if isinstance(knowledge, Knowledge):
            reaches[~has_effect(knowledge)] = math.inf
            is_early = knowledge.usable.size < knowledge.records.fewest
            is_early |= knowledge.has_slope and bool(np.isinf(reaches).all())
        # The point was chosen where the model is lowest, which makes its forecast there too low.
        error = math.hypot(self._error, min(verdict.remaining, self._error))
        error = max(error, verdict.error * np.allclose(verdict.point, self._point))
        widths: list[float] = [math.inf] * count
        sections: list[Section | None] = [None] * count
        for axis, index in enumerate(self._inputs):
            widths[index] = self._width(axis, reaches[axis])
            sections[index] = self._section(axis, reaches[axis].min())
        spans = reaches.min(axis=1)
        at_bounds = [self._inputs[axis] for axis in axes if self._is_at_bound(axis, spans[axis])]
        on_limits, is_on_a_rule = self._barriers_met(spans)
        return Findings(
            self._control.tolist(), float(self._level), float(error), float(verdict.remaining),
            self._optimiser.progress.tolerance(), self._margin, widths, at_bounds, on_limits,
            is_on_a_rule, self._couplings(spans), sections, bool(is_early),
        )  # fmt: skip

    def _along(self, axis: int, places: Array) -> Array:
        points = np.tile(self._point, (len(places), 1))
        points[:, axis] = places
        return points

    def _reach(self, axis: int) -> list[float]:
        """Return how far down and up the loss stays within the margin. Infinite for no effect."""
        reaches, is_seen = [], False
        for way in (-1, 1):
            places = np.clip(self._point[axis] + way * np.append(0, _DISTANCES), 0, 1)
            distances = abs(places - places[0])
            means, errors = self._cost.lead(self._along(axis, places))
            backward = self._cost.warp.backward
            losses = backward(means) - self._level
            least_change = np.maximum(
                backward(means - _EFFECT_SIGMAS * errors) - self._level,
                self._level - backward(means + _EFFECT_SIGMAS * errors),
            )
            is_seen |= bool(least_change.max() > self._margin / 2)
            beyond = int(np.argmax(abs(losses) > self._margin))
            pair = slice(beyond - 1, beyond + 1)
            roots = np.sqrt(abs(losses[pair]))
            reaches.append(
                np.interp(self._margin**0.5, roots, distances[pair]) if beyond else math.inf
            )
        if is_seen and min(reaches) == math.inf:
            return [self._point[axis] or math.inf, 1 - self._point[axis] or math.inf]
        return reaches if is_seen else [math.inf, math.inf]

    def _width(self, axis: int, reaches: Array) -> float:
        index, ways = self._inputs[axis], np.array([-1, 1])[np.isfinite(reaches)]
        ends = self._along(axis, self._point[axis] + ways * reaches[np.isfinite(reaches)])
        moves = abs(self._space.controls(ends)[:, index] - self._control[index])
        return float(moves.min(initial=math.inf))

    def _section(self, axis: int, reach: float) -> Section:
        cost, index, data = self._cost, self._inputs[axis], self._cost.frame.data
        is_flat = reach == math.inf
        if is_flat and isinstance(self._knowledge, Knowledge):
            # The model's own readings may have lost their places along this input.
            data = self._knowledge.usable
        here, read = self._point[axis], data.points[:, axis]
        # A reading is near if the other inputs' being elsewhere does not matter.
        on_line = cost.smooth(self._along(axis, np.full(len(read), here) if is_flat else read))
        others = data.points.copy()
        others[:, axis] = here if is_flat else read
        is_near = abs(on_line - cost.smooth(others)) < self._margin
        is_near &= abs(read - here) <= 6 * reach
        half = abs(read[is_near] - here).max(initial=_LEAST_FLAT if is_flat else min(3 * reach, 1))
        places = np.linspace(max(here - half, 0), min(here + half, 1), _SECTION_POINTS)
        points = self._along(axis, places)
        # Along an input without effect, any bend of the model comes from its prior.
        means, errors = cost.predict(self._along(axis, 0 * places + here) if is_flat else points)
        middle, spread = cost.warp.forward(means), _BAND_SIGMAS * errors * cost.warp.slope(means)
        costs = np.array([means, *map(cost.warp.backward, (middle - spread, middle + spread))])
        values, read_values = (self._space.controls(p)[:, index] for p in (points, data.points))
        return Section(values, costs, read_values[is_near], data.costs[is_near])

    def _is_at_bound(self, axis: int, reach: float) -> bool:
        gap = min(self._point[axis], 1 - self._point[axis])
        return reach < math.inf and gap <= 0.05 * reach

    def _barriers_met(self, reaches: Array) -> tuple[list[int], bool]:
        """Return the limited signals, and whether a rule, would stop a short step downhill."""
        knowledge, point = self._knowledge, self._point
        if not knowledge.limits and not self._space.limits.rules:
            return [], False
        lengths = np.minimum(reaches, 0.05)
        slopes = self._cost.curvature(point)[0] * lengths
        slopes[((point <= 0) & (slopes > 0)) | ((point >= 1) & (slopes < 0))] = 0
        downhill = -lengths * slopes / (np.linalg.norm(slopes) or 1.0)
        steps = np.clip(point + np.array([[0.25], [0.5], [1.0], [2.0], [4.0]]) * downhill, 0, 1)
        steps = steps[self._cost.smooth(steps) < self._cost.smooth(point[None])]
        if not len(steps):
            return [], False
        barriers = knowledge.barriers._replace(edge=None)
        is_met = barriers.excess(steps).max(axis=0, initial=0) > 0
        signals = {limit.column - 1 for limit, met in zip(barriers.limits, is_met) if met}
        return sorted(signals), bool(is_met[len(barriers.limits) :].any())

    def _couplings(self, reaches: Array) -> list[tuple[int, int, int]]:
        """Compare moves of two inputs by a width each, together and in opposite ways."""
        is_free = np.isfinite(reaches) & (np.minimum(self._point, 1 - self._point) > reaches / 2)
        found = []
        for pair in combinations(np.flatnonzero(is_free).tolist(), 2):
            strength, error = _coupling(self._cost, self._point, list(pair), reaches[list(pair)])
            if abs(strength) > _STRONG_COUPLING and abs(strength) > 3 * error:
                first, second = (self._inputs[axis] for axis in pair)
                found.append((abs(strength), (first, second, -int(np.sign(strength)))))
        return [pair for _, pair in sorted(found, reverse=True)[: self._space.size]]


def _coupling(cost: Model, point: Array, pair: list[int], steps: Array) -> tuple[float, float]:
    """Return H_ij / sqrt(H_ii H_jj) of the Hessian H, by differences, and its standard error."""
    signs = np.array([[0, 0], [1, 1], [-1, -1], [1, -1], [-1, 1], [1, 0], [-1, 0], [0, 1], [0, -1]])
    points = np.tile(point, (len(signs), 1))
    points[:, pair] += signs * steps
    mean, covariance = cost.belief(points)
    bends = mean[5:].reshape(2, 2).sum(axis=1) - 2 * mean[0]
    if bends.min() <= 0:
        return 0.0, math.inf
    weights = signs.prod(axis=1) / 4 / math.sqrt(bends.prod())
    return float(weights @ mean), math.sqrt(max(weights @ covariance @ weights, 0))
