"""A Gaussian process of one measured quantity, with an output warp and a learnt metric."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from rcesc_ros.search import constants as c
from rcesc_ros.search import hyperparameters as h
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.data import SAME_POINT, Data, Observation
from rcesc_ros.search.kernel import LEVEL_DRIFT, Kernel
from rcesc_ros.search.warp import Warp


class Frame(NamedTuple):
    """What stays fixed while the hyperparameters are fitted."""

    data: Data
    column: int
    centre: Array
    #: The units of the values and of the distances.
    spread: float
    extent: float
    #: The least distance of the warp's poles from the readings. Nearer, it would distort the noise.
    clearance: float
    #: What repeats show of the noise: their squares, in spreads, and their number.
    repeat_squares: float
    repeats: float
    prior: h.Prior
    is_warped: bool
    is_drifting: bool


class Belief(NamedTuple):
    """What is expected at some points, in warped units."""

    mean: Array
    covariance: Array


class Model:
    """The posterior of one column of the data, now, for the hyperparameters `theta`.

    A reading has three errors: noise, which differs from sample to sample; roughness, which is
    detail too fine to resolve and stays with its point; and a misfit that grows with its height.
    """

    def __init__(self, frame: Frame, theta: Array) -> None:
        self.frame, self.theta, data = frame, theta, frame.data
        self.values = data.values[:, frame.column]
        self.variances = h.variances(theta, len(frame.centre))
        self.noise, self.roughness = frame.spread * np.sqrt(self.variances[[h.NOISE, h.ROUGH]])
        #: The error of one sample, as a measure of the smooth function.
        self.sigma = math.hypot(self.noise, self.roughness)
        self.log_stretch, self.axes = h.metric_axes(theta, len(frame.centre))
        self.to_places = self.axes * (np.exp(self.log_stretch) / frame.extent)
        self.places = carried(data, frame.centre, theta, frame.is_drifting) @ self.to_places
        self.gaps = self._to_now = in_time = None
        if frame.is_drifting:
            rate = 1 / math.exp(theta[h.DRIFT_TIME] / 2)
            self.gaps = np.minimum(rate * abs(data.times[:, None] - data.times), 10)
            in_time = np.exp(-(self.gaps**2) / 2)
            self._to_now = np.exp(-(np.minimum(rate * data.ages, 10) ** 2) / 2)
        self.kernel = Kernel(self.places, self.places, self.variances, in_time)
        self.warp, self.errors, self.log_jacobian = self.warped(theta)
        covariance = self.kernel.total + np.diag(self.errors.sum(axis=0))
        root = _cholesky(covariance)
        self.whiten = lapack.dtrtri(root, lower=True)[0]
        white = self.whiten @ self.warp.values
        self.weights = white @ self.whiten
        misfit = white @ white + frame.repeat_squares / self.variances[h.NOISE]
        misfit += frame.repeats * theta[h.NOISE] + frame.prior.surprise(theta)
        #: The logarithm of the hyperparameters' posterior density, but for a constant.
        self.evidence = float(self.log_jacobian - misfit / 2 - np.log(root.diagonal()).sum())

    def warped(self, theta: Array) -> tuple[Warp, Array, float]:
        """Return the warp; each kind of error's variance at each reading; and the log Jacobian."""
        frame, data = self.frame, self.frame.data
        offset, headroom = (
            frame.spread * np.exp(theta[[h.OFFSET, h.HEADROOM]] / 2) + frame.clearance
        )
        if frame.is_warped:
            warp = Warp(self.values, theta[h.POWER], offset, headroom)
        else:
            warp = Warp(self.values, 1.0, frame.spread, 1e9 * frame.spread)
        squares = warp.slopes**2
        errors = [
            self.roughness**2 * squares,
            self.noise**2 / data.counts * squares,
            self.variances[h.MISFIT] * frame.is_warped * warp.values**2,
            data.variances[:, frame.column] * squares,
        ]
        # The lowest reading is the warp's origin, so its own slope is no evidence.
        logs = np.log(warp.slopes * frame.spread)
        return warp, np.array(errors), logs.sum() - logs[np.argmin(self.values)]

    @cached_property
    def metric(self) -> Array:
        """Maps a step to coordinates in which the function is round, at the same volume."""
        return self.axes * np.exp(self.log_stretch - self.log_stretch.mean())

    @cached_property
    def fitted(self) -> Array:
        """The smooth function at each reading's point, in the readings' units."""
        return self.smooth(self.frame.data.points)

    def size_of(self, part: int) -> float:
        """Return a part's standard deviation, in the readings' units."""
        return self.frame.spread * math.sqrt(self.variances[part])

    @property
    def level_drift(self) -> float:
        """How far the level is taken to wander within the time of the readings."""
        if self.gaps is None:
            return 0.0
        return self.size_of(LEVEL_DRIFT) * math.sqrt(1 - self.kernel.parts[LEVEL_DRIFT].mean())

    def smooth(self, points: Array) -> Array:
        """Return the mean without the roughness, in the readings' units."""
        return self.warp.backward(self._against_data(points).total @ self.weights)

    def belief(self, points: Array, pending: Array | None = None) -> Belief:
        """Return the smooth function's joint posterior, as if the `pending` points were read."""
        if pending is not None:
            mean, covariance = self.belief(np.vstack([points, pending]))
            count = len(points)
            errors = (self.sigma * self.warp.slope(self.warp.backward(mean[count:]))) ** 2
            root = _cholesky(covariance[count:, count:] + np.diag(errors + 1e-12))
            white = np.linalg.solve(root, covariance[count:, :count])
            return Belief(mean[:count], covariance[:count, :count] - white.T @ white)
        cross = self._against_data(points).total
        white, places = cross @ self.whiten.T, self._places_of(points)
        prior = Kernel(places, places, self.variances, 1.0 if self.frame.is_drifting else None)
        return Belief(cross @ self.weights, prior.total - white @ white.T)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return the mean and the standard error, roughness included, in the readings' units."""
        mean, variance = self._marginals(points)
        values = self.warp.backward(mean)
        return values, np.sqrt(variance) / self.warp.slope(values)

    def lead(self, points: Array) -> tuple[Array, Array]:
        """Return each point's mean, and the error of its difference from the first, as warped."""
        kernel, rough = self._against_data(points), self._rough_at(points)
        cross = kernel.total + rough
        white, places = cross @ self.whiten.T, self._places_of(points)
        shared = Kernel(places[:1], places, self.variances, self.frame.is_drifting or None).total[0]
        own = kernel.own_variance() + rough.max(axis=1)
        variance = own + own[0] - 2 * shared - ((white - white[0]) ** 2).sum(axis=1)
        variance[0] = 0
        return cross @ self.weights, np.sqrt(np.maximum(variance, 0))

    def surprise(self, observation: Observation) -> float:
        """Return how far `observation` is from its forecast, in standard deviations."""
        column = self.frame.column
        value = observation.values[column : column + 1]
        mean, variance = self._marginals(observation.point[None])
        warped = self.warp.forward(value)
        slope = np.maximum(self.warp.slope(value), self.warp.slope(self.warp.backward(mean)))
        variance += (self.sigma**2 + observation.variance[column]) * slope**2
        variance += self.variances[h.MISFIT] * self.frame.is_warped * mean**2
        return float(abs(warped - mean)[0] / math.sqrt(variance[0]))

    def serial_correlation(self) -> float:
        """Return how far successive residuals lean the same way, in standard deviations."""
        residuals = self.weights / np.linalg.norm(self.whiten, axis=0)
        lagged = residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0)
        return float(lagged * math.sqrt(len(residuals)))

    def curvature(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the warped mean's gradient and Hessian, and the gradient's covariance."""
        slopes, hessian, prior = self._against_data(point[None]).curvature(self.weights)
        white, scale = self.whiten @ slopes, self.to_places
        covariance = scale @ (prior - white.T @ white) @ scale.T
        return scale @ (self.weights @ slopes), scale @ hessian @ scale.T, covariance

    def visible_length(self, point: Array) -> float:
        """Return how long a probe from `point` must be for the mean bend to show clearly."""
        bend = np.trace(self.curvature(point)[1]) / len(point)
        return (
            math.sqrt(2 * self._warped_rise(c.VISIBLE_SIGMAS * self.sigma) / bend)
            if bend > 0
            else math.inf
        )

    def shows_short_probes(self, point: Array) -> bool:
        """Tell whether the probes of a search that tracks stand out from the noise at `point`."""
        return self.visible_length(point) < c.TRACKING_RADIUS

    def rising_steps(self, point: Array, rise: float) -> tuple[Array, Array]:
        """Return the Hessian's axes as columns, and how far along each the mean rises by `rise`."""
        gradient, hessian, _ = self.curvature(point)
        bends, axes = np.linalg.eigh(hessian)
        slopes, twice = abs(gradient @ axes), 2 * self._warped_rise(rise)
        return axes, twice / (slopes + np.sqrt(slopes**2 + twice * np.maximum(bends, 0)) + 1e-150)

    def _warped_rise(self, rise: float) -> float:
        """Convert a small rise above the lowest reading."""
        return float(rise * self.warp.slopes[np.argmin(self.values)])

    def _marginals(self, points: Array) -> tuple[Array, Array]:
        kernel, rough = self._against_data(points), self._rough_at(points)
        cross, prior = kernel.total + rough, kernel.own_variance() + rough.max(axis=1)
        variance = prior - ((cross @ self.whiten.T) ** 2).sum(axis=1)
        return cross @ self.weights, np.maximum(variance, 1e-14 * prior)

    def _rough_at(self, points: Array) -> Array:
        is_same = cdist(points, self.frame.data.points) < SAME_POINT
        shares = is_same / np.maximum(is_same.sum(axis=1, keepdims=True), 1)
        # Unless it stands out from the noise, it is only the luck of a reading.
        is_real = self.roughness > c.ROUGH_SIGMAS * self.noise and not self.frame.is_drifting
        return shares * self.errors[0] * is_real

    def _places_of(self, points: Array) -> Array:
        return (points - self.frame.centre) @ self.to_places

    def _against_data(self, points: Array) -> Kernel:
        return Kernel(self._places_of(points), self.places, self.variances, self._to_now)


def carried(data: Data, centre: Array, theta: Array, is_drifting: bool) -> Array:
    """Return the readings' offsets from `centre`, as the drift has carried them along since."""
    offsets = data.points - centre
    return (
        offsets + np.outer(data.ages, c.SPEED * theta[-len(centre) :]) if is_drifting else offsets
    )


def _cholesky(covariance: Array) -> Array:
    """Return the factor, with as much added to the diagonal as rounding calls for."""
    for jitter in (1e-12, 1e-10, 1e-7, 1e-4, 1.0):
        covariance.flat[:: len(covariance) + 1] *= 1 + jitter
        root, has_failed = lapack.dpotrf(covariance, lower=True)
        if not has_failed:
            break
    return root
