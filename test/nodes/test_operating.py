"""Services, live parameters, logs and state files on the real node."""

import json
import math
import os
import signal
import time

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from rcl_interfaces.srv import DescribeParameters
from support.bench import bowl
from support.drivers import Laser

from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.files.log_reader import read_log

BOUNDED = {"sample_time": 0.03, "control.min": -1, "control.max": 1, "cost.timeout": math.inf}
ESC = BOUNDED | {"method": "esc", "esc.amplitude": 0.05, "esc.gain": 1, "esc.high_pass": 10}
AUTO = BOUNDED | {"method": "rcesc_auto"}


def distinct(controls):
    return len({tuple(control) for control in controls})


def test_pause_resume_and_reset(bench):
    rig = bench.rig(bowl(0.6))
    bench.start("controller", ESC | {"start_paused": True, "control.initial": -0.25})
    assert {u for [u] in bench.wait_for_more(rig.controls, 20)} == {-0.25}
    assert bench.call("resume").success
    bench.wait_for(lambda: rig.controls[-1][0] > 0.3)
    assert bench.call("pause").message == "paused"
    assert distinct(bench.wait_for_more(rig.controls, 10)) == 1
    assert bench.call("reset").success
    bench.wait_for(lambda: rig.controls[-1] == [-0.25])
    assert bench.fresh_status()["state"] == "paused"


def test_seek_wakes_a_holding_controller(bench):
    rig = bench.rig(bowl(0.6))
    bench.start("controller", AUTO)
    bench.wait_for_state("holding")
    known = len(rig.controls)
    assert bench.call("seek").message == "seeking"
    bench.wait_for(lambda: distinct(rig.controls[known:]) > 1)


def test_live_changes_apply_without_a_jump_or_are_refused_with_a_reason(bench):
    rig = bench.rig(bowl(0.6))
    bench.start("controller", ESC | {"control.max_rate": 1})
    bench.wait_for(lambda: rig.controls and rig.controls[-1][0] > 0.4)
    for change, reason in [
        ({"control.max": 0.0}, "control.max_rate forbids a jump"),
        ({"control.min": 2}, "must be below control.max"),
        ({"method": "rcesc"}, "restart"),
        ({"esc.gian": 1.0}, "did you mean esc.gain?"),
        ({"esc.gain": "lots"}, "must be a number"),
    ]:
        result = bench.set_parameters(change)
        assert not result.successful, change
        assert reason in result.reason
    assert bench.set_parameters({"control.max": "7e-1", "esc.amplitude": [0.3]}).successful
    rig.cost = bowl(1.5)
    bench.wait_for(lambda: bench.status().get("saturated") == "true")
    bench.catch_up()
    assert max(rig.controls) == [0.7]
    assert abs(np.diff(rig.controls, axis=0)).max() <= 0.03 + 1e-12
    assert bench.get_parameters(["control.max"]) == [[0.7]]

    started = time.monotonic()
    assert bench.set_parameters({"sample_time": 0.5}).successful
    bench.wait_for_more(rig.controls, 4)
    assert time.monotonic() - started > 0.9


#: A pattern such as `signals.NAME.topic` is declared only for the names in use.
DECLARED = [parameter for parameter in PARAMETERS if ".NAME." not in parameter.name]


def test_every_parameter_is_described(bench):
    bench.start("controller", {})
    request = DescribeParameters.Request(names=[parameter.name for parameter in DECLARED])
    descriptors = bench.call("describe_parameters", DescribeParameters, request).descriptors
    assert [d.description for d in descriptors] == [p.description for p in DECLARED]


def test_a_stalled_process_counts_an_overrun(bench):
    bench.rig(bowl(0.6))
    controller = bench.start("controller", ESC | {"sample_time": 0.3})
    bench.wait_for(lambda: int(bench.status()["steps"]) > 1)
    before = int(bench.status()["overruns"])
    controller.send(signal.SIGSTOP)
    bench.spin(1.0)
    controller.send(signal.SIGCONT)
    bench.wait_for(lambda: int(bench.status()["overruns"]) > before)
    assert float(bench.status()["cost_age"]) >= 0


def test_a_restarted_controller_resumes_at_its_operating_point(bench):
    bench.rig(bowl(0.6))
    path = bench.folder / "state.json"
    controller = bench.start("controller", ESC | {"state_file": str(path)})
    bench.wait_for(
        lambda: path.exists() and (json.loads(path.read_text())["control"] or [0]) > [0.5]
    )
    controller.stop(signal.SIGKILL)
    saved = json.loads(path.read_text())
    # Other topics, as the killed controller's last controls can still arrive on the old ones.
    rig = bench.rig(bowl(0.6), "/again")
    bench.start("controller", ESC | {"state_file": str(path)}, "-r", "__ns:=/again")
    controls = bench.wait_for_more(rig.controls, 30)
    assert controls[0] == saved["left_at"] and saved["control"] in controls


def test_a_damaged_state_file_is_reported_and_left_untouched(bench):
    rig, path = bench.rig(bowl(0.6)), bench.folder / "state.json"
    path.write_text('{"control": [0.')
    controller = bench.start("controller", ESC | {"state_file": str(path)})
    bench.wait_for(lambda: "state.json: is damaged" in bench.status()["message"])
    bench.wait_for(lambda: rig.controls and rig.controls[-1][0] > 0.3)
    assert controller.stop() == 0
    assert (rig.controls[0], path.read_text()) == ([0], '{"control": [0.')


def test_a_log_survives_sigkill_and_spares_an_earlier_run(bench):
    def has_it(path):
        return abs(read_log(path).control - must_survive).min() < 1e-14

    (bench.folder / "run.csv").write_text("precious")
    rig = bench.rig(bowl(0.6))
    controller = bench.start("controller", ESC | {"log_file": "run.csv"})
    bench.wait_for(lambda: distinct(rig.controls) > 10)
    assert bench.set_parameters({"esc.gain": 0.5}).successful
    must_survive = bench.wait_for_more(rig.controls, 5)[-1]
    bench.wait_for_steps(3)
    # With no further rows, a buffer that is written only when it is full never would be.
    rig.cost, path = None, bench.folder / "run-1.csv"
    bench.wait_for(lambda: path.exists() and path.read_text().count("\n") > 1 and has_it(path))
    controller.stop(signal.SIGKILL)
    assert (bench.folder / "run.csv").read_text() == "precious"
    log = read_log(path)
    assert has_it(path)
    assert [settings["esc.gain"] for settings in log.settings_from.values()] == [[1], [0.5]]
    assert len(pd.read_csv(log.path)) >= len(log.time)


@pytest.mark.parametrize("disk, complaint", [("full", "No space left"), ("stuck", "too slow")])
def test_a_bad_disk_is_reported_and_does_not_stop_the_loop(bench, disk, complaint):
    path = "/dev/full" if disk == "full" else str(bench.folder / "pipe")
    if disk == "stuck":
        os.mkfifo(path)
    rig = bench.rig(bowl(0.6))
    controller = bench.start("controller", ESC | {"log_file": path})
    bench.wait_for(lambda: complaint in bench.status()["message"])
    assert distinct(bench.wait_for_more(rig.controls, 20)) > 1
    assert controller.stop() == 0
    assert "is incomplete" in controller.output


def test_the_control_is_repeated_between_steps_and_zeros_beside_it_are_warned_of(bench):
    rig = bench.rig(bowl(0.6))
    slow = {"sample_time": 1000, "control.repeat_rate": 50, "control.fields": "data[2]"}
    controller = bench.start("controller", ESC | slow | {"control.initial": 0.5})
    assert {tuple(u) for u in bench.wait_for_more(rig.controls, 20)} == {(0, 0, 0.5)}
    assert controller.output.count("set control.template") == 1
    assert bench.set_parameters({"control.repeat_rate": 0}).successful
    known = len(rig.controls)
    bench.spin(0.3)
    assert len(rig.controls) == known


def test_loading_a_dump_changes_nothing(bench):
    bench.start("controller", {"start_paused": True})
    names = [parameter.name for parameter in DECLARED]

    def dump():
        return dict(zip(names, bench.get_parameters(names), strict=True))

    before = dump()
    assert before["control.safe"] is None and before["control.initial"] is None
    for _ in range(2):
        as_loaded = {name: "None" if value is None else value for name, value in before.items()}
        assert bench.set_parameters(as_loaded).successful
        # The node shows the values in force again before its next report.
        bench.fresh_status()
    assert dump() == before


@pytest.mark.parametrize("method", [{}, {"method": "rcesc"}])
def test_the_default_method_is_explained_once_unless_it_was_named(bench, method):
    bench.rig(bowl(0.6))
    controller = bench.start("controller", BOUNDED | method)
    bench.wait_for_steps(3)
    assert bench.set_parameters({"control.max": 2}).successful and bench.call("reset").success
    bench.wait_for_steps(3)
    notices = [line for line in controller.output.splitlines() if "method is not named" in line]
    assert len(notices) == (not method)
    assert all("cost.target" in line and "rcesc_auto needs only" in line for line in notices)


@pytest.mark.parametrize(
    "method", [{"method": "rcesc"}, {"method": "esc", "esc.frequency": 2, "esc.gain": 0.3}]
)
def test_a_supervised_method_holds_still_and_starts_again_after_a_change(bench, method):
    laser = Laser(bench, bowl(0.6), shot_time=0.002)
    shots = {"trigger": "message", "sample_time": 1, "cost.timeout": math.inf}
    bench.start("controller", BOUNDED | shots | method | {"supervise": True})
    for optimum in (0.6, -0.4):
        laser.cost = bowl(optimum)
        bench.wait_for(
            lambda: bench.status()["state"] == "holding" and laser.cost(laser.controls[-1]) < 1e-3
        )
        assert distinct(bench.wait_for_more(laser.controls, 30)) == 1
        assert bench.fresh_status()["state"] == "holding"
