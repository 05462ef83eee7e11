"""The real node stops when it cannot see, and says what it knows."""

import glob
import math
import signal

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.bench import bowl
from support.drivers import Actuator, Arm

from rcesc_ros.files.log_reader import read_log
from rcesc_ros.launching.child import node_command
from rcesc_ros.launching.command_line import parameter_arguments

ESC = {"method": "esc", "sample_time": 0.04, "esc.amplitude": 0.05, "cost.timeout": 1.0}
ESC |= {"control.min": -1, "control.max": 1}
AUTO = {"method": "rcesc_auto", "sample_time": 0.04, "control.min": -1, "control.max": 1}
FAKETIME = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")


def test_nan_from_the_start_leads_to_a_safe_control_outside_the_bounds(bench):
    rig = bench.rig(lambda u: math.nan)
    speeds = {"control.min": 0.1, "control.max": 0.4, "control.safe": 0.0}
    bench.start("controller", ESC | speeds)
    bench.wait_for_message("the cost is nan")
    bench.wait_for(lambda: rig.controls[-1] == [0] and bench.status()["state"] == "timeout")
    rig.cost = bowl(0.3)
    bench.wait_for_steps(3)
    assert 0.1 <= rig.controls[-1][0] <= 0.4


def test_a_frozen_stamp_is_no_new_cost_whatever_clock_it_is_from(bench):
    arm = Arm(bench, 0.0, lambda u: u * u)
    knee = {"cost.topic": "joint_states", "cost.field": "effort[knee]", "control.safe": -1}
    bench.start("controller", ESC | knee)
    bench.wait_for_steps(3)
    arm.frozen_stamp = Time(seconds=5).to_msg()
    bench.wait_for_message("header.stamp does not advance")
    bench.wait_for(lambda: arm.controls[-1] == [-1] and bench.status()["state"] == "timeout")
    bench.node.create_timer(
        0.01, lambda: setattr(arm.frozen_stamp, "sec", arm.frozen_stamp.sec + 1)
    )
    bench.wait_for_steps(3)


@pytest.mark.parametrize("safe", [-0.5, None])
def test_a_blind_region_is_left_and_after_three_trips_an_operator_is_needed(bench, safe):
    rig = bench.rig(lambda u: math.nan if u[0] > 0.2 else -u[0])
    search = {"control.initial": 0.1, "cost.timeout": 0.6, "esc.amplitude": 0.3}
    bench.start("controller", ESC | search | ({"control.safe": safe} if safe else {}))
    bench.wait_for_message("the readings are back")
    assert "call ~/resume" in bench.status()["message"]
    bench.catch_up()
    [held] = {u for [u] in bench.wait_for_more(rig.controls, 15)}
    assert held == safe if safe else -0.3 < held <= 0.2
    assert bench.status()["level"] == DiagnosticStatus.ERROR
    bench.call("resume")
    bench.wait_for_steps(1)


def test_a_reset_moves_the_control_in_a_timeout(bench):
    rig = bench.rig(bowl(0.6))
    bench.start("controller", ESC | {"control.initial": -0.5})
    bench.wait_for_steps(5)
    rig.cost = None
    bench.wait_for_state("timeout")
    assert rig.controls[-1] != [-0.5]
    assert bench.call("reset").message == "waiting"
    bench.wait_for(lambda: rig.controls[-1] == [-0.5])


@pytest.mark.skipif(not FAKETIME, reason="needs libfaketime, to set one process's clock back")
def test_a_wall_clock_that_is_set_back_does_not_stop_the_controls(bench):
    rig, offset = bench.rig(bowl(0.6)), bench.folder / "offset"
    offset.write_text("+0")
    fake = [f"LD_PRELOAD={FAKETIME[0]}", f"FAKETIME_TIMESTAMP_FILE={offset}"]
    fake += ["FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1"]
    bench.run("env", *fake, *node_command("controller", parameter_arguments(ESC)))
    bench.wait_for_steps(3)
    bench.wait_for(lambda: bench.reports)
    (bench.folder / "next").write_text("-1h")
    (bench.folder / "next").replace(offset)
    bench.wait_for(lambda: bench.reports[-1].header.stamp.sec < bench.reports[0].header.stamp.sec)
    assert len({u for [u] in bench.wait_for_more(rig.controls, 20)}) > 1


def test_under_simulated_time_the_log_counts_from_the_start(bench):
    controls = bench.listen("/control")
    bench.rig(bowl(0.6))
    publisher, seconds = bench.node.create_publisher(Clock, "/clock", 10), iter(range(10**6))
    bench.node.create_timer(
        0.02, lambda: publisher.publish(Clock(clock=Time(seconds=9000 + next(seconds)).to_msg()))
    )
    simulated = {"use_sim_time": True, "sample_time": 2, "cost.timeout": math.inf}
    controller = bench.start("controller", ESC | simulated | {"log_file": "run.csv"})
    bench.wait_for_steps(3)
    controller.stop()
    assert 0 < read_log(bench.folder / "run.csv").time[-1] <= next(seconds)
    assert not controls[-1].layout.dim


def test_a_window_too_short_for_a_spread_is_explained(bench):
    bench.rig(bowl(0.6), period=0.2)
    spread = {"cost.statistic": "std", "cost.window": 0.01, "cost.timeout": 5}
    bench.start("controller", ESC | spread)
    bench.wait_for_message("cost.statistic std needs more samples")
    assert (bench.status()["level"], bench.status()["steps"]) == (DiagnosticStatus.WARN, "0")


def test_the_safe_control_is_not_claimed_to_have_reached_a_best_effort_subscriber(bench):
    actuator = Actuator(bench, qos_profile_sensor_data).plug_in()
    controller = bench.start("controller", ESC | {"control.safe": -1})
    bench.wait_for(lambda: actuator.controls)
    assert controller.stop(signal.SIGTERM) == 0
    assert "a best-effort subscriber cannot confirm" in controller.output
    assert "confirmed it" not in controller.output


def test_a_flat_cost_is_never_holding(bench):
    bench.rig(lambda u: 1.0)
    controller = bench.start("controller", AUTO)
    bench.wait_for_state("no_slope")
    assert bench.status()["level"] == DiagnosticStatus.WARN
    bench.wait_for_steps(80)
    assert "holding" not in controller.output


def test_a_held_cost_far_worse_than_the_search_has_seen_is_a_warning(bench):
    rig = bench.rig(bowl(0.3))
    controller = bench.start("controller", AUTO)
    bench.wait_for_state("holding")
    assert "far worse" not in controller.output
    rig.cost = lambda u: 5 + bowl(-0.2)(u)
    bench.wait_for(lambda: bench.status()["state"] == "holding" and rig.controls[-1][0] < 0)
    bench.wait_for_message("far worse")
    assert bench.status()["level"] == DiagnosticStatus.WARN
    bench.wait_for(lambda: "far worse" in controller.output)


def test_stamps_that_are_always_zero_are_fine(bench):
    Arm(bench, 0.0, lambda u: u * u).frozen_stamp = Time().to_msg()
    bench.start("controller", ESC | {"cost.topic": "joint_states", "cost.field": "effort[knee]"})
    bench.wait_for_steps(10)
    assert bench.fresh_status()["rejected_samples"] == "0"


def test_feedback_that_falls_silent_stops_the_search_although_the_cost_goes_on(bench):
    arm = Arm(bench, 0.0, lambda u: 0.0)
    bench.rig(bowl(0.6))
    knee = {"feedback.topic": "joint_states", "feedback.field": "position[knee]"}
    bench.start("controller", ESC | knee | {"control.safe": -1})
    bench.wait_for_steps(3)
    arm.is_reporting = False
    bench.wait_for_message("no usable feedback on /joint_states")
    bench.wait_for(lambda: arm.controls[-1] == [-1])
    arm.is_reporting = True
    bench.wait_for_steps(3)
