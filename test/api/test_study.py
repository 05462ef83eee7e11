import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from rcesc_ros import Study, create_controller, optimize
from rcesc_ros.reports.digest import digest_log

BOUNDS = {"a": (-1, 1), "b": (-1, 1)}
BOX = {"method": "rcesc_auto", "control.min": [-1, -1], "control.max": [1, 1]}


def bowl(a, b):
    return (a - 0.4) ** 2 + 3 * (b + 0.3) ** 2


def shoot(study, shots, cost=bowl):
    asked = []
    for _ in range(shots):
        asked.append(x := study.ask())
        study.tell(x, cost(**x))
    return asked


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def test_days_add_up_in_one_file_that_pandas_opens(path):
    asked = []
    for _ in range(6):
        with Study(path, BOUNDS, maximize=True) as study:
            asked += shoot(study, 4, lambda a, b: 7 - bowl(a, b))
    result, table = study.result(), pd.read_csv(path)
    assert result.x == pytest.approx([0.4, -0.3], abs=0.02)
    assert result.expected == pytest.approx(7, abs=0.01)
    assert result.nfev == len(table) == 24 and table["settings"].count() == 6
    controls = [list(x.values()) for x in asked]
    np.testing.assert_allclose(table[["control_0", "control_1"]], controls)
    assert Study(path, BOUNDS, maximize=True).result().history.x.tolist() == controls


def test_a_hold_stands_after_reopening_unless_the_problem_is_another(path):
    with Study(path, BOUNDS, settings={"auto.tolerance": 0.01}) as study:
        while not study.result().success:
            assert len(shoot(study, 5)) and study.result().nfev < 100
    for tolerance in (0.01, 1e-9):
        with Study(path, BOUNDS, settings={"auto.tolerance": tolerance}) as study:
            assert study.result().success == (tolerance == 0.01)


def test_several_asks_differ_and_may_be_told_in_any_order():
    study = Study(None, BOUNDS)
    for _ in range(8):
        batch = [study.ask() for _ in range(4)]
        assert study.result().nfev > 12 or len({tuple(x.values()) for x in batch}) == 4
        for x in reversed(batch):
            study.tell(x, bowl(**x))
    assert bowl(*study.result().x) < 1e-3


def test_threads_share_a_study_without_losing_a_row(path):
    with Study(path, BOUNDS) as study, ThreadPoolExecutor(3) as pool:
        list(pool.map(shoot, [study] * 3, [4] * 3))
    assert pd.read_csv(path)["time"].tolist() == list(range(1, 13))


def test_a_large_error_bar_makes_a_wrong_sample_harmless_also_after_reopening(path):
    with Study(path, {"a": (-1, 1)}) as study:
        for a in np.linspace(-1, 1, 11):
            study.tell([a], (a - 0.4) ** 2, error=0.001)
        study.tell([-0.5], -0.3, error=2.0)
    for one in (study, Study(path, {"a": (-1, 1)})):
        assert one.result().x == pytest.approx([0.4], abs=0.02)


def test_asks_keep_rules_grids_and_bounds():
    settings = {"control.rules": ["a - b <= 0.3"], "control.step": [0.1, 0]}
    for x in shoot(Study(None, BOUNDS, settings=settings), 20):
        assert x["a"] - x["b"] <= 0.3 + 1e-9 and round(x["a"], 1) == pytest.approx(x["a"])


def test_a_limit_is_kept_and_named():
    study = Study(None, BOUNDS, settings={"constraint.max": [0.2], "constraint.names": ["heat"]})
    for _ in range(35):
        x = study.ask()
        study.tell(x, bowl(**x), constraint=[x["a"]])
    result = study.result()
    assert 0.15 < result.x[0] <= 0.2 and "heat is on a limit" in result.message


@pytest.mark.parametrize("failure", [None, math.nan, math.inf, 9.9e37, {"cost": None}])
def test_a_failed_shot_is_kept_as_one(path, failure):
    with Study(path, BOUNDS) as study:
        study.tell(first := study.ask(), failure)
        assert study.ask() != first
    result = Study(path, BOUNDS).result()
    assert result.history.failed.tolist() == [True] and "no shot has given" in result.message


@pytest.mark.parametrize(
    "arguments, options, problem",
    [
        (({"a": 0}, 1), {}, "x lacks b"),
        (({"a": 0, "B": 0}, 1), {}, "'B', which is not an input; did you mean b"),
        (([0, math.nan], 1), {}, "x has nan"),
        (([0, 0], "1.5"), {}, "must be numeric"),
        (([0, 0], (1, 2)), {}, "limited signals go in constraint="),
        (([0, 0], {"atoms": 1}), {}, "no signal 'cost'"),
        (([0, 0], 1), {"error": -1}, "error must be"),
        (([0, 0], 1), {"constraint": 3}, "none has a limit"),
        (([0, 0], 1), {"context": {"heat": 3}}, "needs the setting context.names"),
    ],
)
def test_a_bad_tell_is_refused_and_changes_nothing(arguments, options, problem):
    study = Study(None, BOUNDS)
    with pytest.raises(ValueError, match=problem):
        study.tell(*arguments, **options)
    assert study.result().nfev == 0


def test_new_bounds_keep_every_sample_and_use_the_near_ones(path):
    with Study(path, BOUNDS) as study:
        shoot(study, 15)
    with pytest.warns(UserWarning, match="far outside the bounds; they are kept"):
        study = Study(path, {"a": (0.5, 0.9), "b": (-1, 1)})
    assert all(0.5 <= x["a"] <= 0.9 for x in shoot(study, 20))
    result = study.result()
    assert result.nfev == 35 and result.x == pytest.approx([0.5, -0.3], abs=0.02)
    assert "a is at its bound" in result.message


def test_samples_from_before_a_change_stay_out_on_later_days(path):
    for shots, shift in ((25, 0), (12, 0.5), (12, 0.5)):
        with Study(path, BOUNDS) as study:
            shoot(study, shots, lambda a, b, shift=shift: bowl(a + shift, b) + 4 * shift)
    assert study.result().x == pytest.approx([-0.1, -0.3], abs=0.03)
    assert np.flatnonzero(pd.read_csv(path)["rig_changed"]).tolist() in ([26], [27], [28], [29])


def test_other_weights_reuse_every_sample_and_even_signals_that_no_formula_had(path):
    def signals(a, b):
        return {"miss": (a - 0.6) ** 2 + b**2, "effort": (a + 0.6) ** 2, "note": "fine"}

    with Study(path, BOUNDS, settings={"cost.formula": "miss"}) as study:
        for a, b in np.random.default_rng(0).uniform(-1, 1, (30, 2)):
            study.tell([a, b], signals(a, b))
    with Study(path, BOUNDS, settings={"cost.formula": "miss + 2 * effort"}) as study:
        shoot(study, 3, signals)
    there = signals(*study.result().x)
    assert there["miss"] + 2 * there["effort"] == pytest.approx(0.96, abs=0.01)
    with pytest.warns(UserWarning, match="33 samples lack a signal"):
        Study(path, BOUNDS, settings={"cost.formula": "miss + heat"})


def test_a_study_keeps_the_conditions_of_each_ask(path):
    arguments = path, {"a": (-1, 1)}
    with Study(*arguments, settings={"context.names": ["load"]}) as study:
        for load in [-0.5, 0.5] * 12:
            x = study.ask(context={"load": load})
            study.tell(x, (x["a"] - load) ** 2)
    study = Study(*arguments, settings={"context.names": ["load"]})
    for load in (-0.5, 0.5):
        assert study.result({"load": load}).x == pytest.approx([load], abs=0.05)


def test_only_a_study_in_memory_can_be_copied(path):
    study = Study(None, BOUNDS)
    shoot(study, 4)
    assert copy.deepcopy(study).ask() == pickle.loads(pickle.dumps(study)).ask() == study.ask()
    with pytest.raises(TypeError, match="one writer"):
        copy.deepcopy(Study(path, BOUNDS))


def test_optimize_a_controller_and_a_study_continue_one_another(path):
    first = optimize(lambda x: bowl(*x), [(-1, 1)] * 2, budget=9, settings={"study_file": path})
    second = optimize(lambda x: bowl(*x), [(-1, 1)] * 2, budget=9, settings={"study_file": path})
    assert second.history.x[0].tolist() == first.x.tolist()
    controller = create_controller(BOX | {"study_file": path})
    assert controller.control.tolist() == second.x.tolist()
    controller.step(bowl(*controller.control))
    controller.fail()
    with pytest.raises(ValueError, match=r"study_file: .* is in use"):
        create_controller(BOX | {"study_file": path})
    controller.close()
    result = Study(path, BOUNDS).result()
    assert result.nfev == first.nfev + second.nfev + 2 and bowl(*result.x) < 1e-3


def test_a_controller_of_another_method_goes_on_from_its_estimate(path):
    settings = {"method": "esc", "control.min": [-1, -1], "control.max": [1, 1], "study_file": path}
    controller = create_controller(settings)
    for _ in range(30):
        controller.step(bowl(*controller.control))
    controller.close()
    assert create_controller(settings).control.tolist() == controller.estimate.tolist() != [0, 0]


@pytest.mark.parametrize("glitch", [-9, 9])
@pytest.mark.parametrize("shots_after", [0, 3])
def test_a_glitch_does_not_spoil_the_next_day(path, glitch, shots_after):
    with Study(path, BOUNDS) as study:
        shoot(study, 12)
        study.tell(study.ask(), glitch)
        shoot(study, shots_after)
    with Study(path, BOUNDS) as study:
        assert abs(study.result().expected) < 0.01
        assert max(bowl(**x) for x in shoot(study, 4)) < 0.1
    assert not pd.read_csv(path)["rig_changed"].any()


def test_optimize_and_the_report_take_a_study_up_with_other_weights(path):
    def run(weight, budget):
        settings = {"cost.formula": f"sum(r**2) + {weight} * e**2", "study_file": path}
        signals = lambda x: {"r": x - [0.5, 0], "e": x[0] + 0.5}  # noqa: E731
        return optimize(signals, [(-1, 1)] * 2, budget=budget, settings=settings)

    run(0.1, 20)
    assert run(3, 8).x == pytest.approx([-0.25, 0], abs=0.02)
    refit = digest_log(path).refit
    assert refit.findings.expected == pytest.approx(0.75, abs=0.01)
    assert len(refit.shots.samples) == len(pd.read_csv(path))
