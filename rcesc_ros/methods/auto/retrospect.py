"""The retrospective cost: how badly a quadratic would have predicted the surveys so far."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rcesc_ros.methods.auto.probe import Probe
from rcesc_ros.methods.auto.space import Array
from rcesc_ros.methods.auto.survey import Survey

_FORGETTING = 0.85
# A survey, once past, is trusted to this share of the differences in cost that it saw.
_MODEL_ERROR = 0.1
# The expected coupling of two of the probe's axes, as a share of their curvature.
_COUPLING = 0.4
_OUTLIER = 4.0


class Terms:
    """A quadratic's terms in `size` variables: z_i, then z_i z_j for i < j and z_i^2 / 2."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.first, self.second = np.triu_indices(size)
        self.count = size + len(self.first)
        self.is_cross = self.first != self.second
        self._halves = np.where(self.is_cross, 1.0, 0.5)
        self._places = np.zeros((size, size), dtype=int)
        self._places[self.first, self.second] = np.arange(size, self.count)
        self._places[self.second, self.first] = np.arange(size, self.count)
        self.squares: list[int] = self._places.diagonal().tolist()

    def products(self, z: Array) -> Array:
        return z.take(self.first, 1) * z.take(self.second, 1) * self._halves

    def hessian(self, coefficients: Array) -> Array:
        return coefficients[self._places]

    def substitution(self, matrix: Array, shift: Array) -> Array:
        """Return the map from the terms of z to those of `matrix @ z + shift`, less constants."""
        size, first, second = self.size, self.first, self.second
        a, b = matrix.take(first, 0) * self._halves[:, None], matrix.take(second, 0)
        result = np.zeros((self.count, self.count))
        result[:size, :size] = matrix
        result[size:, :size] = a * shift[second, None] + b * (shift[first] * self._halves)[:, None]
        result[size:, size:] = a.take(first, 1) * b.take(second, 1)
        result[size:, size:] += a.take(second, 1) * b.take(first, 1)
        return result


@dataclass
class Fit:
    """The best quadratic, along the probe's axes and in units of the survey's noise."""

    terms: Terms
    coefficients: Array
    covariance: Array

    def __post_init__(self) -> None:
        self.slope = self.coefficients[: self.terms.size]
        self.hessian = self.terms.hessian(self.coefficients)

    def errors(self, directions: Array) -> tuple[list[float], list[float]]:
        """Return the standard errors of the slope and of the curvature along each row."""
        size, products = self.terms.size, self.terms.products(directions)
        slopes = (directions @ self.covariance[:size, :size] * directions).sum(axis=1)
        bends = (products @ self.covariance[size:, size:] * products).sum(axis=1)
        return list(map(_root, slopes.tolist())), [2 * _root(bend) for bend in bends.tolist()]

    def scores(self, axis: int) -> tuple[float, float, float]:
        """Return an axis's slope, curvature and rise at the far end, each in standard errors."""
        square, value, variance = (
            self.terms.squares[axis],
            self.coefficients.item,
            self.covariance.item,
        )
        slope, bend = variance(axis, axis), variance(square, square)
        far_end = slope + variance(axis, square) + bend / 4
        return (
            value(axis) / _root(slope),
            value(square) / _root(bend),
            (value(axis) + value(square) / 2) / _root(far_end),
        )


def _root(variance: float) -> float:
    return math.sqrt(abs(variance) + 1e-12)


class Retrospect:
    """Recursive least squares over the surveys of one descent.

    Each survey has an offset of its own, so neither the best cost nor a steady level is assumed.
    The past counts only as far as the newest survey bears it out.
    """

    def __init__(self, size: int) -> None:
        self._terms = terms = Terms(size)
        self._information = np.zeros((terms.count, terms.count))
        self._evidence = np.zeros(terms.count)
        self._frame: tuple[Array, Array, float] | None = None

    def update(self, survey: Survey, probe: Probe) -> Fit:
        """Add a survey, and return the minimiser of the retrospective cost."""
        self._carry_over(probe, survey.sigma)
        z = (survey.points - probe.centre) @ probe.inverse.T
        table = np.concatenate([z, self._terms.products(z), survey.rises[:, None]], axis=1)
        information, evidence, prior, alone, variance = self._fit_alone(table, survey)
        freedom = min(self._terms.count, len(z) - 1)
        allowed = variance * (freedom + 2 * math.sqrt(2 * freedom))
        past = 1.0
        for attempt in range(4):
            covariance = np.asarray(
                np.linalg.inv(information + prior + past * self._information), float
            )
            coefficients = covariance @ (evidence + past * self._evidence)
            change = coefficients - alone
            distortion = float(change @ information @ change)
            if distortion <= allowed or not past:
                break
            past *= 0.25 * allowed / distortion if attempt < 2 else 0.0
        trust = 1 / (variance + (_MODEL_ERROR * survey.spread) ** 2)
        self._information = past * self._information + trust * information
        self._evidence = past * self._evidence + trust * evidence
        return Fit(self._terms, coefficients, covariance)

    def _fit_alone(self, table: Array, survey: Survey) -> tuple[Array, Array, Array, Array, float]:
        terms, size, weights = self._terms, self._terms.size, survey.visits
        curvatures = np.maximum(abs(survey.rises[:size] + survey.rises[size : 2 * size]), 2.0)
        prior = np.full(terms.count, 1e-11)
        prior[size:] += terms.is_cross / (
            _COUPLING**2 * curvatures[terms.first] * curvatures[terms.second]
        )
        prior = np.diag(prior)
        spare = len(table) - 1 - terms.count
        for _ in range(2):
            centred = table - weights @ table / weights.sum()
            sums = (centred.T * weights) @ centred
            information, evidence = sums[:-1, :-1], sums[:-1, -1]
            coefficients = np.linalg.solve(information + prior, evidence)
            squares = weights * (centred[:, :-1] @ coefficients - centred[:, -1]) ** 2
            if spare < 4 or squares.max() < _OUTLIER**2:
                break
            limit = _OUTLIER**2 * max(1.0, 2 * float(np.median(squares)))
            weights = np.where(squares > limit, 1e-3, weights)
        variance = max(1.0, float(squares.sum()) / max(spare, 2))
        return information, evidence, prior, coefficients, variance

    def _carry_over(self, probe: Probe, sigma: float) -> None:
        """Restate the past along the probe's new axes, in units of the new noise."""
        if self._frame is not None:
            centre, axes, old_sigma = self._frame
            change = self._terms.substitution(
                probe.inverse @ axes.T, probe.inverse @ (centre - probe.centre)
            )
            ratio = min(old_sigma / sigma, 1e30)
            weight = _FORGETTING / max(1.0, 0.5 * ratio * ratio)
            self._information = weight * change @ self._information @ change.T
            self._evidence = weight * ratio * change @ self._evidence
        self._frame = probe.centre, probe.axes, sigma
