"""Limits on other signals, failed shots and warm starts, on the real node."""

import math

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, Float64MultiArray
from support.bench import bowl

from rcesc_ros.files.log_reader import read_log

BOUNDED = {"sample_time": 0.04, "control.min": -1, "control.max": 1}
ESC = BOUNDED | {"method": "esc", "esc.amplitude": 0.05, "esc.gain": 1, "esc.high_pass": 10}
AUTO = BOUNDED | {"method": "rcesc_auto", "cost.timeout": math.inf}


def test_signals_from_two_topics_are_limited_and_a_nan_one_is_a_fault(bench):
    rig, coil = bench.rig(bowl(0.9)), {"offset": 50.0}
    heat = bench.node.create_publisher(Temperature, "/coil", 10)
    force = bench.node.create_publisher(WrenchStamped, "/wrist", 10)

    def measure():
        u = rig.controls[-1][0] if rig.controls else 0.0
        heat.publish(Temperature(temperature=coil["offset"] + 50 * u))
        force.publish(WrenchStamped())

    bench.node.create_timer(0.01, measure)
    limits = {"constraint.topic": ["wrist", "coil"], "constraint.max": [1.0, 60.0]}
    limits["constraint.field"] = ["wrench.force.z", "temperature"]
    faults = {"control.safe": -1, "cost.timeout": 1.5, "log_file": "run.csv"}
    controller = bench.start("controller", ESC | limits | faults)
    bench.wait_for_message("temperature rose above its maximum of 60")
    assert (bench.status()["state"], bench.status()["level"]) == ("blocked", DiagnosticStatus.WARN)
    bench.wait_for(lambda: rig.controls[-1][0] <= 0.2)
    coil["offset"] = math.nan
    bench.wait_for_message("no usable limited signal on /coil")
    bench.wait_for(lambda: rig.controls[-1] == [-1])
    controller.stop()
    log = read_log(bench.folder / "run.csv")
    signals = log.signals[log.is_shot]
    assert not signals[:, 0].any() and signals[:, 1].max() > 60


def test_failed_shots_are_no_fault_until_every_shot_fails(bench):
    rig = bench.rig(lambda u: math.nan if u[0] > 0.2 else bowl(0.9)(u))
    avoid = {"cost.on_invalid": "avoid", "cost.timeout": 1.0, "control.safe": -1}
    controller = bench.start("controller", ESC | avoid)
    bench.wait_for(lambda: int(bench.status().get("failed_shots", 0)) >= 3)
    # On a busy host, finding the rig may itself take longer than the timeout.
    first_probe = next(index for index, control in enumerate(rig.controls) if control[0] > 0)
    assert [-1] not in rig.controls[first_probe:] and "dropped" not in controller.output
    rig.cost = lambda u: math.nan
    bench.wait_for_state("timeout")


def test_a_warm_start_begins_at_the_end_of_an_earlier_run(bench, rcesc):
    auto = BOUNDED | {"method": "rcesc_auto"}
    (bench.folder / "plant.py").write_text("def cost(u):\n    return (u[0] - 0.6) ** 2\n")
    options = [part for name, value in auto.items() for part in ("-p", f"{name}:={value}")]
    options += ["--plant", "plant.py:cost", "--duration", 5, "--log", "run.csv", "--no-figure"]
    (bench.folder / "rig.yaml").write_text("/**:\n  ros__parameters:\n    maximize: false\n")
    assert rcesc("simulate", "rig.yaml", *options)[0] == 0
    rig = bench.rig(bowl(0.6))
    controller = bench.start("controller", auto | {"auto.warm_start": "run.csv"})
    assert bench.wait_for(lambda: rig.controls)[0] == pytest.approx([0.6], abs=0.02)
    assert "learnt from" in controller.output


def add_signal(bench, rig, value):
    """Publish `rig.signal(control)` on /constraint, unless that is None."""
    publisher, rig.signal = bench.node.create_publisher(Float64, "/constraint", 10), value

    def measure():
        if rig.signal and rig.controls:
            publisher.publish(Float64(data=float(rig.signal(rig.controls[-1]))))

    bench.node.create_timer(0.01, measure)


def test_a_signal_is_waited_for_and_its_silence_is_a_fault(bench):
    rig = bench.rig(bowl(0.3))
    add_signal(bench, rig, None)
    bench.start("controller", ESC | {"constraint.max": 1, "cost.timeout": 1.0})
    bench.wait_for_message("waiting for a limited signal on /constraint")
    assert bench.fresh_status()["steps"] == "0"
    rig.signal = lambda u: 0.0
    bench.wait_for_steps(3)
    rig.signal = None
    bench.wait_for_message("no usable limited signal on /constraint")
    steps = bench.status()["steps"]
    assert (bench.fresh_status()["steps"], bench.status()["state"]) == (steps, "timeout")
    rig.signal = lambda u: 0.0
    bench.wait_for_steps(3)


def test_rcesc_waits_at_a_forbidden_start_and_reports_a_retreat(bench):
    rig = bench.rig(bowl(0.9))
    add_signal(bench, rig, lambda u: 1.0)
    settings = BOUNDED | {"method": "rcesc", "constraint.max": 0.3, "constraint.names": "heat"}
    controller = bench.start("controller", settings | {"cost.timeout": math.inf})
    bench.wait_for_message("heat rose above its maximum of 0.3 at the start")
    assert {u for [u] in rig.controls} == {0}
    rig.signal = lambda u: abs(u[0])
    bench.wait_for_message("retreated to the last allowed control")
    bench.wait_for_steps(3)
    [held] = {u for [u] in bench.wait_for_more(rig.controls, 10)}
    assert abs(held) <= 0.3 and "retreated to the last allowed control" in controller.output


def test_rcesc_auto_says_that_it_seeks_an_allowed_point_and_holds_at_one(bench):
    rig = bench.rig(bowl(0.9))
    add_signal(bench, rig, lambda u: u[0])
    limited = {"constraint.max": 0.2, "control.initial": 0.8, "control.max_rate": 1}
    controller = bench.start("controller", AUTO | limited)
    bench.wait_for(lambda: "seeking one that is allowed" in controller.output)
    bench.wait_for(lambda: bench.status()["state"] == "holding" and rig.controls[-1][0] <= 0.2)
    bench.wait_for_steps(2)
    bench.take_queued()
    assert rig.controls[-1][0] > 0.1 and "allowed" not in bench.fresh_status()["message"]
    rig.signal = lambda u: u[0] + 0.3
    bench.wait_for(lambda: bench.status()["state"] == "holding" and rig.controls[-1][0] <= -0.1)


def test_eight_signals_in_one_array_each_have_their_own_limits(bench):
    rig = bench.rig(bowl(-0.9))
    publisher = bench.node.create_publisher(Float64MultiArray, "/constraint", 10)

    def measure():
        u = rig.controls[-1][0] if rig.controls else 0.0
        publisher.publish(Float64MultiArray(data=[index + u for index in range(8)]))

    bench.node.create_timer(0.01, measure)
    limits = {"constraint.min": [-math.inf] * 7 + [6.8], "constraint.names": list("abcdefgh")}
    limits["constraint.max"] = [index + 0.5 for index in range(8)]
    bench.start("controller", ESC | limits | {"cost.timeout": math.inf})
    bench.wait_for_message("h fell below its minimum of 6.8")
    bench.wait_for(lambda: rig.controls[-1][0] >= -0.2)
