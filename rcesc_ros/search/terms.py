"""A model of each term of the cost's formula, and the point that promises most through it.

A term is often nearly linear where the cost is not, as a signed error is under a square or an
absolute value. A few readings then place the optimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, clip, lengths
from rcesc_ros.search.data import Data, Observation
from rcesc_ros.search.kernel import matern
from rcesc_ros.search.knowledge import Knowledge

# Each term takes the likeliest pair: how far it is from linear, and its noise, beside its slope.
_BENDS = np.array([0.01, 0.06, 0.25, 1.0])
_NOISES = 10.0 ** np.array([-4.5, -3.5, -2.75, -2.25, -1.75, -1.25, -0.75, -0.25, 0.5])
_MATERN_RATE = 1.2
# The candidates lie around the best point of the means, at these shares of the radius.
_PROBE_SHARES = (0.5, 0.15)
_DRAWS, _ITERATIONS = 64, 30
_DIFFERENCE = 1e-7

#: Takes the terms and the controls along the last axis, and returns the cost.
CostOfTerms = Callable[[Array, Array], Array]


class TermModels:
    """A Gaussian process for each column of `values`. They share all factorisations."""

    def __init__(self, data: Data, values: Array, centre: Array, extent: float) -> None:
        self._centre, self._extent = centre, extent
        self._places = places = (data.points - centre) / extent
        self._level = values[np.argmin(lengths(places))]
        values, count = values - self._level, len(places)
        roots = np.sqrt(data.counts)
        linear, bent = _kernels(places, places)
        # What a low order cannot follow grows with the distance.
        bent = bent + np.diag(c.TERM_MISFIT * lengths(places) ** 6)
        kernels = (linear + _BENDS[:, None, None] ** 2 * bent) * np.outer(roots, roots)
        eigenvalues, axes = np.linalg.eigh(kernels)
        self._axes = axes * roots[:, None]
        turned = self._axes.transpose(0, 2, 1) @ values
        spectra = np.maximum(eigenvalues, 0)[:, None] + _NOISES[:, None] ** 2
        scatter = data.scatter[:, -values.shape[1] :].sum(axis=0) / _NOISES[:, None] ** 2
        repeats = (data.counts - 1).sum()
        freedom = max(count - 1 + repeats, 1)
        sizes = ((1 / spectra) @ turned**2 + scatter) / freedom + 1e-300
        misfit = freedom * np.log(sizes) + np.log(spectra).sum(axis=2)[..., None]
        misfit += (2 * repeats * np.log(_NOISES) + c.TERM_NOISE_PRIOR * _NOISES)[:, None]
        misfit += (np.log(_BENDS / c.TERM_BEND) / c.TERM_BEND_SPREAD)[:, None, None] ** 2
        best = misfit.reshape(-1, values.shape[1]).argmin(axis=0)
        self._bend, noise = np.unravel_index(best, misfit.shape[:2])
        terms = np.arange(values.shape[1])
        self._sizes, self._spectra = sizes[self._bend, noise, terms], spectra[self._bend, noise]
        scaled = turned[self._bend, :, terms] / self._spectra
        self._weights = np.einsum("tij,tj->it", self._axes[self._bend], scaled)

    def mean(self, points: Array) -> Array:
        linear, bent = _kernels((points - self._centre) / self._extent, self._places)
        return self._level + linear @ self._weights + bent @ self._weights * _BENDS[self._bend] ** 2

    def error(self, points: Array) -> Array:
        """Return the standard error of each term's difference from its value at the centre."""
        places = (points - self._centre) / self._extent
        linear, bent = _kernels(np.vstack([0 * places[0], places]), self._places)
        cross = linear + _BENDS[:, None, None] ** 2 * bent
        turned = ((cross[:, 1:] - cross[:, :1]) @ self._axes) ** 2
        known = np.einsum("tpi,ti->pt", turned[self._bend], 1 / self._spectra)
        norms = lengths(places)[:, None]
        own_bent = norms**4 + 2 - 2 * matern(_MATERN_RATE * norms)
        prior = norms**2 + _BENDS[self._bend] ** 2 * own_bent
        return np.sqrt(self._sizes * np.maximum(prior - known, 0))


def _kernels(places: Array, others: Array) -> tuple[Array, Array]:
    products = places @ others.T
    return 100 + products, products**2 + matern(_MATERN_RATE * cdist(places, others))


class Proposal(NamedTuple):
    point: Array
    length: float
    #: The cost that the terms' models expect at the centre, and how much more at the point.
    centre_cost: float
    rise: float


class TermSearch:
    """Proposes steps within a trust radius of its own, for as long as they are the better guide."""

    def __init__(self, knowledge: Knowledge, formula: CostOfTerms, first_column: int) -> None:
        self._knowledge, self._formula, self._first = knowledge, formula, first_column
        self._radius = c.TERM_FIRST_RADIUS
        #: How much better than the cost's own model it has lately forecast, as a logarithm.
        self._lead = c.TERM_FIRST_LEAD
        self._proposal: Proposal | None = None
        self._models: TermModels | None = None
        self._plain = knowledge.models.get(0)

    def note(self, observation: Observation) -> None:
        """Score the last forecasts on a reading that was made since, and adapt the radius."""
        models, plain, proposal = self._models, self._plain, self._proposal
        self._models = self._proposal = None
        if not (models and plain and observation.count):
            return
        point = observation.point[None]
        forecasts = np.array(
            [plain.predict(point)[0][0], self._costs(models.mean(point), point)[0]]
        )
        plain_miss, miss = abs(forecasts - observation.cost) + plain.noise / 2 + 1e-300
        gained = np.clip(math.log(plain_miss) - math.log(miss), -1, 1)
        self._lead += c.TERM_LEAD_RATE * (gained - self._lead)
        if proposal and np.allclose(proposal.point, observation.point, 0, 1e-3):
            rise, length = observation.cost - proposal.centre_cost, proposal.length
            if rise < 0.3 * min(proposal.rise, 0):
                self._radius = max(self._radius * 0.7, 2 * length)
            elif rise > 0 and proposal.rise < 0:
                self._radius = max(0.6 * min(self._radius, 2 * length), c.SMALLEST_RADIUS)

    def propose(
        self,
        admit: Callable[[Array], tuple[Array, Mask]],
        box: tuple[Array, Array],
        largest: float,
        least_gain: float,
    ) -> Array | None:
        """Return the point with the largest expected improvement, unless that is too small."""
        knowledge, centre = self._knowledge, self._knowledge.centre
        self._radius = radius = min(self._radius, largest)
        models = self._models = self._fit(radius)
        self._plain = knowledge.cost
        if models is None or self._lead < c.TERM_LEAST_LEAD:
            return None
        goal = self._least(models, box, radius)
        directions = np.linalg.svd(self._offsets(radius))[2]
        around = np.vstack([directions, -directions]) * radius
        points = [centre + np.outer([1, 0.5, 0.25], goal - centre)]
        points += [goal + share * around for share in _PROBE_SHARES]
        candidates, is_allowed = admit(np.vstack(points))
        candidates = candidates[
            is_allowed & (cdist(candidates, knowledge.usable.points).min(1) > 0)
        ]
        if not len(candidates):
            return None
        means = models.mean(np.vstack([centre, candidates]))
        costs = self._costs(means, np.vstack([centre, candidates]))
        draws = np.random.default_rng(0).standard_normal((_DRAWS // 2, 1, means.shape[1]))
        drawn = means[1:] + np.vstack([draws, -draws]) * models.error(candidates)
        gains = np.maximum(costs[0] - self._costs(drawn, candidates), 0).mean(axis=0)
        best = int(np.argmax(gains))
        if not least_gain < gains[best] < math.inf:
            return None
        point, rise = candidates[best], costs[1 + best] - costs[0]
        self._proposal = Proposal(point, math.dist(point, centre), costs[0], rise)
        return point

    def _fit(self, radius: float) -> TermModels | None:
        knowledge = self._knowledge
        data = knowledge.usable
        data = data.only(np.isfinite(data.values).all(axis=1))
        if data.size < 2 or data.values.shape[1] == self._first or knowledge.is_drifting:
            return None
        nearest = np.argsort(lengths(data.points - knowledge.centre), kind="stable")
        data = data.only(nearest[: knowledge.records.capacity])
        distances = lengths(data.points - knowledge.centre)
        extent = max(radius, 0.3 * distances[: 2 * len(knowledge.centre) + 1].max())
        data = data.only(distances < 30 * extent)
        return TermModels(data, data.values[:, self._first :], knowledge.centre, extent)

    def _offsets(self, radius: float) -> Array:
        """The readings' offsets from the centre, with the near ones counting most."""
        offsets = (self._knowledge.usable.points - self._knowledge.centre) / radius
        offsets /= 1 + lengths(offsets)[:, None] ** 2
        return offsets.T @ offsets

    def _least(self, models: TermModels, box: tuple[Array, Array], radius: float) -> Array:
        """Return the point within the radius at which the terms' means cost least."""
        centre, barriers = self._knowledge.centre, self._knowledge.barriers
        size = len(centre)
        steps = np.vstack([np.zeros(size), _DIFFERENCE * np.eye(size)])

        def costs_at(places: Array) -> Array:
            points = centre + radius * places
            return self._costs(models.mean(points), points)

        around = costs_at(np.vstack([steps[0], np.eye(size), -np.eye(size)]))
        scale = np.sort(abs(around - around[0]))[size]
        if not 0 < scale < math.inf:
            return centre

        def objective(place: Array) -> tuple[float, Array]:
            costs = clip((costs_at(place + steps) - around[0]) / scale, -1e30, 1e30)
            return costs[0], (costs[1:] - costs[0]) / _DIFFERENCE

        limits = [{"type": "ineq", "fun": lambda at: 1 - at @ at, "jac": lambda at: -2 * at}]
        if barriers.exist:
            excess, normals = barriers.linearised(centre)
            room, normals = np.maximum(-excess, 0), -radius * normals
            limits.append(
                {"type": "ineq", "fun": lambda at: room + normals @ at, "jac": lambda _: normals}
            )
        bounds = np.transpose((np.array(box) - centre) / radius)
        options = {"maxiter": _ITERATIONS, "ftol": 1e-9}
        place = minimize(
            objective, steps[0], jac=True, method="SLSQP", bounds=bounds, constraints=limits,
            options=options,
        ).x  # fmt: skip
        return centre + radius * np.nan_to_num(place) / max(float(lengths(place)), 1)

    def _costs(self, terms: Array, points: Array) -> Array:
        costs = self._formula(terms, self._knowledge.space.controls(points))
        return np.where(np.isfinite(costs), costs, 1e300)
