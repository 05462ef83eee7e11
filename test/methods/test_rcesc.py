"""The published method against independent readings of the paper."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA

from benchmarks.speed.plain import PlainRcesc
from rcesc_ros import create_controller
from rcesc_ros.methods.rcesc.gradient_filter import GradientFilter
from rcesc_ros.methods.rcesc.rcac import Rcac

STRUCTURES = ["".join(terms) for n in (1, 2, 3) for terms in itertools.combinations("pid", n)]


@given(
    inputs=st.integers(1, 3),
    costs=st.integers(1, 2),
    control_weight=st.sampled_from([0.0, 0.05, 3.0]),
    seed=st.integers(0, 1000),
)
def test_the_update_equals_the_batch_minimiser(inputs, costs, control_weight, seed):
    random, features, covariance = np.random.default_rng(seed), 4, 0.3
    rcac = Rcac(features, inputs, costs, control_weight, covariance)
    size = features * inputs
    rows, targets = [np.eye(size) / np.sqrt(covariance)], [np.zeros(size)]
    regressors, controls = [np.zeros((inputs, size))] * inputs, [np.zeros(inputs)] * inputs
    for _ in range(25):
        signals, performance = random.normal(size=features), random.normal(size=costs)
        directions = random.normal(size=(costs, inputs))
        controls = [random.normal(size=inputs), *controls[:-1]]
        output = rcac.step(signals, list(performance), directions.tolist(), list(controls[0]))

        model = np.hstack([directions * np.eye(inputs)[i] for i in range(inputs)])
        regressor = np.kron(signals, np.eye(inputs))
        rows += [model @ np.vstack(regressors), np.sqrt(control_weight) * regressor]
        targets += [model @ np.concatenate(controls) - performance, np.zeros(inputs)]
        regressors = [regressor, *regressors[:-1]]
        minimiser = np.linalg.lstsq(np.vstack(rows), np.concatenate(targets), rcond=None)[0]
        assert rcac.coefficients.ravel() == pytest.approx(minimiser, abs=1e-9)
        assert output == pytest.approx(regressor @ minimiser, abs=1e-9)


def test_the_gradient_filter_matches_the_authors_code():
    table = np.loadtxt(DATA / "gradient_filter.csv", delimiter=",", skiprows=1)
    gradient_filter = GradientFilter([2, 6], 1e-4, 0.1, 0.1)
    assert abs(table[:, 4:]).max() > 1
    for _, first, second, cost, *gradient in table:
        gradient_filter.update([first, second], cost)
        assert gradient_filter.gradient == pytest.approx(gradient, abs=1e-9)


@pytest.mark.parametrize("inputs, costs", [(1, 1), (2, 1), (3, 2)])
@pytest.mark.parametrize("structure", ["general", *STRUCTURES])
def test_every_structure_follows_a_plain_transcription_of_the_paper(structure, inputs, costs):
    settings = {"rcac.structure": structure, "control.initial": [0] * inputs, "cost.size": costs}
    controller = create_controller(settings)
    plain = PlainRcesc(controller.settings)
    for _ in range(40):
        cost = [np.mean((controller.control - 1 - j) ** 2) for j in range(costs)]
        assert controller.step(cost) == pytest.approx(plain.step(cost), abs=1e-7)
    assert abs(controller.coefficients).max() > 1e-3


def test_covariances_stay_symmetric_and_positive_long_after_the_dither_has_gone():
    controller = create_controller({"control.initial": [0, 0]})
    for _ in range(20_000):
        controller.step(np.sum((controller.control - [1, 2]) ** 2))
    method = controller._stepper._method
    assert not controller.dither.any()
    for covariance in (method._rcac.covariance, method._filters[0].covariance):
        assert covariance == pytest.approx(covariance.T, rel=1e-12)
        assert np.linalg.eigvalsh(covariance).min() > 0


@pytest.mark.parametrize("inputs", [1, 2, 3, 5, 8])
def test_the_default_dither_excites_every_direction(inputs):
    controller = create_controller({"control.initial": [0] * inputs})
    dithers = []
    for _ in range(10 * inputs):
        controller.step(0.0)
        dithers.append(controller.dither)
    strengths = np.linalg.svd(np.array(dithers), compute_uv=False)
    assert strengths.min() > 0.2 * strengths.max()


def test_opposite_phases_get_a_warning():
    settings = create_controller({"control.initial": [0, 0], "dither.phase": [0, np.pi]}).settings
    assert "misses a direction" in settings.warnings[0]


def pressed_against_a_bound(structure, steps):
    settings = {"rcac.structure": structure, "rcac.initial_covariance": 0.9, "gradient.lags": 3}
    controller = create_controller(settings | {"control.max": 0.5, "dither.amplitude": 0.02})
    for _ in range(steps):
        controller.step((controller.control[0] - 2) ** 2)
    assert controller.control == pytest.approx([0.5])
    return controller


@pytest.mark.parametrize("structure", ["i", "pid", "general"])
def test_nothing_winds_up_at_a_bound(structure):
    early, late = (
        pressed_against_a_bound(structure, n)._stepper._method.estimate[0] for n in (300, 3000)
    )
    assert late < 1.1 * early


def test_a_bound_that_is_lifted_is_left_gradually():
    controller = pressed_against_a_bound("i", 300)
    controller.update({"control.max": 100})
    controls = [0.5] + [controller.step((controller.control[0] - 2) ** 2)[0] for _ in range(30)]
    assert controls[-1] > 1.5
    assert abs(np.diff(controls)).max() < 0.25


def test_a_large_problem_leaves_blas_as_it_found_it():
    threadpoolctl = pytest.importorskip("threadpoolctl", reason="optional outside pip")
    controller = create_controller({"control.initial": [0] * 8})
    before = threadpoolctl.threadpool_info()
    controller.step(1.0)
    assert threadpoolctl.threadpool_info() == before
