"""The end of a run on the real node, and moves that others make."""

import json
import math
import signal

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from support.bench import bowl
from support.drivers import Arm, Servo
from support.meddling import meddle

from rcesc_ros.files.log_reader import read_log

ESC = {"method": "esc", "sample_time": 0.05, "esc.amplitude": 0.05, "cost.timeout": math.inf}
ESC |= {"control.min": -1, "control.max": 1}
GAINS = {"control.node": "servo", "control.parameters": ["pid.kp", "taps"]}
GAINS |= {"control.min": 0, "control.max": 30, "control.step": [0.0, 1.0]}


def test_tuned_gains_are_latched_and_load_into_their_node(bench):
    servo = Servo(bench, {"pid.kp": 5.0, "taps": 12}, bowl(10.5, 17))
    ending = {"method": "rcesc_auto", "sample_time": 0.04, "budget": 12, "result_file": "a.yaml"}
    controller = bench.start("controller", GAINS | ending)
    bench.wait_for(lambda: "result: the best setting is pid.kp = " in controller.output)
    messages, latched = [], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bench.node.create_subscription(String, "/rcesc_controller/result", messages.append, latched)
    result = json.loads(bench.wait_for(lambda: messages)[0].data)
    assert " ".join(result) == "x expected error success message nfev remaining widths"
    assert result["x"] == dict(zip(["pid.kp", "taps"], servo.gains)) and result["nfev"] <= 12
    answer = bench.call("finish").message
    assert answer.endswith(f"taps = {servo.gains[1]}") and controller.is_running
    arguments = ["--ros-args", "--params-file", str(bench.folder / "a.yaml")]
    fresh = bench.add_node("servo", cli_args=arguments)
    loaded = fresh.declare_parameters("", [("pid.kp", 0.0), ("taps", 0)])
    assert [parameter.value for parameter in loaded] == servo.gains


def test_after_ctrl_c_there_is_one_best_setting_and_the_rig_can_be_left_at_it(bench):
    rig = bench.rig(bowl(0.6))
    files = {"state_file": "state.json", "log_file": "run.csv", "on_exit": "best"}
    controller = bench.start("controller", ESC | files | {"control.max_rate": 0.5})
    bench.wait_for_steps(10)
    controller.send(signal.SIGINT)
    bench.wait_for(lambda: not controller.is_running)
    best = json.loads((bench.folder / "state.json").read_text())["control"]
    bench.wait_for(lambda: rig.controls[-1] == best)
    assert read_log(bench.folder / "run.csv").best[-1] == pytest.approx(best, abs=1e-12)
    assert controller.wait() == 0 and f"input 0 = {best[0]:.6g}" in controller.output


def test_no_command_is_more_than_one_move_from_an_arm_whatever_happens(bench):
    class Switched(Arm):
        is_active = True

        def _take(self, message):
            if self.is_active:
                jumps.append(abs(message.data[0] - self.position - self.sag))
                super()._take(message)

    def move_by_hand(share):
        arm.is_active, arm.position = False, 2 * share - 1
        arm.controls.clear()
        # The controller must have heard of the move before its commands count again.
        bench.spin(0.6)
        bench.catch_up()
        arm.is_active = True

    def break_down():
        arm.is_reporting = False
        bench.spin(1.3)
        arm.is_reporting = True

    jumps = []
    arm = Switched(bench, 0.0, lambda u: 0.0)
    knee = {"feedback.topic": "joint_states", "feedback.field": "position[knee]"}
    knee |= {"cost.topic": "joint_states", "cost.field": "effort[knee]", "cost.timeout": 1.0}
    bench.start("controller", ESC | knee | {"control.max_rate": 2})
    bench.wait_for_steps(5)
    meddle(1, bench.call, move_by_hand, break_down, lambda: bench.spin(0.2))
    bench.wait_for_steps(5)
    # Two commands that a busy machine delivers together are both judged from before the first.
    assert 0.09 < max(jumps) <= 0.2 + 1e-9


def test_no_write_is_more_than_one_move_from_a_gain_whatever_happens(bench):
    class Meddled(Servo):
        is_by_hand = False

        def _check(self, parameters):
            if not (self.is_by_hand or self.refuses):
                jumps.append(abs(parameters[0].value - self.gains[0]))
            return super()._check(parameters)

    def move_by_hand(share):
        # A move between the controller's look and its write is one that nothing could see.
        known = len(jumps)
        bench.wait_for(lambda: len(jumps) > known or is_idle())
        if len(jumps) == known:
            # The state is shown before the last write has landed. An answer waits for that.
            bench.call("pause" if bench.status()["state"] == "paused" else "resume")
        servo.is_by_hand = True
        servo.node.set_parameters([Parameter("kp", value=30 * share)])
        servo.is_by_hand = False

    def is_idle():
        return bench.status()["state"] in ("paused", "finished")

    def break_down():
        servo.refuses = True
        bench.wait_for(lambda: bench.status()["state"] == "write_fault" or is_idle())
        servo.refuses = False

    jumps = []
    servo = Meddled(bench, {"kp": 15.0})
    gain = {"control.node": "servo", "control.parameters": "kp", "control.min": 0}
    bench.start("controller", ESC | gain | {"control.max": 30, "control.max_rate": 20})
    bench.wait_for_steps(5)
    meddle(2, bench.call, move_by_hand, break_down, lambda: bench.spin(0.2))
    bench.wait_for_steps(5)
    assert 0.9 < max(jumps) <= 1 + 1e-9
