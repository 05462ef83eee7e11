"""Where two features meet, `optimize` still claims only what is true."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from rcesc_ros import optimize

SQUARE = [(0, 1), (0, 1)]
NO_SLOPE = 4


def bowl(x):
    return float(np.sum((x - 0.3) ** 2))


def starts(count, low=0.05, high=0.95):
    return np.random.default_rng(1).uniform(low, high, (count, 2))


@pytest.mark.parametrize("height", [pytest.param(1, marks=pytest.mark.slow), 0])
def test_a_limit_does_not_make_the_dark_pass_for_an_optimum(height):
    for seed in range(2):
        random = np.random.default_rng(seed)

        def power(x, random=random):
            peak = height * math.exp(-np.sum((x - [0.7, 0.3]) ** 2) / 0.01)
            return peak + 0.002 * random.standard_normal(), [x[1]]

        result = optimize(power, SQUARE, [0.2, 0.8], maximize=True, constraints=[(None, 0.85)])
        assert not result.success or (height and math.dist(result.x, [0.7, 0.3]) < 0.03)
        assert height or result.status == NO_SLOPE


def test_a_penalty_does_not_make_the_dark_pass_for_an_optimum():
    for random in map(np.random.default_rng, range(6)):

        def dark(x, random=random):
            return 1e6 if x[0] > 0.54 else 1 + 0.03 * random.standard_normal()

        assert not optimize(dark, SQUARE, budget=40).success


@pytest.mark.slow
def test_a_peak_beyond_a_trip_flag_does_not_make_the_dark_pass_for_an_optimum():
    for random in map(np.random.default_rng, range(12)):

        def dark(x, random=random):
            return 1 - 0.5 * (x[0] > 0.54) + 0.01 * random.standard_normal(), [x[0] > 0.54]

        assert not optimize(dark, SQUARE, constraints=[(None, 0)], budget=120).success


def test_a_far_limit_does_not_stop_it_on_a_grid():
    def cost(x):
        return (x[0] - 1) ** 2 + (x[1] - 0.3) ** 2, [25 + x[1]]

    grid = {"control.step": [0.25, 0]}
    result = optimize(cost, SQUARE, [0, 0.5], constraints=[(None, 100)], settings=grid)
    assert result.success and result.x == pytest.approx([1, 0.3], abs=0.01)


def test_the_next_levels_of_a_coarse_grid_are_searched_before_a_success():
    for best in starts(8, 0.3, 0.7):
        result = optimize(
            lambda x, best=best: bowl(x - best + 0.3), SQUARE, settings={"control.step": [0.25, 0]}
        )
        tried = np.unique(result.history.x, axis=0)[:, 0]
        fewest = min((tried == result.x[0] + step).sum() for step in (-0.25, 0.25))
        assert result.success and fewest >= 2


def test_each_coarse_input_is_tried_alone_before_a_success():
    steps, successes = {"control.step": [0.25, 0.25, 0]}, 0
    for random in map(np.random.default_rng, range(6)):
        best, root = random.uniform(0.3, 0.7, 3), np.eye(3) + random.uniform(-0.5, 0.5, (3, 3))

        def cost(x, best=best, root=root, random=random):
            return np.linalg.norm(root @ (x - best)) + 0.003 * random.standard_normal()

        result = optimize(cost, [(0, 1)] * 3, [0.25, 0.75, 0.5], settings=steps)
        tried = set(map(tuple, result.history.x[:, :2] - result.x[:2]))
        assert tried >= {(0.25, 0), (-0.25, 0), (0, 0.25), (0, -0.25)} or not result.success
        successes += result.success
    assert successes >= 5


@pytest.mark.slow
def test_a_search_without_noise_comes_to_an_end_on_a_grid():
    steps, successes = {"control.step": [0.25, 0.1, 0, 0]}, []
    for random in map(np.random.default_rng, range(30)):
        best, root = random.uniform(0.1, 0.9, 4), np.eye(4) + random.uniform(-0.5, 0.5, (4, 4))

        def cost(x, best=best, root=root):
            return np.sum((root @ (x - best)) ** 2)

        successes.append(optimize(cost, [(0, 1)] * 4, budget=200, settings=steps).success)
    assert np.mean(successes) >= 0.95


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e30])
def test_a_penalty_only_means_not_here(penalty):
    for start in ([0.5, 0.5], [0.5, 0.1], [0.48, 0.9]):
        result = optimize(lambda x: penalty if x[0] > 0.52 else bowl(x), SQUARE, start)
        assert result.success and bowl(result.x) < 1e-4


def test_a_signal_that_always_sits_on_its_limit_bars_nothing():
    result = optimize(lambda x: (bowl(x), [0.0]), SQUARE, constraints=[(None, 0)])
    assert result.success and bowl(result.x) < 1e-4


def test_a_trip_flag_is_seldom_tripped():
    trips = []
    for start in starts(5, 0.5):
        result = optimize(lambda x: (bowl(x), [x[0] < 0.4]), SQUARE, start, constraints=[(None, 0)])
        assert result.x[0] >= 0.4 and result.x == pytest.approx([0.4, 0.3], abs=0.04)
        trips.append((~result.history.allowed).sum())
    assert np.median(trips) <= 10


def test_it_crosses_a_limit_against_the_slope_of_the_cost():
    result = optimize(lambda x: (x[0], [x[0]]), [(0, 1)], maximize=True, constraints=[(None, 0.1)])
    assert result.success and 0.098 < result.x[0] <= 0.1


def test_a_stop_by_the_callback_leaves_it_no_worse_than_the_last_reading():
    for start in [[0, 0], *-starts(6)]:
        result = optimize(bowl, [(-1, 1)] * 2, start, callback=lambda x: bowl(x) < 0.1)
        assert bowl(result.x) < 0.1


def test_a_short_warm_start_loses_nothing():
    box = [(-2, 2)] * 2
    first = optimize(rosen, box, budget=40, settings={"log_file": "first.csv"})
    second = optimize(rosen, box, budget=12, settings={"auto.warm_start": "first.csv"})
    assert not first.success and rosen(second.x) <= rosen(first.x)


@pytest.mark.slow
def test_a_warm_start_goes_on_with_an_unfinished_search():
    for seed in range(3):
        random = np.random.default_rng(seed)

        def power(x, random=random):
            return math.exp(-np.sum((x - 0.65) ** 2)) + 0.03 * random.standard_normal()

        run = {"fun": power, "bounds": [(0, 1)] * 10, "maximize": True}
        first = optimize(**run, budget=70, settings={"log_file": f"{seed}.csv"})
        second = optimize(**run, budget=20, settings={"auto.warm_start": first.log_file})
        assert not first.success and not second.success


@pytest.mark.slow
def test_it_stands_back_from_the_edge_of_a_failing_region():
    shares = []
    for start in starts(8, 0.55):
        result = optimize(lambda x: math.nan if x[0] < 0.4 else bowl(x), SQUARE, start)
        assert result.success and 0.402 < result.x[0] < 0.44
        shares.append(result.history.failed.mean())
    assert np.mean(shares) <= 0.15


@pytest.mark.slow
def test_standing_back_from_failures_seldom_gives_up_a_far_better_shot():
    losses = []
    for random in map(np.random.default_rng, range(30)):
        best, slant = random.uniform(0.6, 0.9, 2), random.uniform(-1, 1)

        def cost(x, best=best, slant=slant):
            has_failed = (x - best) @ [1, slant] > -0.05
            return math.nan if has_failed else np.linalg.norm(x - best)

        result = optimize(cost, SQUARE, [0, 0.7], settings={"control.step": [0.25, 0]})
        losses.append((result.fun - np.nanmin(result.history.fun)) / result.history.fun[0])
    assert np.mean(np.array(losses) > 0.07) <= 0.04


@pytest.mark.parametrize("rate", [0.02, 0.05])
def test_a_slow_survey_leaves_enough_to_climb(rate):
    result = optimize(bowl, SQUARE, settings={"auto.explore": True, "control.max_rate": rate})
    assert result.success and bowl(result.x) < 1e-4


@pytest.mark.parametrize(
    "rule, best",
    [
        (LinearConstraint([[1, 1]], -np.inf, 1, keep_feasible=True), [0.55, 0.45]),
        (NonlinearConstraint(lambda x: x @ x, 0, 0.5, keep_feasible=True), [0.532, 0.466]),
    ],
    ids=["a line", "a circle"],
)
def test_it_reaches_an_optimum_on_a_rule(rule, best):
    for start in ([0.5, 0.48], [0.1, 0.1], [0, 0.7]):
        result = optimize(lambda x: bowl(x - [0.5, 0.4]), SQUARE, start, constraints=rule)
        assert result.success and result.x == pytest.approx(best, abs=0.01)
