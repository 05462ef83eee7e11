"""A Gaussian process of one measured quantity, whose parts are weighed by the readings."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.readings import Readings
from rcesc_ros.methods.auto.space import Array, clip

# The parts of the model, in the order of `constants.PARTS`.
PLANE, BOWL, AXES, VALLEY, BROAD, FINE, ROUGH, NOISE, MISFIT, WANDER, SWELL, DRIFT = range(12)
#: The parts that change with time, which are left out until the readings call for them.
CHANGING = (WANDER, SWELL, DRIFT)
_USUAL, _DOUBT = np.array(list(c.PARTS.values())).T
_ROOT5 = math.sqrt(5)
_LENGTHS = np.array([c.BROAD_LENGTH, c.FINE_LENGTH])[:, None, None]
_LOG_USUAL, _STIFFNESS, _NOW = 2 * np.log(_USUAL), 2 / _DOUBT**2, np.ones((3, 1))
_PLAINER = 2 * math.log(c.PLAINER) * np.isin(range(len(_USUAL)), (BROAD, FINE))


class Forecast(NamedTuple):
    """What is expected at some points. `white` is the part of each that the readings explain."""

    places: Array
    mean: Array
    variance: Array
    white: Array


class Hints(NamedTuple):
    """What is known besides the readings, or 0."""

    least_scale: float
    noise: float
    #: The sensor's step.
    step: float
    #: Near the bottom of a hollow, a cost is more likely to be a plain quadratic.
    is_near_optimum: bool = False


class Kernels:
    """Each part's covariance between the readings, in units of their extent around `origin`."""

    def __init__(self, readings: Readings, origin: Array, now: float, least_extent: float) -> None:
        offsets = readings.points - origin
        self.readings, self.origin = readings, origin
        self.extent = max(math.sqrt(float((offsets**2).sum()) / readings.size), least_extent)
        self.places = places = offsets / self.extent
        ages = now - readings.times
        self.stack = np.zeros((MISFIT + 1, readings.size, readings.size))
        distances = _shapes(places, places, self.stack)
        self.stack[ROUGH] = distances < 1e-6
        np.fill_diagonal(self.stack[NOISE], 1 / readings.samples)
        self._ages = ages

    @cached_property
    def to_now(self) -> Array:
        return _over_time(self._ages)

    def with_time(self) -> Array:
        if len(self.stack) == MISFIT + 1:
            changes = _over_time(abs(self._ages[:, None] - self._ages))
            changes[-1] *= 1 + self.stack[PLANE]
            self.stack = np.concatenate([self.stack, changes])
        return self.stack


class Model:
    """Column `column` of the readings, as a function of the point, now.

    `guess` holds the variances of an earlier fit, with 0 for a changing part that is left out.
    """

    def __init__(
        self, kernels: Kernels, column: int, guess: Array | None, rounds: int, hints: Hints
    ) -> None:
        least_scale, known_noise, step, is_near_optimum = hints
        self._usual = _LOG_USUAL + is_near_optimum * _PLAINER
        readings = kernels.readings
        self._places, self._origin, self._extent = kernels.places, kernels.origin, kernels.extent
        values = readings.values[:, column]
        self._level = float(values[np.argmin((kernels.places**2).sum(axis=1))])
        values = values - self._level
        spread = float(abs(values).max())
        self.scale = max(
            spread * math.sqrt(float(((values / (spread or 1)) ** 2).mean())),
            least_scale,
            known_noise,
            1e-12 * abs(self._level),
            1e-140,
        )
        values = values / self.scale
        # After a flat stretch, the first real feature makes the last fit worthless.
        if guess is None or guess[:MISFIT].sum() < (c.SLIGHT_CHANGE * self.scale) ** 2 / 100:
            variances = _USUAL**2
            variances[list(CHANGING)] = 0
        else:
            variances = np.where(guess > 0, clip(guess / self.scale**2, 1e-14, 1e4), 0.0)
            variances[MISFIT] = guess[MISFIT]
        stack = kernels.with_time() if variances[WANDER:].any() else kernels.stack[:WANDER]
        self._to_now = kernels.to_now if len(stack) > WANDER else _NOW
        # Far above the best cost, the model need not be exact.
        floor = values.min() + c.MISFIT_FLOOR * math.sqrt(variances[NOISE])
        np.fill_diagonal(stack[MISFIT], 0 if column else np.maximum(values - floor, 0) ** 2)
        repeats = np.minimum(readings.samples - 1, c.MOST_REPEATS_COUNTED)
        shares = repeats / np.maximum(readings.samples - 1, 1)
        scatter = float(shares @ readings.squares[:, column]) / self.scale**2, float(repeats.sum())
        if known_noise:
            memory = c.NOISE_MEMORY
            scatter = scatter[0] + memory * (known_noise / self.scale) ** 2, scatter[1] + memory
        self._least_rough = (step / self.scale) ** 2 / 12
        variances[ROUGH] = max(variances[ROUGH], self._least_rough)
        self._fit(stack, values, variances, scatter, rounds)
        self._stack, self._levels = stack, dict[bytes, float]()

    def _fit(
        self,
        stack: Array,
        values: Array,
        variances: Array,
        scatter: tuple[float, float],
        rounds: int,
    ) -> None:
        """Find the most probable variances, by MacKay's iteration under log-normal priors."""
        size, used = len(values), len(stack)
        flat = stack.reshape(used, -1)
        for remaining in range(rounds, -1, -1):
            covariance = (variances[:used] @ flat).reshape(size, size) + c.LEVEL_VARIANCE
            root = _root(covariance)
            unroot = lapack.dtrtri(root, lower=True)[0]
            white = unroot @ values
            weights = white @ unroot
            if not remaining:
                break
            explained = variances[:used] * (flat @ (weights[:, None] * weights).ravel())
            freedom = variances[:used] * (flat @ (unroot.T @ unroot).ravel())
            explained[NOISE] += scatter[0] / variances[NOISE]
            freedom[NOISE] += scatter[1]
            variances = variances.copy()
            variances[:used] *= _growth(variances[:used], explained, freedom, self._usual[:used])
            variances[:WANDER] = np.maximum(variances[:WANDER], 1e-14)
            variances[ROUGH] = max(variances[ROUGH], self._least_rough)
            variances[MISFIT] = min(variances[MISFIT], c.MOST_MISFIT**2)
        self._variances, self._unroot, self._weights = variances, unroot, weights
        self._parts: list[float] = variances.tolist()
        self._is_changing = any(self._parts[WANDER:])
        surprise = ((np.log(variances[:WANDER]) - self._usual[:WANDER]) / _DOUBT[:WANDER]) ** 2
        misfit = white @ white + surprise.sum() + scatter[0] / variances[NOISE]
        #: The logarithm of how well the model explains the readings.
        self.evidence = float(
            -0.5 * (misfit + scatter[1] * math.log(variances[NOISE]))
            - np.log(root.diagonal()).sum()
        )

    @property
    def variances(self) -> Array:
        """The `guess` for the next fit."""
        variances = self._variances * self.scale**2
        variances[MISFIT] = self._variances[MISFIT]
        return variances

    def size_of(self, *parts: int) -> float:
        """Return the standard deviation of the sum of `parts`."""
        return self.scale * math.sqrt(sum([self._parts[part] for part in parts]))

    @cached_property
    def fitted(self) -> Array:
        """The mean at each reading's point."""
        return self._mean(self._mix(self._stack[:ROUGH], self._to_now))

    @cached_property
    def relief(self) -> float:
        """How much of the readings' spread is put down to where they were taken."""
        return float(self.fitted.max() - self.fitted.min())

    def level(self, point: Array) -> float:
        """Return the mean at one point."""
        if (key := point.tobytes()) not in self._levels:
            self._levels[key] = float(self.means(point[None])[0])
        return self._levels[key]

    def quadratic_part(self, points: Array) -> Array:
        stack = np.empty((ROUGH, len(points), len(self._places)))
        _shapes((points - self._origin) / self._extent, self._places, stack)
        return self.scale * np.tensordot(self._variances[:BROAD], stack[:BROAD], 1) @ self._weights

    def means(self, points: Array) -> Array:
        places = (points - self._origin) / self._extent
        return self._mean(self._prior(places, self._places, self._to_now))

    @property
    def misfit(self) -> float:
        """The model's error, as a share of a cost's height above the best."""
        return math.sqrt(self._variances[MISFIT])

    def outlier_scores(self) -> Array:
        """Return each reading's distance from what the others predict, in standard deviations."""
        return abs(self._weights) / np.sqrt((self._unroot**2).sum(axis=0))

    def forecast(self, points: Array) -> Forecast:
        places, variances = (points - self._origin) / self._extent, self._parts
        cross = self._prior(places, self._places, self._to_now)
        white = cross @ self._unroot.T
        squares = (places**2).sum(axis=1)
        prior = (
            c.LEVEL_VARIANCE + variances[BROAD] + variances[FINE] + sum(variances[WANDER:])
            + (variances[PLANE] + variances[DRIFT]) * squares
            + (variances[BOWL] + variances[VALLEY]) * squares**2
            + variances[AXES] * (places**4).sum(axis=1)
        )  # fmt: skip
        variance = np.maximum(prior - (white**2).sum(axis=1), 1e-15 * prior) * self.scale**2
        return Forecast(places, self._mean(cross), variance, white)

    def covariance(self, forecast: Forecast) -> Array:
        """Return the covariance between the points of `forecast`."""
        prior = self._prior(forecast.places, forecast.places, _NOW)
        return (prior - forecast.white @ forecast.white.T) * self.scale**2

    def contrast(self, forecast: Forecast, index: int) -> Array:
        """Return the standard deviation of each point's difference from the one at `index`."""
        prior = self._prior(forecast.places[index : index + 1], forecast.places, _NOW)[0]
        shared = (prior - forecast.white @ forecast.white[index]) * self.scale**2
        return np.sqrt(np.maximum(forecast.variance + forecast.variance[index] - 2 * shared, 0))

    def shape_at(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the gradient, the Hessian and the gradient's covariance."""
        at, places, variances = (point - self._origin) / self._extent, self._places, self._variances
        weights, unit = self._weights, np.eye(len(point))
        squares, offsets = places**2, places - at
        norms, distances = squares.sum(axis=1), np.sqrt((offsets**2).sum(axis=1))
        linear = variances[PLANE] + variances[DRIFT] * self._to_now[-1]
        slopes = (linear + 2 * variances[VALLEY] * (places @ at))[:, None] * places
        bends = 2 * (variances[BOWL] * norms[:, None] + variances[AXES] * squares)
        slopes += bends * at
        hessian = np.diag(weights @ bends) + 2 * variances[VALLEY] * (places.T * weights) @ places
        prior = (4 * variances[BOWL] + 2 * variances[VALLEY]) * np.outer(at, at)
        prior += unit * (
            variances[PLANE] + variances[DRIFT]
            + 4 * variances[AXES] * at**2 + 2 * variances[VALLEY] * (at @ at)
        )  # fmt: skip
        for part, length in ((BROAD, c.BROAD_LENGTH), (FINE, c.FINE_LENGTH)):
            rate = _ROOT5 / length
            steepness = variances[part] * rate**2 / 3
            fading = steepness * np.exp(-rate * distances)
            pull = fading * (1 + rate * distances)
            slopes += pull[:, None] * offsets
            hessian += (
                rate**2 * (offsets.T * (weights * fading)) @ offsets - (weights @ pull) * unit
            )
            prior += steepness * unit
        white, per_range = self._unroot @ slopes, self.scale / self._extent
        return (
            per_range * (weights @ slopes),
            per_range / self._extent * hessian,
            per_range**2 * (prior - white.T @ white),
        )

    def _prior(self, places: Array, others: Array, over_time: Array) -> Array:
        stack = np.empty((ROUGH, len(places), len(others)))
        _shapes(places, others, stack)
        return self._mix(stack, over_time)

    def _mean(self, cross: Array) -> Array:
        return cross @ self._weights * self.scale + self._level

    def _mix(self, stack: Array, over_time: Array) -> Array:
        variances = self._variances
        total = (variances[:ROUGH] @ stack.reshape(ROUGH, -1)).reshape(stack.shape[1:])
        total += c.LEVEL_VARIANCE
        if self._is_changing:
            total += (
                variances[WANDER:] @ over_time + variances[DRIFT] * over_time[-1] * stack[PLANE]
            )
        return total


def _shapes(places: Array, others: Array, stack: Array) -> Array:
    """Fill in the parts that depend on the place alone, and return the distances."""
    squares, other_squares = places**2, others**2
    norms, other_norms = squares.sum(axis=1)[:, None], other_squares.sum(axis=1)
    np.matmul(places, others.T, out=stack[PLANE])
    np.multiply(norms, other_norms, out=stack[BOWL])
    np.matmul(squares, other_squares.T, out=stack[AXES])
    np.square(stack[PLANE], out=stack[VALLEY])
    distances = np.sqrt(np.maximum(norms + other_norms - 2 * stack[PLANE], 0))
    stack[BROAD : FINE + 1] = _matern(distances, _LENGTHS)
    return distances


def _over_time(gaps: Array) -> Array:
    swell = np.exp(-np.minimum(0.5 * (gaps / c.SWELL_TIME) ** 2, 50))
    wander = np.exp(-np.minimum(gaps / c.WANDER_TIME, 50))
    return np.array([wander, swell, _matern(np.minimum(gaps, 20 * c.DRIFT_TIME), c.DRIFT_TIME)])


def _matern(distances: Array, length: float | Array) -> Array:
    scaled = distances * (_ROOT5 / length)
    return (1 + scaled * (1 + scaled / 3)) * np.exp(-scaled)


def _root(covariance: Array) -> Array:
    """Return the Cholesky factor, with as much added to the diagonal as rounding calls for."""
    for jitter in c.JITTERS:
        covariance.flat[:: len(covariance) + 1] *= 1 + jitter
        root, has_failed = lapack.dpotrf(covariance, lower=True)
        if not has_failed:
            break
    return root


def _growth(variances: Array, explained: Array, freedom: Array, usual: Array) -> Array:
    """Return the factor on each variance at which the readings' pull balances the prior's."""
    stiffness = _STIFFNESS[: len(usual)]
    explained, freedom = np.maximum(explained, 0), np.maximum(freedom, 0)
    offset = np.log(np.maximum(variances, 1e-300)) - usual
    change = np.log((explained + stiffness) / (freedom + stiffness))
    for _ in range(2):
        pull = explained * np.exp(-change)
        change += clip((pull - freedom - stiffness * (offset + change)) / (pull + stiffness), -2, 2)
    return np.exp(clip(change, -c.FASTEST_REFIT, c.FASTEST_REFIT))
