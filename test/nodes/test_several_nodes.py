"""Inputs that are parameters of several nodes, or elements of arrays."""

import math
import signal

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from rcl_interfaces.msg import ParameterValue, SetParametersResult
from rclpy.parameter import Parameter
from support.drivers import Servo
from support.processes import PATIENCE

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.parameter_owner import create_owners, find_targets

INPUTS = {"control.parameters": ["servo:kp", "/smoother:accel[1]", "smoother:taps[0]"]}
INPUTS |= {"control.min": 0, "control.max": 30, "control.step": [0.0, 0.0, 1.0]}


def test_two_nodes_get_a_whole_setting_or_none_and_load_the_result(bench):
    def check(parameters):
        return SetParametersResult(successful=not is_locked, reason="locked")

    def held(node):
        return [list(node.get_parameter(name).value) for name in ("accel", "taps")]

    is_locked = False
    servo = Servo(bench, {"kp": 5.0}, lambda gains: gains[0] + sum(map(sum, held(smoother))))
    smoother = bench.add_node("smoother")
    smoother.declare_parameters("", [("accel", [2.5, 9.0, 3.2]), ("taps", [12, 7])])
    smoother.add_on_set_parameters_callback(check)
    esc = {"method": "esc", "sample_time": 0.05, "esc.amplitude": 2, "result_file": "tuned.yaml"}
    bench.start("controller", INPUTS | esc)
    bench.wait_for_steps(3)
    assert bench.call("pause").success
    smoother.set_parameters([Parameter("accel", value=[1.5, held(smoother)[0][1], 3.2])])
    bench.call("resume")
    bench.wait_for_steps(3)

    # Between two writes, the first node has a gain that the second has not yet agreed to.
    smoother.add_on_set_parameters_callback(
        lambda p: agreed.append(servo.gains) or check(p) if not is_locked else check(p)
    )
    agreed = []
    bench.wait_for(lambda: agreed)
    is_locked, writes = True, len(servo.accepted)
    bench.wait_for_state("write_fault")
    assert "/smoother refused accel[1] = " in bench.status()["message"]
    bench.call("pause")
    assert servo.gains == agreed[-1] != servo.accepted[writes]

    is_locked = False
    bench.call("finish")
    bench.wait_for(lambda: (bench.folder / "tuned.yaml").exists())
    arguments = ["--ros-args", "--params-file", str(bench.folder / "tuned.yaml")]
    fresh = bench.add_node("smoother", cli_args=arguments)
    fresh.declare_parameters("", [("accel", [0.0]), ("taps", [0])])
    assert held(fresh) == held(smoother) and held(fresh)[0][::2] == [1.5, 3.2]
    assert (
        bench.add_node("servo", cli_args=arguments).declare_parameter("kp", 0.0).value
        == servo.gains[0]
    )


def hold_up_a_write(bench):
    """Freeze the smoother when only the servo has the newest control."""
    servo, smoother = Servo(bench, {"kp": 5.0}), bench.add_node("smoother")
    smoother.declare_parameters("", [("accel", [2.5, 9.0, 3.2]), ("taps", [12, 7])])
    esc = {"method": "esc", "sample_time": 0.05, "esc.amplitude": 2, "cost.timeout": math.inf}
    controller = bench.start("controller", INPUTS | esc | {"control.write_timeout": PATIENCE})
    bench.wait_for_steps(3)
    bench.wait_for_more(servo.accepted, 1)
    bench.freeze(smoother)
    return servo, smoother, controller


def test_a_pause_is_answered_once_nothing_more_will_be_written(bench):
    servo, smoother, _ = hold_up_a_write(bench)
    answer = bench.ask("pause")
    bench.wait_for_state("paused")
    bench.fresh_status()
    assert not answer.done()
    bench.thaw(smoother)
    bench.wait_for(answer.done)
    assert answer.result().message == "paused"
    smoother.set_parameters([Parameter("accel", value=[1.5, 20.0, 3.2])])
    writes = len(servo.accepted)
    bench.fresh_status()
    assert list(smoother.get_parameter("accel").value) == [1.5, 20.0, 3.2]
    assert len(servo.accepted) == writes


def test_a_pause_is_answered_although_a_write_never_is(bench):
    _, smoother, _ = hold_up_a_write(bench)
    answer = bench.ask("pause")
    bench.wait_for_state("paused")
    assert bench.set_parameters({"control.write_timeout": 0.1}).successful
    bench.wait_for(answer.done)
    assert (answer.result().success, answer.result().message) == (True, "write_fault")
    assert f"/{smoother.get_name()} did not answer" in bench.fresh_status()["message"]


def test_a_pause_that_waits_is_answered_before_the_node_ends(bench):
    *_, controller = hold_up_a_write(bench)
    answer = bench.ask("pause")
    bench.wait_for_state("paused")
    controller.send(signal.SIGINT)
    bench.wait_for(answer.done)
    assert controller.wait() == 0 and "Traceback" not in controller.output


@pytest.mark.parametrize(
    ("target", "value", "problem"),
    [
        ("accel", [1.0, 2.0], "accel of /a is an array; name one element, as in accel[0]"),
        ("accel[2]", [1.0, 2.0], "accel of /a has 2 elements, so there is no accel[2]"),
        ("accel[0]", 1.0, "accel of /a is not an array of numbers"),
        ("accel[0]", ["fast"], "accel of /a is not an array of numbers"),
        ("accel[0]", [float("nan")], "accel[0] of /a is not set to a finite number"),
        ("acel[0]", None, "/a has no parameter acel; did you mean accel?"),
    ],
)
def test_a_parameter_that_cannot_take_the_input_is_explained(bench, target, value, problem):
    settings = Settings({"control.parameters": [f"a:{target}"]})
    [owner] = create_owners(bench.node, find_targets(bench.node, settings))
    read = Parameter("accel", value=value).get_parameter_value() if value else ParameterValue()
    assert not owner.take([read])
    assert problem in str(owner.misfit(["accel"]))
