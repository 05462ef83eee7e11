"""`optimize`, as a script or a notebook uses it."""

import doctest
import importlib
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult
from support import ROOT
from support.interruption import ctrl_c_after

from rcesc_ros import create_controller, optimize
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.methods.esc import Esc

BOX = [(-4, 4), (-4, 4)]
ESC = {"method": "esc", "esc.gain": 0.02, "esc.high_pass": 0.3}


class Rig:
    """A bowl that remembers its settings, and raises `error` in the calls numbered in `at`."""

    def __init__(self, error=None, at=()):
        self.settings, self._error, self._at = [], error, at

    def __call__(self, x):
        self.settings.append(x.copy())
        if len(self.settings) in self._at:
            raise self._error
        return float(np.sum((x - [1, 2]) ** 2))


def test_it_stops_at_the_optimum_and_leaves_the_rig_there():
    result = optimize(rig := Rig(), BOX, [-3, 0])
    assert isinstance(result, OptimizeResult) and result.success and result.status == 0
    assert result.x == pytest.approx([1, 2], abs=0.05) and result.fun == Rig()(result.x)
    assert list(rig.settings[0]) == [-3, 0] and (rig.settings[-1] == result.x).all()
    assert result.nfev == len(result.history) and (result.history.x == rig.settings).all()
    assert list(result.history.fun) == [Rig()(x) for x in rig.settings]
    assert "holds" in repr(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize(
    "bounds, x0", [(Bounds(-4, 4), [0, 0]), ((-4, 4), [0, 0]), (np.array(BOX), None)]
)
def test_it_maximises_with_bounds_and_arguments_as_scipy_takes_them(bounds, x0):
    result = optimize(lambda x, top: top - Rig()(x), bounds, x0, args=7, maximize=True)
    assert result.x == pytest.approx([1, 2], abs=0.05) and result.fun == pytest.approx(7, abs=0.01)


@given(
    budget=st.integers(1, 40),
    rate=st.sampled_from([0.05, 0.3, math.inf]),
    method=st.sampled_from(["rcesc", "esc", "rcesc_auto"]),
)
def test_the_way_back_keeps_to_the_budget_and_the_rate_limit(budget, rate, method):
    settings = {"method": method, "control.max_rate": rate}
    result = optimize(rig := Rig(), BOX, budget=budget, settings=settings)
    assert result.nfev == len(rig.settings) <= budget and (rig.settings[-1] == result.x).all()
    assert abs(np.diff(rig.settings, axis=0)).max(initial=0) <= rate + 1e-12


def test_a_flat_cost_ends_it_without_success():
    result = optimize(lambda x: 1.0, BOX, budget=5000)
    assert not result.success and "no slope" in result.message and result.nfev < 5000


def test_it_finds_a_peak_that_cannot_be_seen_from_the_start():
    result = optimize(lambda x: max(1 - Rig()(x), 0), BOX, [-3, -3], maximize=True)
    assert result.history.fun[:20].max() == 0
    assert result.success and result.x == pytest.approx([1, 2], abs=0.1)


@pytest.mark.parametrize("rate", [0.2, math.inf])
def test_after_ctrl_c_the_rig_is_at_the_best_setting(rate):
    rig = Rig(KeyboardInterrupt, at=[200])
    result = optimize(rig, BOX, settings=ESC | {"control.max_rate": rate})
    assert result.status == 3 and not result.success and result.nfev == len(rig.settings) - 1
    assert (rig.settings[-1] == result.x).all() and result.fun < min(0.01, result.history.fun[198])
    # The interrupted call may or may not have moved the rig.
    for settings in (rig.settings, result.history.x):
        assert abs(np.diff(settings, axis=0)).max() <= rate + 1e-12


@pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
def test_ctrl_c_between_two_calls_also_ends_it_in_order(method):
    for lines in range(0, 400, 17):
        rig = Rig()
        with ctrl_c_after(lines, lambda rig=rig: len(rig.settings) >= 5):
            result = optimize(rig, BOX, settings={"method": method, "control.max_rate": 0.5})
        assert result.status == 3 and (rig.settings[-1] == result.x).all(), lines
        assert abs(np.diff(rig.settings, axis=0)).max() <= 0.5 + 1e-12


def test_a_second_ctrl_c_stops_at_once():
    with pytest.raises(KeyboardInterrupt) as caught:
        optimize(rig := Rig(KeyboardInterrupt, at=[5, 6]), BOX)
    assert len(rig.settings) == 6 and caught.value.optimize_result.nfev == 4


@pytest.mark.parametrize("safe", [None, [-1.0, -1.0]])
def test_no_sample_is_lost_if_the_function_raises(tmp_path, safe):
    rig = Rig(TimeoutError("no answer"), at=[6])
    with pytest.raises(TimeoutError) as caught:
        optimize(rig, BOX, settings={"log_file": tmp_path / "run.csv", "control.safe": safe})
    assert (caught.value.optimize_result.history.x == rig.settings[:5]).all()
    assert (read_log(tmp_path / "run.csv").control == rig.settings[:5]).all()
    assert [list(x) for x in rig.settings[6:]] == ([safe] if safe else [])


def test_each_row_is_on_disk_before_the_next_call(tmp_path):
    path, rows = tmp_path / "run.csv", []

    def measure(x):
        rows.append(path.read_text().count("\n") - 1)
        return Rig()(x)

    optimize(measure, BOX, budget=5, settings={"log_file": path})
    assert rows == list(range(len(rows)))


@pytest.mark.parametrize("budget", [12, 500])
def test_the_report_ends_where_the_result_does(rcesc, budget):
    result = optimize(Rig(), BOX, [-3, 0], budget=budget, settings={"log_file": "run.csv"})
    report = " ".join(rcesc("report", "run.csv", "--no-figure")[1].split())
    assert f"final cost {result.fun:.6g} " in report and "ripple [0, 0]" in report


def test_the_report_reads_its_log_and_no_log_is_overwritten(rcesc, tmp_path):
    (tmp_path / "run.csv").write_text("precious")
    shots = iter(range(1000))
    result = optimize(
        lambda x: None if next(shots) == 3 else (Rig()(x), [x[0]]),
        BOX,
        budget=20,
        constraints=[(None, 3.5)],
        settings={"log_file": "run.csv"},
    )
    log = read_log(result.log_file)
    assert (tmp_path / "run.csv").read_text() == "precious"
    assert list(np.flatnonzero(log.failed)) == list(np.flatnonzero(result.history.failed)) == [3]
    np.testing.assert_array_equal(log.signals, result.history.constraint)
    assert rcesc("report", result.log_file, "--no-figure")[0] == 0


def test_callbacks_follow_scipy():
    def watch(intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nfev == 4:
            raise StopIteration

    seen = []
    result = optimize(Rig(), BOX, callback=watch)
    assert result.status == 2 and [news.fun for news in seen] == list(result.history.fun[:4])
    seen = []
    result = optimize(Rig(), BOX, callback=lambda x: seen.append(x) or len(seen) == 3)
    assert result.status == 2 and (result.history.x[:3] == seen).all()


@pytest.mark.parametrize(
    "signal, constraints",
    [
        (True, [(None, 1.5)]),
        (False, NonlinearConstraint(sum, -np.inf, 1.5)),
        (False, [LinearConstraint([[1, 1]], -np.inf, 1.5)]),
        (False, {"type": "ineq", "fun": lambda x, most: most - sum(x), "args": (1.5,)}),
    ],
)
def test_a_dithering_method_ends_on_the_allowed_side(signal, constraints):
    measure = (lambda x: (Rig()(x), sum(x))) if signal else Rig()
    result = optimize(measure, BOX, constraints=constraints, settings=ESC)
    assert result.status == 5 and 0.5 < sum(result.x) <= 1.5
    assert (result.history.allowed == (result.history.x.sum(axis=1) <= 1.5)).all()


def test_it_does_not_end_on_a_failed_shot():
    shots = iter(range(1, 1000))
    result = optimize(
        lambda x: math.nan if next(shots) == 50 else Rig()(x), BOX, budget=50, settings=ESC
    )
    assert result.history.failed[49] and result.fun == np.nanmin(result.history.fun)


def test_settings_come_from_a_file_and_arguments_win():
    path = ROOT / "config" / "solar_rcesc_auto.yaml"
    result = optimize(lambda v: -((v[0] - 30) ** 2), x0=50, settings=[path, {"control.min": 35}])
    assert result.history.x[0] == 50 and result.x == pytest.approx(35, abs=0.1)
    assert create_controller(str(path)).settings["control.max"] == (55,)


@pytest.mark.parametrize(
    "path",
    sorted([*ROOT.glob("config/*.yaml"), *ROOT.glob("examples/*.yaml")]),
    ids=lambda p: p.name,
)
def test_every_shipped_file_makes_a_controller(path):
    assert "method" in create_controller(path).settings.given


def test_the_progress_bar_stays_out_of_a_pipe_unless_asked_for(capsys):
    optimize(Rig(), BOX, budget=7)
    assert capsys.readouterr() == ("", "")
    optimize(Rig(), BOX, budget=7, progress=True)
    assert "/7" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"bounds": None}, "bounds.*finite"),
        ({"bounds": [(0, None)]}, "bounds.*finite"),
        ({"bounds": [(1, 0)]}, "bounds.*below"),
        ({"bounds": [(0, 1, 2)]}, "bounds: must be .* pairs"),
        ({"bounds": 3}, "bounds: must be .* pairs"),
        ({"x0": [9, 0]}, "x0.*outside"),
        ({"x0": [0, 0, 0]}, "length"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"callback": 3}, "callback"),
        ({"constraints": [(None, None)]}, "constraints.*finite"),
        ({"constraints": {"type": "eq", "fun": sum}}, "ineq"),
        ({"settings": {"control.stepp": 1}}, "did you mean"),
        ({"settings": "missing.yaml"}, "missing.yaml"),
        ({"settings": {"log_file": "."}}, "log_file"),
        ({"settings": {"result_file": "."}}, "result_file: .* not a regular file"),
        ({"settings": {"result_file": "a", "log_file": "./a"}}, "result_file: .* also the log"),
        ({"settings": {"result_file": ROOT / "config/hardware.yaml"}}, "a rig's settings"),
    ],
)
def test_a_bad_argument_is_named_before_the_rig_moves(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        optimize(rig := Rig(), **{"bounds": BOX} | arguments)
    assert not rig.settings and str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "returned, constraints, message",
    [
        (None, None, "only None"),
        ("1.0", None, "must return numbers"),
        ((1, 2), None, "2 costs"),
        ((1, [2]), None, "limits for 0 signals"),
        (1, [(0, 1)], r"return \(cost, \[signal"),
    ],
)
def test_a_wrong_return_value_is_explained(returned, constraints, message):
    with pytest.raises(ValueError, match=message):
        optimize(lambda x: returned, BOX, constraints=constraints)


def test_the_docstring_example_runs():
    failed, attempted = doctest.testmod(importlib.import_module("rcesc_ros.api.optimize"))
    assert attempted and not failed


@pytest.mark.parametrize(
    "missing", [np.ma.masked, [np.ma.masked], np.ma.array([3], mask=True), pd.NA], ids=repr
)
def test_a_missing_value_is_a_failed_shot(missing):
    for reading in ((missing, [0.0]), (1.0, missing)):
        result = optimize(lambda x, r=reading: r, BOX, constraints=[(None, 1)], budget=2)
        assert result.history.failed.all()
    with pytest.raises(ValueError, match="nan"):
        create_controller({}).step(missing)


@pytest.mark.parametrize("step", [5e-324, 1e-18, 1e-15, 1e-12])
def test_a_grid_may_be_finer_than_floats_are(step):
    result = optimize(Rig(), BOX, settings={"control.step": step})
    assert result.x == pytest.approx([1, 2], abs=0.05)


@pytest.mark.parametrize("x0, start", [(0.1 + 0.2, 0.3), (np.float32(0.3), 0.3), (-1e-17, 0)])
def test_a_start_may_be_a_rounding_error_outside_a_bound(x0, start):
    assert optimize(sum, [(0, 0.3)], [x0], budget=1).x == start
    with pytest.raises(ValueError, match=r"0\.3000001 is outside the bounds 0 to 0\.3"):
        optimize(sum, [(0, 0.3)], [0.3000001])


@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: x, -np.inf, 0.5),
        LinearConstraint(np.eye(2), -np.inf, 0.5),
        {"type": "ineq", "fun": lambda x: 0.5 - x},
    ],
)
def test_one_bound_of_a_constraint_stands_for_all_its_values(constraint):
    result = optimize(Rig(), BOX, constraints=constraint, settings=ESC)
    assert result.status == 5 and result.constraint.shape == (2,)
    assert (result.history.allowed == (result.history.x <= 0.5).all(axis=1)).all()


def test_a_constraint_may_read_what_the_function_has_just_measured():
    rig = Rig()
    constraint = NonlinearConstraint(lambda _: rig.settings[-1], -np.inf, 0.5)
    result = optimize(rig, BOX, constraints=constraint, settings=ESC)
    assert result.status == 5 and result.constraint == max(result.x) <= 0.5


def test_the_search_hears_of_every_reading_before_it_is_asked_for_the_best(monkeypatch):
    def step(self, sample):
        wanted = real_step(self, sample)
        told.add(tuple(sample.sent))
        return wanted

    real_step = Esc.step
    monkeypatch.setattr(Esc, "step", step)
    for lines in range(0, 300, 3):
        rig, told = Rig(), set()
        with ctrl_c_after(lines, lambda rig=rig: len(rig.settings) >= 5):
            result = optimize(rig, BOX, settings=ESC)
        assert told >= set(map(tuple, result.history.x[:-1])), lines


def test_ctrl_c_at_any_line_loses_no_row_and_doubles_none(tmp_path):
    for lines in range(0, 700, 3):
        rig, path = Rig(), tmp_path / f"{lines}.csv"
        with ctrl_c_after(lines, lambda rig=rig: len(rig.settings) >= 3):
            result = optimize(rig, BOX, settings=ESC | {"log_file": path})
        rows = [row.split(",") for row in path.read_text().splitlines()[1:]]
        assert [float(row[1]) for row in rows] == list(result.history.fun), lines


def test_an_exception_is_followed_by_a_ramp_to_control_safe():
    rig, safe = Rig(OSError(), at=[2]), {"control.safe": -4, "control.safe_rate": 0.5}
    with pytest.raises(OSError):
        optimize(rig, BOX, settings=ESC | safe)
    assert list(rig.settings[-1]) == [-4, -4]
    assert abs(np.diff(rig.settings, axis=0)).max() <= 0.5 + 1e-12


def test_a_diverged_search_ends_at_control_safe():
    wild = {"method": "rcesc", "rcac.structure": "i", "rcac.initial_covariance": 1e4}
    wild |= {"rcac.control_weight": 0, "cost.normalization": 0, "control.safe": 3}
    result = optimize(lambda x: 5 + (x[0] - 1) ** 2, x0=[0], settings=wild)
    assert (result.status, list(result.x)) == (6, [3])


def test_the_result_file_starts_the_next_run_at_the_answer(tmp_path):
    names, path = {"control.names": ["piezo (V)", "no: 'yes'"]}, tmp_path / "new" / "best.yaml"
    result = optimize(Rig(), [(0, 1e-5), (0, 4)], budget=9, settings=names | {"result_file": path})
    again = create_controller(path)
    assert list(again.control) == list(result.x) and again.settings.names[1] == "no: 'yes'"
    values = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    assert values["control.initial"] == list(result.x)
    before = path.read_text()
    optimize(lambda x: math.nan, BOX, budget=3, settings={"result_file": path})
    assert path.read_text() == before and len(list(path.parent.iterdir())) == 1
