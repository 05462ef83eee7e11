"""The real node credits each cost to the control that caused it."""

import math

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from support.drivers import Arm, Laser

from rcesc_ros.files.log_reader import read_log

ESC = {"method": "esc", "sample_time": 0.04, "control.min": -1, "control.max": 1}


@pytest.mark.parametrize("safe", [{}, {"control.safe": -1}])
def test_pauses_and_timeouts_leave_no_backlog_of_shots(bench, safe):
    laser = Laser(bench, lambda u: u[0] + 5)
    shots = {"trigger": "message", "cost.timeout": 1.0, "log_file": "run.csv"}
    controller = bench.start("controller", ESC | shots | safe)
    for _ in range(2):
        bench.wait_for_steps(3)
        bench.call("pause")
        fired = len(laser.controls)
        bench.spin(0.6)
        assert len(laser.controls) == fired
        bench.call("resume")
    bench.wait_for_steps(3)
    laser.is_jammed = True
    bench.wait_for(lambda: len(laser.backlog) >= 3)
    laser.is_jammed = False
    for _ in range(10):
        bench.wait_for_steps(1)
        assert len(laser.backlog) <= 1
    controller.stop()
    log = read_log(bench.folder / "run.csv")
    assert "timeout" in log.state
    assert log.cost[log.is_shot] == pytest.approx(log.control[log.is_shot] + 5, abs=1e-12)


def add_gripper(bench):
    publisher = bench.add_node("gripper").create_publisher(JointState, "/joint_states", 10)
    message = JointState(name=["left", "right"], position=[0.0, 0.0], effort=[77.0, 77.0])
    bench.node.create_timer(0.003, lambda: publisher.publish(message))
    return publisher


def test_messages_without_the_named_joint_are_skipped(bench):
    Arm(bench, 0.0, lambda u: 3.0)
    gripper = add_gripper(bench)
    bench.start("controller", ESC | {"cost.topic": "joint_states", "cost.field": "effort[knee]"})
    bench.wait_for(gripper.get_subscription_count)
    assert {cost for [cost] in bench.wait_for_steps(20)} == {3}
    status = bench.fresh_status()
    assert status["rejected_samples"] == "0" and "publishers" not in status["message"]


def test_one_cost_may_come_from_the_joints_of_two_publishers(bench):
    Arm(bench, 0.0, lambda u: 3.0)
    add_gripper(bench)
    both = {"cost.topic": "joint_states", "cost.field": ["effort[left]", "effort[knee]"]}
    bench.start("controller", ESC | both)
    assert bench.wait_for_steps(1)[0] == [77, 3]


def test_a_misspelt_joint_is_named_with_those_that_there_are(bench):
    Arm(bench, 0.0, lambda u: 3.0)
    bench.start("controller", ESC | {"cost.topic": "joint_states", "cost.field": "effort[nee]"})
    bench.wait_for_message("the message has no nee, only 'hip', 'knee'")


def test_second_publishers_of_the_cost_and_of_the_control_are_reported(bench):
    Arm(bench, 0.0, lambda u: 3.0)
    add_gripper(bench)
    bench.add_node("teleop").create_publisher(Float64MultiArray, "/control", 10)
    bench.start("controller", ESC | {"cost.topic": "joint_states", "cost.field": "effort[1]"})
    bench.wait_for_message("/joint_states has 2 publishers (/bench, /gripper)")
    bench.wait_for_message("/control has 2 publishers (/rcesc_controller, /teleop)")
    assert "name the joint in cost.field" in bench.status()["message"]
    assert bench.status()["level"] != DiagnosticStatus.OK


def test_a_failed_shots_late_signal_is_not_credited_to_the_next_control(bench):
    signal, pending = bench.node.create_publisher(Float64, "/constraint", 10), []

    def cost(control):
        pending.append(control[0])
        return math.nan if len(laser.controls) % 3 == 0 else 1.0

    laser = Laser(bench, cost, shot_time=0.07)
    bench.node.create_timer(0.03, lambda: pending and signal.publish(Float64(data=pending.pop(0))))
    limited = {"constraint.max": 9, "cost.on_invalid": "avoid", "log_file": "run.csv"}
    controller = bench.start("controller", ESC | limited | {"trigger": "message"})
    bench.wait_for_steps(15)
    controller.stop()
    log = read_log(bench.folder / "run.csv")
    good = log.is_shot & ~log.failed
    assert log.failed.sum() >= 4 and (log.signals[good] == log.control[good]).all()
