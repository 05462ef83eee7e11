"""The real node starts from where the rig stands."""

import json
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, Float64MultiArray
from support.bench import bowl
from support.drivers import Actuator, Arm, Servo

from rcesc_ros import create_controller
from rcesc_ros.files.log_reader import read_log

BOUNDED = {"sample_time": 0.05, "control.min": -1, "control.max": 1, "cost.timeout": math.inf}
ESC = BOUNDED | {"method": "esc", "esc.amplitude": 0.05}
KNEE = {"feedback.topic": "joint_states", "feedback.field": "position[knee]"}
KNEE |= {"cost.topic": "joint_states", "cost.field": "effort[knee]"}
GAIN = {"control.node": "servo", "control.parameters": "kp", "control.min": 0, "control.max": 100}
#: A tenth in each step.
SLOW, STRIDE = {"control.max_rate": 2}, 0.1 + 1e-9


@pytest.mark.parametrize("initial", [None, 0.8])
def test_nothing_is_sent_until_the_inputs_are_read_and_travel_keeps_the_rate(bench, initial):
    arm = Arm(bench, -0.7, lambda u: 1.0)
    arm.is_reporting = False
    given = {"control.initial": initial} if initial else {}
    bench.start("controller", ESC | KNEE | SLOW | given | {"control.safe": 0})
    bench.wait_for(
        lambda: (
            "feedback on /joint_states" in (m := bench.status()["message"]) and "receiver" not in m
        )
    )
    assert not arm.controls
    arm.is_reporting = True
    bench.wait_for_steps(3)
    assert arm.controls[0] == [-0.7] and arm.largest_move() <= STRIDE
    assert arm.position == pytest.approx(initial or -0.7, abs=0.3)


def test_a_cost_counts_once_the_actuator_has_arrived_and_never_arriving_is_a_fault(bench):
    arm = Arm(bench, 0.0, lambda u: u, speed=0.01)
    arm.sag = 0.002
    waits = {"feedback.tolerance": 0.005, "cost.timeout": 1.5, "esc.amplitude": 0.2}
    controller = bench.start("controller", ESC | KNEE | waits | {"log_file": "run.csv"})
    bench.wait_for_steps(6)
    arm.speed = 0
    bench.wait_for_state("stalled")
    assert bench.status()["level"] == DiagnosticStatus.ERROR
    assert f"input 0 is at {arm.position:g}, not" in bench.status()["message"]
    arm.speed = 0.05
    bench.wait_for_steps(3)
    controller.stop()
    log = read_log(bench.folder / "run.csv")
    controls, measured = log.control[log.is_shot], log.feedback[log.is_shot]
    assert controls.max() > 0.1 and abs(controls - measured).max() <= 0.005
    assert (log.cost[log.is_shot] == measured).all() and (measured != controls).any()


def test_working_gains_are_the_start_and_an_operators_own_survive_a_pause(bench):
    servo = Servo(bench, {"kp": 12.0})
    bench.start("controller", ESC | GAIN | SLOW | {"start_paused": True})
    bench.wait_for_state("paused")
    bench.spin(1.0)
    assert not servo.accepted
    bench.call("resume")
    bench.wait_for_steps(3)
    assert servo.accepted[0] == [12] and abs(servo.gains[0] - 12) < 1
    bench.call("pause")
    servo.node.set_parameters([Parameter("kp", value=30.0)])
    writes = len(servo.accepted)
    bench.spin(0.4)
    assert len(servo.accepted) == writes
    bench.call("resume")
    bench.wait_for_steps(3)
    assert all(abs(kp - 30) < 1 for [kp] in servo.accepted[writes:])


@pytest.mark.parametrize(
    "gains, complaint",
    [
        ({"k_p": 1.0}, "control.parameters: /servo has no parameter kp; did you mean k_p?"),
        ({"kp": 1}, "control.step: kp of /servo is an integer"),
    ],
)
def test_a_gain_that_cannot_be_tuned_is_an_error_and_is_never_written(bench, gains, complaint):
    servo = Servo(bench, gains, allow_undeclared_parameters=True)
    quick = {"control.write_timeout": 0.5, "control.safe": 0}
    controller = bench.start("controller", ESC | GAIN | quick)
    bench.wait_for(lambda: not controller.is_running)
    assert controller.wait() == 2 and complaint in controller.output
    assert not servo.accepted


def test_an_integer_gain_is_tuned_on_its_grid(bench):
    servo = Servo(bench, {"kp": 12}, bowl(17.2))
    grid = {"method": "rcesc_auto", "control.step": 1, "control.max": 30, "sample_time": 0.04}
    bench.start("controller", BOUNDED | GAIN | grid)
    bench.wait_for(lambda: bench.status()["state"] == "holding" and servo.gains == [17])
    assert {type(kp) for [kp] in servo.accepted} == {int}


@pytest.mark.parametrize("safe", [None, 0.0])
def test_a_paused_start_that_nobody_chose_sends_the_safe_control_or_nothing(bench, safe):
    wheels = Actuator(bench).plug_in()
    speeds = {"control.min": 0.1, "control.max": 0.4, "start_paused": True}
    bench.start("controller", ESC | speeds | ({} if safe is None else {"control.safe": safe}))
    bench.wait_for_state("paused")
    assert not bench.call("finish").success
    bench.call("reset")
    # A paused start is reported before the wheels are found.
    bench.wait_for(lambda: wheels.controls or safe is None)
    bench.fresh_status()
    assert {u for [u] in wheels.controls} == {safe} - {None}
    bench.call("resume")
    bench.wait_for(lambda: [0.25] in wheels.controls)


def test_a_restart_travels_from_where_the_rig_was_parked(bench):
    rig, path = bench.rig(lambda u: 1.0), bench.folder / "state.json"
    settings = ESC | SLOW | {"state_file": str(path), "control.safe": -1, "control.initial": 0.8}
    controller = bench.start("controller", settings)
    bench.wait_for_steps(2)
    controller.stop()
    bench.wait_for(lambda: rig.controls[-1] == [-1])
    assert json.loads(path.read_text())["left_at"] == [-1]
    actuator = Actuator(bench).plug_in()
    bench.start("controller", settings)
    bench.wait_for(lambda: actuator.controls and actuator.controls[-1][0] > 0.6)
    assert actuator.controls[0][0] <= -1 + STRIDE and actuator.largest_move() <= STRIDE


def test_the_search_waits_for_an_actuator_that_is_late_or_drops_out(bench):
    sensor = bench.node.create_publisher(Float64, "/cost", 10)
    bench.node.create_timer(0.01, lambda: sensor.publish(Float64(data=1.0)))
    bench.add_node("rosbag2_recorder").create_subscription(Float64MultiArray, "/control", id, 1)
    actuator = Actuator(bench)
    bench.start("controller", ESC | SLOW | {"esc.amplitude": 0.9, "esc.frequency": 1})
    waiting = "waiting for a receiver of the control on /control"
    bench.wait_for_message(waiting)
    assert bench.fresh_status()["steps"] == "0"
    shown = bench.listen("/rcesc_controller/control")
    actuator.plug_in()
    bench.wait_for_steps(5)
    assert actuator.controls[0] == [0]
    actuator.unplug()
    bench.wait_for_message(waiting)
    # A step that was under way may still end.
    steps, known = bench.fresh_status()["steps"], len(actuator.controls)
    assert bench.fresh_status()["steps"] == steps
    held = list(shown[-1].data)
    actuator.plug_in()
    bench.wait_for_steps(3)
    assert actuator.controls[known] == held


def test_the_method_learns_from_the_measured_input(bench):
    Arm(bench, 0.0, lambda u: (u - 0.6) ** 2, speed=0.003)
    settings = ESC | KNEE | {"log_file": "run.csv"}
    controller = bench.start("controller", settings)
    bench.wait_for_steps(20)
    controller.stop()
    log = read_log(bench.folder / "run.csv")
    sent, costs, measured = (
        column[log.is_shot] for column in (log.control, log.cost, log.feedback)
    )

    def replay(feedback):
        twin = create_controller(settings | {"control.initial": sent[0].tolist()})
        return np.array([twin.step(cost, feedback=at) for cost, at in zip(costs[:-1], feedback)])

    assert replay(measured) == pytest.approx(sent[1:], abs=1e-6)
    assert replay([None] * len(sent)) != pytest.approx(sent[1:], abs=1e-4)
