"""Where shots fail: a smooth edge between the points that worked and those that did not."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.kernel import matern

_ROUNDS, _DAMPING = 12, 0.6
# The variance of the noise on the latent function. It keeps the edge from being infinitely sharp.
_SOFTNESS = 1e-4


class Classifier:
    """A Gaussian process that is positive where shots fail, fitted by expectation propagation.

    See Rasmussen and Williams (2006), section 3.6. Here all sites are updated at once.
    """

    def __init__(self, worked: Array, failed: Array, centre: Array) -> None:
        self._centre = centre
        self._places = self._places_of(np.vstack([worked, failed]))
        signs = np.repeat([-1.0, 1.0], [len(worked), len(failed)])
        prior = _covariance(self._places, self._places)
        precisions, shifts = np.full(len(signs), 0.1), 0.1 * signs
        for _ in range(_ROUNDS + 1):
            factor = cho_factor(prior + np.diag(1 / precisions), check_finite=False)
            self._inverse = cho_solve(factor, np.eye(len(signs)), check_finite=False)
            self._weights = self._inverse @ (shifts / precisions)
            # What the other sites say of each one.
            variance = np.maximum(1 / self._inverse.diagonal() - 1 / precisions, 1e-9)
            mean = shifts / precisions - self._weights / self._inverse.diagonal()
            spread = np.sqrt(variance + _SOFTNESS)
            score = signs * mean / spread
            ratio = np.exp(-(score**2) / 2 - log_ndtr(score)) / math.sqrt(math.tau)
            new_mean = mean + signs * variance * ratio / spread
            new_variance = variance * (1 - variance * ratio * (score + ratio) / spread**2)
            precisions += _DAMPING * (
                np.maximum(1 / new_variance - 1 / variance, 1e-4) - precisions
            )
            shifts += _DAMPING * (new_mean / new_variance - mean / variance - shifts)

    def chance(self, points: Array) -> Array:
        """Return the probability that a shot works at each of `points`."""
        mean, spread = self._latent(self._places_of(points))
        return ndtr(-mean / (spread + 1e-9))

    def excess(self, points: Array, caution: float) -> Array:
        """Return a value that is positive at and next to a place where a shot may well fail."""
        places = self._places_of(points)
        mean, spread = self._latent(places)
        scaled = 2 * math.sqrt(5) * cdist(places, self._places)
        pulls = 20 / 3 * (1 + scaled) * np.exp(-scaled) * self._weights
        slopes = (self._weights + pulls) @ self._places - pulls.sum(axis=1)[:, None] * places
        standoff = c.STANDOFF / c.FAILURE_LENGTH * np.linalg.norm(slopes, axis=1)
        return mean + caution * (c.FAILURE_CAUTION * spread + standoff)

    def _latent(self, places: Array) -> tuple[Array, Array]:
        cross = _covariance(places, self._places)
        variance = 2 + (places**2).sum(axis=1) - ((cross @ self._inverse) * cross).sum(axis=1)
        return cross @ self._weights, np.sqrt(abs(variance))

    def _places_of(self, points: Array) -> Array:
        return (points - self._centre) / c.FAILURE_LENGTH


def _covariance(places: Array, others: Array) -> Array:
    return 1 + places @ others.T + matern(2 * math.sqrt(5) * cdist(places, others))
