"""Limits, failed shots, several peaks, real actuators and a warm start, from end to end."""

import math
import re

import numpy as np
import pytest
from support import ROOT

from rcesc_ros import optimize
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.sim.catalogue import MODELS

SQUARE = [(0, 1), (0, 1)]


def spot(u):
    return float(np.sum((u - 0.75) ** 2))


def flux(u):
    return math.exp(-np.sum((u - 0.4) ** 2) / 0.125)


@pytest.mark.parametrize("start, is_allowed", [([0.4, 0.4], True), ([0.9, 0.1], False)])
def test_it_ends_at_the_best_allowed_setting(start, is_allowed, rcesc):
    result = optimize(
        lambda u: (spot(u), [flux(u)]),
        SQUARE,
        start,
        constraints=[(0.5, None)],
        settings={"log_file": "run.csv", "constraint.names": ["flux"]},
    )
    best = np.full(2, 0.4 + math.sqrt(0.125 * math.log(2) / 2))
    assert result.success and flux(result.x) >= 0.5 and result.fun < 1.05 * spot(best)
    assert result.history.allowed[0] == is_allowed
    assert not is_allowed or result.history.constraint.min() > 0.49
    assert read_log("run.csv").signals == pytest.approx(result.history.constraint)
    assert "flux" in rcesc("report", "run.csv", "--no-figure")[1]


def test_a_limit_that_cannot_be_met_is_no_success():
    result = optimize(lambda u: (spot(u), [flux(u)]), SQUARE, constraints=[(2, None)], budget=60)
    assert not result.success and "breaks a limit" in result.message


@pytest.mark.parametrize(
    "fails",
    [lambda u: u[0] > 0.79, lambda u: u[0] < 0.4, lambda u: math.dist(u, [0.45, 0.5]) < 0.15],
    ids=["beside the optimum", "at the start", "in the way"],
)
def test_it_goes_round_failed_shots(fails):
    result = optimize(lambda u: math.nan if fails(u) else spot(u), SQUARE, [0.2, 0.3])
    assert result.success and result.x == pytest.approx([0.75, 0.75], abs=0.02)
    assert list(result.history.failed) == [fails(u) for u in result.history.x]


def test_shots_that_all_fail_are_no_success():
    result = optimize(lambda u: math.nan, SQUARE, budget=40)
    assert (result.success, result.status) == (False, 1) and "no shot gave" in result.message


@pytest.mark.parametrize("explore, peak", [(False, 0.2), (True, 0.75)])
def test_exploring_finds_the_higher_peak(explore, peak):
    def power(u):
        return math.exp(-np.sum((u - 0.2) ** 2) / 0.02) + 2 * math.exp(-spot(u) / 0.05)

    result = optimize(power, SQUARE, [0.2, 0.25], maximize=True, settings={"auto.explore": explore})
    assert result.success and result.x == pytest.approx([peak, peak], abs=0.02)


def test_it_holds_at_the_best_point_of_a_grid():
    result = optimize(spot, SQUARE, settings={"control.step": 0.2})
    assert result.history.x / 0.2 == pytest.approx(np.round(result.history.x / 0.2))
    assert result.success and result.x == pytest.approx([0.8, 0.8])


def test_a_warm_start_takes_fewer_samples(tmp_path):
    def cost(u):
        return float(np.sum([1, 3, 5, 2] * (u - 0.7) ** 2) + u[0] * u[1])

    cold = optimize(cost, SQUARE * 2, [0.1] * 4, settings={"log_file": str(tmp_path / "a.csv")})
    warm = optimize(cost, SQUARE * 2, [0.1] * 4, settings={"auto.warm_start": cold.log_file})
    assert warm.success and warm.fun < 1.01 * cold.fun and warm.nfev < cold.nfev / 2


def simulate(rcesc, *arguments):
    code, report, _ = rcesc("simulate", *arguments, "--log", "run.csv", "--no-figure")
    log = read_log("run.csv")
    assert code == 0 and log.state[-1] == "holding"
    return log, report


@pytest.mark.parametrize("example, tolerance", [("beamline", 0.3), ("shaded", 3)])
def test_a_shipped_rig_is_at_its_optimum_before_and_after_its_change(rcesc, example, tolerance):
    log, _ = simulate(rcesc, example)
    plant = MODELS[example](500)
    for time in (499, 1000):
        assert log.control[time - 1] == pytest.approx(plant.optimum(time), abs=tolerance)


def test_without_exploring_the_shaded_string_stays_on_its_first_peak(rcesc):
    log, _ = simulate(rcesc, "shaded", "-p", "auto.explore:=false", "--duration", 400)
    assert log.control[-1, 0] > 130


def test_random_failures_are_reported_and_do_not_stop_the_search(rcesc):
    spoilt = ["-p", "plant.failure_rate:=0.1", "-p", "cost.on_invalid:=avoid"]
    log, report = simulate(rcesc, "solar", *spoilt, "--duration", 400)
    assert log.control[-1] == pytest.approx(MODELS["solar"](500).optimum(0), abs=1.5)
    assert re.search(rf"failed shots +{log.failed.sum()} of 400", report) and log.failed.any()


def test_play_is_taken_up(rcesc):
    play = ["-p", "plant.backlash:=2", "-p", "control.backlash:=2.5"]
    log, _ = simulate(rcesc, "fibre", *play, "--duration", 450)
    assert log.feedback[-1] == pytest.approx([9, -8], abs=1)


def test_the_gain_tuning_example_improves_the_loop_within_its_limit(rcesc):
    file, plant = ROOT / "examples/gain_tuning.yaml", f"{ROOT}/examples/pi_loop.py:step_test"
    log, _ = simulate(rcesc, file, "--plant", plant)
    assert log.cost[-1, 0] < log.cost[0, 0] / 3 and log.signals[-1, 0] <= 0.1
    assert log.signals.max() < 0.5
