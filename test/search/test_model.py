"""The model's derivatives against finite differences, and the warp's invariants."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcesc_ros.search.data import Data, Observation
from rcesc_ros.search.fitting import evidence_slopes, fit
from rcesc_ros.search.model import Model
from rcesc_ros.search.warp import Warp

INPUTS = 3


@pytest.fixture(params=[False, True], ids=["steady", "drifting"])
def model(request):
    random, data = np.random.default_rng(0), Data.empty(INPUTS, 1)
    for time, point in enumerate(random.uniform(0, 1, (25, INPUTS))):
        cost = np.hypot(*(point[:2] - 0.4)) + (point[2] - point[0]) ** 2 + 0.003 * time
        samples = cost + 0.02 * random.standard_normal((1 + time % 2, 1))
        data = data.plus(Observation.of(point, samples, time))
    return fit(data, 0, np.full(INPUTS, 0.4), None, is_drifting=request.param)


def slopes(function, at, step=1e-4):
    moves = step * np.eye(len(at))
    return np.array([function(at + move) - function(at - move) for move in moves]) / (2 * step)


def test_the_evidences_gradient_is_its_slope(model):
    def likelihood(theta):
        return Model(model.frame, theta).evidence + model.frame.prior.surprise(theta) / 2

    expected = slopes(likelihood, model.theta)
    assert evidence_slopes(model)[0] == pytest.approx(expected, rel=2e-3, abs=2e-3)


def test_the_rising_steps_rise_by_what_was_asked(model):
    at, rise = np.array([0.5, 0.3, 0.6]), 1e-6
    axes, reaches = model.rising_steps(at, rise)
    steps = (axes * reaches).T
    means = model.belief(np.vstack([at, at + steps, at - steps])).mean
    rises = (means[1:] - means[0]).reshape(2, INPUTS).max(axis=0)
    assert rises == pytest.approx(rise * model.warp.slopes[np.argmin(model.values)], rel=0.01)


def test_the_means_gradient_and_hessian_are_its_slopes(model):
    at = np.array([0.5, 0.3, 0.6])
    gradient, hessian, _ = model.curvature(at)
    assert gradient == pytest.approx(slopes(lambda x: model.belief(x[None]).mean[0], at), abs=1e-5)
    assert hessian == pytest.approx(slopes(lambda x: model.curvature(x)[0], at), abs=1e-4)


def test_the_gradients_covariance_is_that_of_small_differences(model):
    at, moves = np.array([0.5, 0.3, 0.6]), 1e-3 * np.eye(INPUTS)
    covariance = model.belief(np.vstack([at + moves, at - moves])).covariance
    difference = np.hstack([np.eye(INPUTS), -np.eye(INPUTS)]) / 2e-3
    expected = difference @ covariance @ difference.T
    assert model.curvature(at)[2] == pytest.approx(expected, rel=0.02, abs=1e-4)


def test_a_pending_point_lessens_the_doubt_and_keeps_the_mean(model):
    points = np.array([[0.9, 0.1, 0.9], [0.4, 0.4, 0.4]])
    before, after = model.belief(points), model.belief(points, points[:1])
    assert after.mean == pytest.approx(before.mean)
    assert (after.covariance.diagonal() < before.covariance.diagonal()).all()


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(-1, 3), st.floats(0.05, 10), st.floats(0.1, 100))
def test_the_warp_rises_and_can_be_undone(power, offset, headroom):
    warp, values = Warp(np.array([2.0, 2.5, 4.0]), power, offset, headroom), np.linspace(1, 5, 30)
    assert (np.diff(warp.forward(values)) > 0).all()
    assert warp.backward(warp.forward(values)) == pytest.approx(values, abs=1e-5)
