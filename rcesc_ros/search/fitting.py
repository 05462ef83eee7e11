"""Finds a model's most probable hyperparameters, a few Newton steps at a time.

The Hessian is the average information of Gilmour, Thompson and Cullis (1995): for the covariance K
and the weights a, it is V' inv(K) V / 2, where column i of V is (dK / dtheta_i) a.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from rcesc_ros.search import constants as c
from rcesc_ros.search import hyperparameters as h
from rcesc_ros.search.arrays import Array, clip, on_lattice
from rcesc_ros.search.data import Data
from rcesc_ros.search.kernel import LEVEL_DRIFT, PLANE, SLOPE_DRIFT
from rcesc_ros.search.model import Frame, Model, carried

_DIFFERENCE = 1e-5
# In log evidence: a step is tried if it promises the first, and is the last if it gains under the
# second.
_LEAST_GAIN, _ENOUGH_GAIN = 0.1, 1.0
_LEAST_FIRST_DRIFT = -4.0
# Only so many repeats at a point count towards the noise: a long stay may have drifted.
_MOST_REPEATS = 4
_LONGEST_STEP = {"sizes": 3.0, "power": 0.7, "metric": 0.5}


def fit(
    data: Data,
    column: int,
    centre: Array,
    earlier: Model | None,
    *,
    known_noise: float = 0.0,
    sensor_step: float = 0.0,
    is_drifting: bool = False,
    is_warped: bool = True,
    rounds: int = c.FIT_ROUNDS,
) -> Model:
    """Return the model of one column, starting from the hyperparameters of an `earlier` one."""
    inputs, values = len(centre), data.values[:, column]
    heights = values - values.min()
    top = float(heights.max())
    spread = top * math.sqrt(np.mean((heights / (top or 1)) ** 2))
    squares, repeats = _repeats(data, column, known_noise)
    # A few readings may agree by chance, far better than the noise that repeats have shown.
    spread = max(spread, math.sqrt(squares / max(repeats, 1)), 1e-12 * abs(values.min()), 1e-140)
    prior = h.prior(inputs, data.size)
    prior = prior._replace(low=prior.low.copy(), high=prior.high.copy())
    if sensor_step:
        prior.low[h.ROUGH] = min(math.log((sensor_step / spread) ** 2 / 12), 0)
    if repeats and not squares:
        prior.high[h.NOISE] = prior.low[h.NOISE]
        prior = prior._replace(mean=np.minimum(prior.mean, prior.high))
    theta = prior.mean.copy()
    if earlier is not None and data.size > 3 and earlier.frame.spread / spread > 1e-3:
        theta = earlier.theta.copy()
        theta[[h.ROUGH, h.NOISE, h.OFFSET]] += 2 * math.log(earlier.frame.spread / spread)
        if is_drifting and not earlier.frame.is_drifting:
            theta[LEVEL_DRIFT : SLOPE_DRIFT + 1] = max(
                theta[h.NOISE], theta[h.ROUGH], _LEAST_FIRST_DRIFT
            )
    theta = clip(theta, prior.low, prior.high)
    log_stretch, axes = h.metric_axes(theta, inputs)
    offsets = carried(data, centre, theta, is_drifting) @ (
        axes * np.exp(log_stretch - log_stretch.mean())
    )
    extent = math.sqrt((offsets**2).sum() / data.size) or c.FIRST_STEP
    clearance = 3 * spread * math.exp(theta[h.NOISE] / 2)
    frame = Frame(
        data, column, centre, spread, extent, clearance, squares / spread**2, repeats, prior,
        is_warped and not is_drifting, is_drifting,
    )  # fmt: skip
    model = Model(frame, theta)
    for _ in range(rounds):
        better = _improved(model)
        if better is None:
            break
        model, gain = better, better.evidence - model.evidence
        if gain < _ENOUGH_GAIN:
            break
    return model


def flat_evidence(model: Model) -> float:
    """Return the evidence that a constant with noise would have on the same readings."""
    frame, data = model.frame, model.frame.data
    values = (model.values - model.values.min()) / frame.spread
    squares, repeats = frame.repeat_squares, frame.repeats
    squares += data.counts @ (values - np.average(values, weights=data.counts)) ** 2
    count = repeats + data.size - 1
    variance = max(squares / max(count, 1), 1e-12)
    spread_of_level = math.log(10 * data.counts.sum())
    return float(np.log(data.counts).sum() - count * (1 + math.log(variance)) - spread_of_level) / 2


def _repeats(data: Data, column: int, known_noise: float) -> tuple[float, float]:
    """Return the squares and the number of the repeats that show the noise."""
    repeats = np.minimum(data.counts - 1, _MOST_REPEATS) * (data.variances[:, column] == 0)
    squares = repeats / np.maximum(data.counts - 1, 1) @ data.scatter[:, column]
    remembered = _MOST_REPEATS * (known_noise > 0)
    return float(squares) + remembered * known_noise**2, float(repeats.sum()) + remembered


def _improved(model: Model) -> Model | None:
    prior = model.frame.prior
    gradient, information = evidence_slopes(model)
    # The average information is too small for a variance that is far too large.
    sizes = np.arange(h.DRIFT_TIME)
    information[sizes, sizes] += np.maximum(-gradient[sizes], 0) / 2
    root = lapack.dpotrf(information + prior.precision, lower=True)[0]
    # The warp and the metric use up degrees of freedom, which the variances must not count on.
    inverse = lapack.dpotri(root, lower=True)[0]
    used = np.sum(1 - (inverse.diagonal() * prior.precision.diagonal())[h.OFFSET :].clip(0, 1))
    correction = np.zeros(len(gradient))
    correction[sizes] = min(used / len(model.weights), 0.7) * freedoms(model) / 2
    gradient += correction - prior.precision @ (model.theta - prior.mean)
    gradient[(model.theta <= prior.low) & (gradient < 0)] = 0
    gradient[(model.theta >= prior.high) & (gradient > 0)] = 0
    step = lapack.dpotrs(root, gradient, lower=True)[0]
    if not gradient @ step > _LEAST_GAIN:
        return None
    parts = np.split(abs(step), [h.POWER, h.METRIC])
    step /= max(1, *(part.max() / most for part, most in zip(parts, _LONGEST_STEP.values())))
    for share in (1, 0.3):
        theta = on_lattice(clip(model.theta + share * step, prior.low, prior.high), 1)
        other = Model(model.frame, theta)
        if other.evidence + correction @ (theta - model.theta) > model.evidence:
            return other
    return None


def freedoms(model: Model) -> Array:
    """Return how many readings' worth of freedom each of theta's variances has."""
    parts, inverse = model.kernel.parts, model.whiten.T @ model.whiten
    traces = np.zeros(h.DRIFT_TIME)
    traces[: len(parts)] = parts.reshape(len(parts), -1) @ inverse.ravel()
    traces = traces @ h.mixing(model.places.shape[1]) * np.exp(model.theta[: h.DRIFT_TIME])
    traces[h.ROUGH :] = model.errors[:3] @ inverse.diagonal()
    return traces


def evidence_slopes(model: Model) -> tuple[Array, Array]:
    """Return the log likelihood's gradient by theta, and its average information."""
    theta, weights, parts = model.theta, model.weights, model.kernel.parts
    # The likelihood changes by the sum of `pull` times the change of the covariance.
    pull = (np.outer(weights, weights) - model.whiten.T @ model.whiten) / 2
    gradient, columns = np.zeros(len(theta)), np.zeros((len(theta), len(weights)))
    inputs = model.places.shape[1]
    count, errors = len(parts), slice(h.ROUGH, h.MISFIT + 1)
    shares = (h.mixing(model.places.shape[1]) * np.exp(theta[: h.DRIFT_TIME]))[:count, :count].T
    gradient[:count] = shares @ (parts.reshape(count, -1) @ pull.ravel())
    columns[:count] = shares @ (parts @ weights)
    gradient[errors] = model.errors[:3] @ pull.diagonal()
    columns[errors] = model.errors[:3] * weights
    if model.gaps is not None:
        level, slope = model.variances[LEVEL_DRIFT : SLOPE_DRIFT + 1]
        change = model.gaps**2 * parts[LEVEL_DRIFT] / 2
        change *= level + slope * parts[PLANE]
        gradient[h.DRIFT_TIME], columns[h.DRIFT_TIME] = (change * pull).sum(), change @ weights
    for index in (h.OFFSET, h.HEADROOM, h.POWER) if model.frame.is_warped else ():
        warp, changed, log_jacobian = model.warped(
            theta + _DIFFERENCE * (np.arange(len(theta)) == index)
        )
        values = (warp.values - model.warp.values) / _DIFFERENCE
        diagonal = (changed - model.errors).sum(axis=0) / _DIFFERENCE
        gradient[index] = diagonal @ pull.diagonal() - weights @ values
        gradient[index] += (log_jacobian - model.log_jacobian) / _DIFFERENCE
        columns[index] = diagonal * weights - 2 * values
    metric, velocity = slice(h.METRIC, -inputs), slice(-inputs, None)
    derivatives = model.kernel.derivatives()
    gradient[metric], columns[metric] = _metric_slopes(model, pull, *derivatives)
    if model.frame.is_drifting:
        gradient[velocity], columns[velocity] = _velocity_slopes(model, pull, *derivatives)
    white = columns @ model.whiten.T
    information = white @ white.T / 2
    scatter = model.frame.repeat_squares / model.variances[h.NOISE]
    gradient[h.NOISE] += (scatter - model.frame.repeats) / 2
    information[h.NOISE, h.NOISE] += scatter / 2
    return gradient, information


def _velocity_slopes(
    model: Model, pull: Array, by_product: Array, by_norm: Array
) -> tuple[Array, Array]:
    places, weights, ages = model.places, model.weights, model.frame.data.ages[:, None]
    norms = (pull * by_norm).sum(axis=1)[:, None]
    gradient = 2 * (ages * ((pull * by_product) @ places + 2 * norms * places)).sum(axis=0)
    columns = ages * ((by_product * weights) @ places + 2 * (by_norm @ weights)[:, None] * places)
    columns += (by_product * weights) @ ages * places + 2 * (by_norm.T * weights) @ (ages * places)
    return c.SPEED * model.to_places @ gradient, c.SPEED * model.to_places @ columns.T


def _metric_slopes(
    model: Model, pull: Array, by_product: Array, by_norm: Array
) -> tuple[Array, Array]:
    """Differentiate by a small symmetric stretch of the places, and carry that over to S."""
    places, weights = model.places, model.weights
    count, inputs = places.shape
    squares = (places[:, :, None] * places[:, None, :]).reshape(count, -1)
    partners = (by_product * weights) @ places + (by_norm @ weights)[:, None] * places
    slopes = np.empty((1 + count, inputs, inputs))
    slopes[0] = places.T @ (pull * by_product) @ places
    slopes[0] += 2 * (places.T * (pull * by_norm).sum(axis=1)) @ places
    slopes[1:] = places[:, :, None] * partners[:, None, :]
    slopes[1:] += ((by_norm.T * weights) @ squares).reshape(count, inputs, inputs)
    # The derivative of a matrix exponential, in its own axes (Daleckii and Krein).
    gaps = model.log_stretch[:, None] - model.log_stretch + 1e-30
    slopes = model.axes @ (slopes * (np.sinh(gaps) / gaps)) @ model.axes.T
    rows, columns = h.triangle(inputs)
    entries = (slopes[:, rows, columns] + slopes[:, columns, rows]) * np.where(
        rows == columns, 1, 2
    )
    return entries[0], entries[1:].T
