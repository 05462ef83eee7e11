"""What every method promises."""

import doctest
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import rcesc_ros.api.create
from rcesc_ros import create_controller

every_method = pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
BOX = {"control.min": [-4, -4], "control.max": [4, 4]}


def bowl(control):
    return float(np.sum((control - [1, 2]) ** 2))


def trajectory(controller, cost, steps=60):
    return np.array([controller.step(cost(controller.control)) for _ in range(steps)])


@every_method
@given(
    costs=st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=80),
    rate=st.floats(1e-3, 10),
)
def test_no_cost_takes_the_control_past_its_bounds_or_its_rate(method, costs, rate):
    limits = {"control.min": [-1, 0], "control.max": [2, 0.1], "control.max_rate": rate}
    controller = create_controller({"method": method, "sample_time": 0.5} | limits)
    for cost in costs:
        before, control = controller.control, controller.step(cost)
        assert (control >= [-1, 0]).all() and (control <= [2, 0.1]).all()
        assert abs(control - before).max() <= 0.5 * rate + 1e-12


@every_method
def test_maximising_mirrors_minimising(method):
    low = trajectory(create_controller({"method": method} | BOX), bowl)
    high = create_controller({"method": method, "maximize": True} | BOX)
    assert np.ptp(low) > 0.1
    assert trajectory(high, lambda u: -bowl(u)) == pytest.approx(low)


@pytest.mark.parametrize("method", ["rcesc", "esc"])
def test_the_start_target_and_scale_only_shift_the_problem(method):
    plain = trajectory(create_controller({"method": method, "control.initial": [0, 0]}), bowl, 30)
    units = {"control.initial": [10, -10], "cost.target": 7, "cost.scale": 4}
    shifted = create_controller({"method": method} | units)
    assert list(shifted.control) == [10, -10]
    controls = trajectory(shifted, lambda u: 7 + 4 * bowl(u - [10, -10]), 30)
    assert controls - [10, -10] == pytest.approx(plain, abs=1e-6)


@every_method
@pytest.mark.parametrize("bad", [math.nan, math.inf, [], [1.0, 2.0], "1.0", None])
def test_a_bad_cost_raises_and_changes_nothing(method, bad):
    disturbed, twin = (create_controller({"method": method} | BOX) for _ in range(2))
    trajectory(disturbed, bowl, 10), trajectory(twin, bowl, 10)
    with pytest.raises(ValueError, match="cost"):
        disturbed.step(bad)
    assert (trajectory(disturbed, bowl) == trajectory(twin, bowl)).all()


@every_method
def test_an_absurd_cost_is_ignored(method):
    disturbed, twin = (create_controller({"method": method} | BOX) for _ in range(2))
    trajectory(disturbed, bowl, 10), trajectory(twin, bowl, 10)
    assert (disturbed.step(1e308) == twin.control).all()
    assert (trajectory(disturbed, bowl) == trajectory(twin, bowl)).all()


@every_method
def test_reset_begins_the_same_run_again(method):
    controller = create_controller({"method": method} | BOX)
    first = trajectory(controller, bowl)
    controller.reset()
    assert (trajectory(controller, bowl) == first).all()
    controller.reset([3, 9])
    assert list(controller.control) == [3, 4]


@every_method
def test_changing_a_returned_control_does_not_reach_the_controller(method):
    controller = create_controller({"method": method} | BOX)
    controller.step(1.0)[:] = controller.control[:] = 99
    assert controller.control.max() < 5


@pytest.mark.parametrize("safe", [0.25, None])
def test_a_runaway_is_caught_and_stays_caught(safe):
    wild = {"rcac.structure": "i", "rcac.initial_covariance": 1e4, "rcac.control_weight": 0}
    controller = create_controller(wild | {"cost.normalization": 0, "control.safe": safe})
    controls = trajectory(controller, lambda u: 5 + (u[0] - 1) ** 2, 200)
    assert controller.state == "diverged"
    best_seen = controls[abs(controls - 1).argmin(), 0]
    assert set(controls[-100:, 0]) == {safe or best_seen}


def test_a_plant_that_gets_worse_by_itself_is_not_blamed_on_the_method():
    controller = create_controller({"method": "esc", "esc.high_pass": 0.5, "esc.gain": 1e-6})
    for offset in (0, 1000):
        trajectory(controller, lambda u, offset=offset: offset + u[0] ** 2, 200)
    assert controller.state == "seeking"


def test_the_core_and_the_offline_commands_import_no_ros():
    modules = ["simulate", "report", "check", "parameters"]
    script = "; ".join(f"import rcesc_ros.cli.{name}" for name in modules)
    script += "; import sys; sys.exit('rclpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_the_docstring_example_runs():
    failed, attempted = doctest.testmod(rcesc_ros.api.create)
    assert attempted and not failed


@every_method
@pytest.mark.parametrize(
    "bad",
    [
        {},
        {"constraint": [1, 2]},
        {"constraint": math.nan},
        {"constraint": 1, "feedback": [0]},
        {"constraint": 1, "feedback": [0, math.inf]},
    ],
)
def test_a_bad_signal_or_position_raises_and_changes_nothing(method, bad):
    settings = {"method": method, "constraint.min": 0} | BOX
    disturbed, twin = create_controller(settings), create_controller(settings)
    with pytest.raises(ValueError, match="feedback" if "feedback" in bad else "constraint"):
        disturbed.step(1.0, **bad)
    for _ in range(10):
        assert (
            disturbed.step(bowl(disturbed.control), 1) == twin.step(bowl(twin.control), 1)
        ).all()


def test_a_signal_without_a_limit_is_refused():
    with pytest.raises(ValueError, match=r"constraint\.min"):
        create_controller({}).step(1.0, constraint=[0.5])


@every_method
def test_it_finishes_within_the_rate_limit_and_stays(method):
    controller = create_controller({"method": method, "control.max_rate": 0.05} | BOX)
    controls = list(trajectory(controller, bowl, 32))
    controls.append(controller.finish())
    while controller.state == "returning":
        controls.append(controller.finish())
    assert controller.state == "finished" and (controller.estimate == controls[-1]).all()
    assert abs(np.diff(controls, axis=0)).max() <= 0.05 + 1e-12
    assert (trajectory(controller, lambda u: -bowl(u)) == controls[-1]).all()


def test_the_repr_tells_the_method_the_state_and_the_control():
    controller = create_controller({"control": {"names": ["x", "y"], "initial": [1, 2.5]}})
    assert repr(controller) == "<Controller rcesc, minimizing, seeking: x = 1, y = 2.5>"
