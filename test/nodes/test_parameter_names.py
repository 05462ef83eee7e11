"""With `control.node`, an entry is first a whole name there, as it always was in release 0.2.0."""

import math

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from support.drivers import Servo
from support.processes import PATIENCE

from rcesc_ros.files.parameter_file import ParameterFile

ESC = {"method": "esc", "sample_time": 0.05, "esc.amplitude": 1, "cost.timeout": math.inf}
ESC |= {"control.node": "servo", "control.min": 0, "control.max": 30}


def test_whole_names_win_and_load_from_the_result(bench):
    names = ["pid:kp", "taps[0]", "taps", "lead lag:zero", "k[-1]", "servo:taps"]
    servo = Servo(bench, {name: 5.0 + place for place, name in enumerate(names)})
    namesake = bench.add_node("pid")
    namesake.declare_parameter("kp", 20.0)
    ending = {"control.parameters": names, "budget": 8, "result_file": "tuned.yaml"}
    controller = bench.start("controller", ESC | ending)
    bench.wait_for(lambda: "result: the best setting is pid:kp = " in controller.output)
    assert servo.accepted[0] == [5, 6, 7, 8, 9, 10]
    assert all(len(set(values)) > 1 for values in zip(*servo.accepted))
    assert namesake.get_parameter("kp").value == 20
    path = bench.folder / "tuned.yaml"
    fresh = bench.add_node("servo", cli_args=["--ros-args", "--params-file", str(path)])
    assert [fresh.declare_parameter(name, 0.0).value for name in names] == servo.gains
    assert ParameterFile(path).values_for("/servo") == dict(zip(names, servo.gains))


def test_the_other_entries_are_nodes_and_elements(bench):
    servo = Servo(bench, {"pid:kp": 5.0, "taps": [6.0, 7.0]})
    other = bench.add_node("pid")
    other.declare_parameter("kd", 20.0)
    ending = {"control.parameters": ["pid:kp", "taps[1]", "pid:kd"], "budget": 8}
    controller = bench.start("controller", ESC | ending | {"result_file": "tuned.yaml"})
    bench.wait_for(lambda: "result: " in controller.output)
    taps = [list(taps) for _, taps in servo.accepted]
    kept, tuned = map(set, zip(*taps))
    assert taps[0] == [6, 7] and kept == {6} and len(tuned) > 1
    result = ParameterFile(bench.folder / "tuned.yaml")
    assert result.values_for("/servo") == {"pid:kp": servo.gains[0], "taps": taps[-1]}
    assert result.values_for("/pid") == {"kd": other.get_parameter("kd").value}


def test_a_whole_name_that_is_declared_late_is_waited_for(bench):
    def note(request, response):
        asked.append(request)
        return answer(request, response)

    servo, asked = Servo(bench, {}), []
    [listing] = [s for s in servo.node.services if s.srv_name.endswith("/list_parameters")]
    answer, listing.callback = listing.callback, note
    late = {"control.parameters": "pid:kp", "control.write_timeout": PATIENCE}
    bench.start("controller", ESC | late)
    bench.wait_for_more(asked, 2)
    servo.node.declare_parameter("pid:kp", 5.0)
    bench.wait_for(lambda: servo.node.get_parameter("pid:kp").value != 5)


def test_a_node_that_starts_late_is_waited_for_and_a_slip_is_suggested(bench):
    Servo(bench, {"pid:kp": 5.0})
    late = {"control.parameters": "pid:kd", "control.write_timeout": 0.5}
    controller = bench.start("controller", ESC | late)
    bench.wait_for_message("the parameters of /pid")
    assert "/servo has no parameter pid:kd; did you mean pid:kp?" in controller.output
    other = bench.add_node("pid")
    other.declare_parameter("kd", 20.0)
    bench.wait_for(lambda: other.get_parameter("kd").value != 20)


@pytest.mark.parametrize(
    ("names", "problem"),
    [
        (["kp", "servo:kp"], "names the same target twice"),
        (["kp", "kp[0]"], "takes kp both for a number and for an array"),
        (["k[-1]"], "/servo has no parameter k[-1]"),
        (["taps[0]"], "/servo has no parameter taps"),
    ],
)
def test_entries_that_fit_in_neither_way_stop_the_node_before_a_write(bench, names, problem):
    servo = Servo(bench, {"kp": 5.0})
    quick = {"control.parameters": names, "control.write_timeout": 0.5, "control.safe": 0}
    controller = bench.start("controller", ESC | quick)
    bench.wait_for(lambda: not controller.is_running)
    assert controller.wait() == 2 and f"control.parameters: {problem}" in controller.output
    assert not servo.accepted
