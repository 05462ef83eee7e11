"""The seeking benchmark measures what it says, and its command runs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.seeking.cases import CASES, draw
from benchmarks.seeking.contest import measure, tune
from benchmarks.seeking.entrants import ENTRANTS
from benchmarks.seeking.problem import Bench, Phase, Problem
from benchmarks.seeking.scoring import run, score

# The optimum is at 4, then at 2.
PLAIN = Problem(
    [0.0],
    [10.0],
    [0.0],
    (Phase(lambda u: 1 + (u[0] - 4) ** 2, 1.0), Phase(lambda u: 5 + (u[0] - 2) ** 2, 5.0)),
)


def scripted(control_at):
    samples = itertools.count(1)
    return score(PLAIN, *run(PLAIN, lambda _: [control_at(next(samples))], seed=0))


def test_staying_at_the_start_has_a_regret_of_one():
    result = scripted(lambda k: 0.0)
    assert (result.regret, result.solved, result.quiet) == (1.0, False, True)
    assert not result.solved_and_quiet


def test_knowing_each_optimum_costs_only_the_first_sample():
    result = scripted(lambda k: 4.0 if k < 500 else 2.0)
    assert result.solved_and_quiet and result.regret == pytest.approx(1 / 1000)


def test_both_phases_must_be_solved():
    assert not scripted(lambda k: 4.0).solved
    assert not scripted(lambda k: 2.0).solved


def test_a_lasting_dither_may_solve_but_is_not_quiet():
    result = scripted(lambda k: (4.0 if k < 500 else 2.0) + 0.01 * (-1) ** k)
    assert result.solved and not result.quiet


def test_dead_time_delays_the_reading_but_not_the_gap():
    bench = Bench(replace(PLAIN, dead_time=2), seed=0)
    assert [bench.apply([4.0]) for _ in range(3)] == [(17, 0), (17, 0), (1, 0)]


@pytest.mark.parametrize("kind", [{}, {"noise_lag": 10.0}])
def test_noise_is_a_share_of_the_initial_gap(kind):
    bench = Bench(replace(PLAIN, noise=0.1, stretch=40, **kind), seed=0)
    assert np.std([bench.apply([4.0])[0] for _ in range(20000)]) == pytest.approx(1.6, rel=0.05)


@pytest.mark.parametrize("case", CASES)
def test_no_control_beats_a_cases_best_cost(case):
    problem, random = draw(case, 0), np.random.default_rng(0)
    controls = random.uniform(problem.low, problem.high, (200, len(problem.low)))
    for index, phase in enumerate(problem.phases):
        gaps = [(phase.cost(u) - phase.best) / problem.initial_gap(index) for u in controls]
        assert min(gaps) >= -1e-9


@pytest.mark.parametrize("peer", ["esc", "spsa"])
def test_a_tuned_peer_descends_a_bowl_alike_in_any_units(peer):
    setting = tune(peer, "bowl-2-tiny", range(3))
    assert len(set(ENTRANTS[peer].settings)) == 12
    tiny, large = (
        measure(peer, setting, case, range(500, 510)).scores
        for case in ("bowl-2-tiny", "bowl-2-offset")
    )
    assert [one.regret for one in tiny] == pytest.approx([one.regret for one in large], rel=1e-3)
    assert max(one.final_gap for one in tiny) < 0.1
