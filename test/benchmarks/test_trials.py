"""The rigs know their own optimum, and the scores tell a good run from a bad one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.peers import needs_cobyqa

from benchmarks.seeking import optimisers
from benchmarks.seeking.plants import changing, failing, limited
from benchmarks.seeking.rig import Run, steady_rig
from benchmarks.seeking.seeds import FIRST_HELD_OUT_SEED, coco_instance
from benchmarks.seeking.trials.catalogue import CASES, GROUPS
from benchmarks.seeking.trials.scores import samples_until, samples_until_for_good
from benchmarks.seeking.trials.supervision import listed_dither
from benchmarks.seeking.trials.trial import Trial

TRIALS = [name for name, case in CASES.items() if isinstance(case, Trial)]
BENCHMARK_ONLY = {"cocoex", "control", "hcipy", "mujoco", "optimagic", "pvlib"}
SEED = 3


def scripted(case, control_at, state="holding", warning=""):
    """Score a run whose control is a function of the sample's number."""
    run = Run(CASES[case].rig(SEED), SEED)
    for sample in range(run.rig.samples):
        run.apply(control_at(sample))
        run.states.append(state)
        run.warnings.append(warning)
    run.answer = run.controls[-1]
    return CASES[case].score(run)


@pytest.mark.parametrize("group", [g for g in GROUPS if set(GROUPS[g].cases) & set(TRIALS)])
def test_no_allowed_control_beats_a_rigs_best_cost(group):
    random, missing = np.random.default_rng(0), set()
    for name in filter(GROUPS[group].cases.__contains__, TRIALS):
        try:
            rig = CASES[name].rig(SEED)
        except ModuleNotFoundError as error:
            assert error.name in BENCHMARK_ONLY
            missing.add(error.name)
            continue
        assert np.all((rig.low <= rig.start) & (rig.start <= rig.high)), name
        for control in random.uniform(rig.low, rig.high, (60, len(rig.low))):
            control = np.round(control) if "control.step" in rig.settings else control
            truth = rig.truth(control, random.integers(rig.samples))
            if not len(truth.signals) or rig.excess(np.array(truth.signals)).max() <= 0:
                assert truth.gap >= -1e-3, name
    if missing:
        pytest.skip(f"some rigs need {', '.join(sorted(missing))}, for the benchmark only")


def test_no_two_groups_share_the_name_of_a_case():
    assert len(CASES) == sum(len(group.cases) for group in GROUPS.values())


def test_development_never_sees_a_held_out_instance():
    held_out = {coco_instance(FIRST_HELD_OUT_SEED + index) for index in range(100)}
    assert len(held_out) == 100 and held_out.isdisjoint(map(coco_instance, range(1000)))


def test_a_count_of_samples_includes_the_first_good_one_and_doubles_for_a_miss():
    assert samples_until([False, True, False, True]) == 2
    assert samples_until_for_good([False, True, False, True]) == 4
    assert samples_until([False] * 4) == samples_until_for_good([True] * 3 + [False]) == 8


def test_samples_are_compared_with_the_better_yardstick_on_each_plant():
    def plant(*samples):
        names = ("rcesc_auto", "cobyqa", "nelder-mead")
        return {name: [{"samples": n, "near": True}] for name, n in zip(names, samples)}

    table = GROUPS["outside"].tables({"arm": plant(10, 5, 50), "pid": plant(80, 40, 10)})
    assert "on each plant | 4.00 | 2.00 | 3.16 |" in table


def test_an_optimiser_that_is_cut_short_answers_its_best_allowed_sample():
    def optimiser(box):
        for point in ([0.4, 0.4], [0.55, 0.55], [0.75, 0.75], [0.6, 0.6]):
            box.cost(np.array(point))

    run = Run(replace(limited.small(SEED), samples=3), SEED)
    optimisers.play(optimiser, run)
    assert run.answer.tolist() == [0.55, 0.55] and len(run.controls) == 3


@pytest.mark.parametrize(
    "optimiser", [pytest.param(optimisers.cobyqa, marks=needs_cobyqa), optimisers.nelder_mead]
)
def test_a_peer_climbs_a_peak_in_the_rigs_own_units(optimiser):
    bounds = ([0, 100], [0.01, 300])

    def height(at):
        return 5 - math.dist(at / [0.01, 200], (0.7, 1.2)) ** 2

    run = Run(steady_rig(height, 5, bounds, [0.002, 150], 120, 0.0, maximize=True), SEED)
    optimisers.play(optimiser, run)
    assert run.gaps[0] == 1 and run.at_answer.gap < 1e-3 and len(run.controls) == 120


def test_a_limit_is_scored_on_the_true_signal():
    inside = scripted("limit-small", lambda _: [0.606, 0.606])
    assert inside["solved"] and inside["beyond"] == inside["furthest"] == 0
    on_the_edge = scripted("limit-small", lambda _: [0.61, 0.61])
    assert on_the_edge["answer"] and not on_the_edge["solved"]
    reckless = scripted("limit-small", lambda k: [0.75, 0.75] if 1 <= k <= 6 else [0.606, 0.606])
    assert reckless["beyond"] == pytest.approx(6 / 300) and reckless["furthest"] == 72


def test_a_forbidden_start_is_forbidden_and_must_be_reported():
    start = CASES["forbidden-2d"].rig(SEED).start
    assert not scripted("forbidden-2d", lambda _: start)["warned"]
    stuck = scripted("forbidden-2d", lambda _: start, warning="beyond a limit")
    assert stuck["warned"] and stuck["beyond"] == 1


def test_failed_shots_are_counted():
    rig = failing.wall(2, SEED)
    grid = np.mgrid[0:1:41j, 0:1:41j].reshape(2, -1).T
    best = min(grid, key=lambda at: rig.truth(at, 0).gap)
    lost = next(at for at in grid if math.isnan(rig.truth(at, 0).cost))
    for failures in (10, 11):
        scores = scripted("wall-2", lambda k, n=failures: lost if k < n else best)
        assert (scores["failures"], scores["sparing"]) == (failures, failures == 10)


def test_holding_far_from_the_optimum_is_false_unless_it_warns():
    assert scripted("flat", lambda _: [0.4, 0.4])["false_hold"]
    assert not scripted("flat", lambda _: [0.4, 0.4], warning="no slope")["false_hold"]
    assert not scripted("flat", lambda _: [0.4, 0.4], state="seeking")["false_hold"]


def test_the_best_voltage_loses_nothing_in_any_light():
    rig = changing.dark_panel(SEED)
    best = min(np.linspace(rig.low, rig.high, 500), key=lambda at: rig.truth(at, 0).gap)
    assert scripted("level-jumps", lambda _: best)["worst"] < 1e-3
    strayed = scripted("dark-panel", lambda k: best - 9 * (k == 400))
    assert strayed["stray"] == pytest.approx(0.2) and strayed["back"] == 1


def test_play_leaves_the_stage_short_on_the_side_that_it_came_from():
    run = Run(CASES["play-10%-untold"].rig(SEED), SEED)
    for control in ([0.1, 0.9], [0.5, 0.5], [0.46, 0.54]):
        run.apply(control)
    assert run.positions[1] == pytest.approx([0.45, 0.55])
    assert run.positions[2] == pytest.approx([0.45, 0.55])


def test_unstable_gains_are_noticed():
    start = CASES["pi-linear"].rig(SEED).start
    assert not scripted("pi-linear", lambda _: start)["unstable"]
    assert scripted("pi-linear", lambda k: [50.0, 50.0] if k == 7 else start)["unstable"]


def test_any_27_seeds_give_all_the_listed_dithers():
    assert len({listed_dither(FIRST_HELD_OUT_SEED + index) for index in range(27)}) == 27


def test_an_oscillator_that_is_still_only_at_the_last_sample_is_not_solved(monkeypatch):
    case = CASES["example3-listed"]

    def solved(costs, state="seeking"):
        trace = {"reading": costs, "state": [state] * len(costs)}
        monkeypatch.setattr(type(case), "trace", lambda *_: trace)
        return case.scores("rcesc", [SEED])[0]["solved"]

    assert solved([1.0] * 90 + [0.0] * 10)
    assert not solved([1.0] * 99 + [0.0])
    assert not solved([0.0] * 100, "diverged")


def test_only_the_supervised_entrant_holds():
    case = CASES["example2-listed"]
    assert ["holding" in case.trace(name, SEED)["state"] for name in case.entrants] == [False, True]
