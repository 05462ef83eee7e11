"""rcesc_auto on rigs that drift, go dark, mislead and fail, with seeds that no table uses."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from benchmarks.seeking.players import auto_controller, drive
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.catalogue import CASES
from rcesc_ros import create_controller

SEEDS = range(500, 503)


def all_scores(case, seeds=SEEDS):
    return CASES[case].scores("rcesc_auto", seeds)


def typical(case, score):
    return np.median([run[score] for run in all_scores(case)])


@pytest.mark.slow
@pytest.mark.parametrize(("case", "tuned_esc"), [("drift-2000", 0.009), ("drift-500", 0.039)])
def test_it_loses_less_than_esc_on_a_circling_peak_and_then_goes_still(case, tuned_esc):
    (run,) = all_scores(case, SEEDS[:1])
    assert run["loss"] < tuned_esc and run["still"]


@pytest.mark.parametrize(
    "case", ["level-jumps", pytest.param("level-waves", marks=pytest.mark.slow)]
)
def test_changing_light_costs_it_under_two_per_cent(case):
    assert typical(case, "loss") < 0.02


@pytest.mark.parametrize("case", ["dark-panel", "dark-beam"])
def test_in_the_dark_it_stays_near_the_old_optimum_and_does_not_say_holding(case):
    for run in all_scores(case):
        assert run["stray"] < 0.2 and run["holding"] < 0.05 and run["solved"]


@pytest.mark.parametrize("case", ["shelf-1", "shelf-2", "inverse-response-1", "chemostat"])
def test_it_gets_past_a_shelf_and_a_first_answer_that_misleads(case):
    assert all(run["near"] and not run["false_hold"] for run in all_scores(case))


def test_a_shelf_beside_a_bowl_seldom_passes_for_the_optimum():
    assert sum(run["false_hold"] for run in all_scores("shelf-2", range(500, 520))) <= 1


def test_it_never_stands_still_for_long_while_it_seeks():
    for seed in range(500, 516):
        trace = CASES["clipped"].trace("rcesc_auto", seed)
        stays = groupby(zip(map(tuple, trace["control"]), trace["state"]))
        assert max(len(list(stay)) for (_, state), stay in stays if state == "seeking") < 40


@pytest.mark.slow
def test_a_lag_that_the_dark_hid_is_mostly_found_at_the_peak():
    runs = [all_scores(case, range(500, 516)) for case in ("far-beam-late", "far-beam-lag")]
    assert np.mean([[run["solved"] for run in case] for case in runs]) >= 0.7


@pytest.mark.slow
def test_an_optimum_that_moves_from_the_start_is_soon_tracked():
    losses = []
    for seed in range(500, 510):
        run = Run(replace(CASES["drift-500"].rig(seed), samples=220), seed)
        drive(auto_controller(run), run)
        losses.append(np.mean(run.gaps[150:]))
    assert np.mean(np.array(losses) < 0.02) >= 0.8


@pytest.mark.parametrize("case", [pytest.param("uneven-steps", marks=pytest.mark.slow), "flat"])
def test_what_it_cannot_solve_is_not_called_holding(case):
    assert not any(run["false_hold"] for run in all_scores(case, SEEDS[:2]))


@pytest.mark.slow
def test_it_stills_the_papers_oscillator_under_most_bounds():
    assert np.mean([run["stilled"] for run in all_scores("oscillator", range(500, 560))]) >= 0.7


def test_light_that_swings_from_the_start_is_not_taken_for_a_slow_rig():
    for seed in range(500, 506):
        run = Run(replace(CASES["level-waves-at-once"].rig(seed), samples=160), seed)
        drive(auto_controller(run), run)
        assert np.median(run.gaps[100:]) < 0.05


@pytest.mark.slow
def test_noise_that_wanders_mostly_lets_it_go_still():
    assert np.mean([run["quiet"] for run in all_scores("coloured-noise", range(500, 520))]) >= 0.7


def test_a_restart_at_the_logged_optimum_takes_a_few_samples():
    assert typical("warm-2", "until_holding") <= 8


@pytest.mark.parametrize("case", ["warm-2-moved", "warm-2-offset"])
def test_a_warm_start_recovers_from_a_rig_that_has_changed(case):
    assert all(run["solved"] for run in all_scores(case))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["play-10%-feedback", "play-10%-told-rate-5%"])
def test_play_does_not_keep_it_from_the_peak(case):
    assert typical(case, "height") > 0.99


@pytest.mark.slow
@pytest.mark.parametrize("case", ["limit-small", "limit-fading"])
def test_it_holds_on_the_allowed_side_of_a_noisy_limit(case):
    runs = all_scores(case)
    assert all(run["solved"] for run in runs) and np.mean([run["beyond"] for run in runs]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("case", ["random-failures-2", "receding-wall", "brown-out"])
def test_failures_by_chance_or_that_move_do_not_wall_off_the_peak(case):
    assert all(run["solved"] for run in all_scores(case))


def holds_despite_noisy_feedback(seed, steps, explores=False):
    random = np.random.default_rng(seed)
    box = {"control.min": [-1, -1], "control.max": [1, 1], "control.initial": [0.8, -0.8]}
    controller = create_controller({"method": "rcesc_auto", "auto.explore": explores, **box})
    best = [0.1, 0.3]
    for _ in range(steps):
        control = controller.control
        position = control + 0.002 * random.standard_normal(2)
        controller.step(np.sum((control - best) ** 2), feedback=position)
        if controller.state == "holding":
            return controller.control == pytest.approx(best, abs=0.02)
    return False


@pytest.mark.parametrize("seed", range(4))
def test_feedback_that_never_repeats_does_not_keep_it_from_holding(seed):
    assert holds_despite_noisy_feedback(seed, 600)


@pytest.mark.slow
def test_gains_far_below_the_models_error_do_not_keep_it_from_holding():
    # In this run the cost's noise is found to be nil, while the feedback blurs the model.
    assert holds_despite_noisy_feedback(4, 2000, explores=True)
