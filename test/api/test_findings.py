import math
import runpy

import numpy as np
import pytest
from support import ROOT

from benchmarks.study.answers import claims
from benchmarks.study.plants import Well
from rcesc_ros import Study, optimize
from rcesc_ros.reports.digest import digest_log
from rcesc_ros.reports.summary import describe, summarise


def scanned(cost, bounds, path=None, noise=0.01, **options):
    """A study of 50 samples all over the bounds."""
    random, study = np.random.default_rng(1), Study(path, bounds, **options)
    points = random.uniform(*np.array(list(bounds.values())).T, (50, len(bounds)))
    study.add({**dict(zip(bounds, x)), "cost": cost(*x) + noise * random.normal()} for x in points)
    return study


@pytest.mark.parametrize("sign", [1, -1])
def test_widths_are_in_the_inputs_units_and_the_cost_in_its_own(sign):
    settings = {"auto.tolerance": 0.04, "cost.scale": 5.0, "cost.target": 2.0}
    bounds = {"a": (-1, 1), "fixed": (3, 3), "b": (0, 200), "idle": (0, 1)}

    def cost(a, fixed, b, idle):
        return 10 + sign * (4 * a**2 + ((b - 90) / 100) ** 2)

    result = scanned(cost, bounds, maximize=sign < 0, settings=settings).result()
    offsets = abs(result.x[[0, 2]] - [0, 90])
    assert result.widths[[0, 2]] == pytest.approx(np.hypot([0.1, 20], offsets) - offsets, rel=0.25)
    assert result.widths[[1, 3]].tolist() == [math.inf] * 2
    assert "; no effect seen of idle;" in result.message
    assert result.expected == pytest.approx(cost(*result.x), abs=0.02) and 0 < result.error < 0.02


def test_most_claims_hold_on_known_wells():
    outcomes = []
    for seed in range(6):
        well = Well.drawn(seed, has_idle=seed > 2, has_pair=seed % 2 == 0)
        well.shoot(study := Study(None, well.bounds), 40)
        outcomes += [holds for name, holds in claims(well, study.result()) if "one `" not in name]
    assert np.mean(outcomes) > 0.8


def test_optimize_says_whether_more_samples_are_worth_it_and_what_bars_the_way():
    def run(budget, **settings):
        bounds, settings = [(-1, 1), (-1, 1)], settings | {"auto.tolerance": 1e-4}
        return optimize(
            lambda x: sum((x - [0.8, 2]) ** 2), bounds, budget=budget, settings=settings
        )

    early, late = run(4), run(100)
    assert "are worth it" in early.message and early.remaining > 0.01 > late.remaining
    assert late.message.endswith("; input 1 is at its bound; more samples are not worth it")
    ruled = run(100, **{"control.names": ["a", "b"], "control.rules": ["a + b <= 1"]})
    assert "on a limit of control.rules" in ruled.message


def test_a_method_without_a_model_claims_nothing():
    result = optimize(lambda x: x[0] ** 2, [(-1, 1)], budget=20, settings={"method": "esc"})
    assert np.isnan([result.expected, result.error, result.remaining, *result.widths]).all()


def test_the_report_names_a_coupled_pair_and_its_sections_follow_the_plant(tmp_path):
    def cost(a, b, c):
        return 5 * (a + b) ** 2 + 0.2 * (a - b) ** 2 + c**2

    scanned(cost, dict.fromkeys("abc", (-1, 1)), tmp_path / "s.csv").close()
    digest = digest_log(tmp_path / "s.csv")
    text, found = describe(summarise(digest)), digest.refit.findings
    assert "a and b are coupled, and best move in opposite ways" in text
    assert text.count("coupled") == 1 and "expected cost" in text
    for index, section in enumerate(found.sections):
        line = np.tile(found.control, (len(section.values), 1))
        line[:, index] = section.values
        _, low, high = section.costs
        assert np.mean((low - 0.01 < cost(*line.T)) & (cost(*line.T) < high + 0.01)) > 0.8
        assert (high - low).min() < 0.1


def test_the_example_goes_on_from_day_to_day(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "resumed_study.py"))
    results = [example["main"](tmp_path / "trap.csv") for _ in range(3)]
    assert [result.nfev for result in results] == [9, 18, 27]
    assert example["load_trap"](np.random.default_rng(0), *results[-1].x) > 9e5
    assert "27 shots so far" in capsys.readouterr().out


def test_no_effect_after_a_few_samples_comes_with_a_caveat():
    study = Study(None, {"a": (0, 1), "b": (0, 1)})
    for place in (0.1, 0.2, 0.3):
        study.tell([place, 0.5], place)
    assert "b, but it is too early to tell" in study.result().message
