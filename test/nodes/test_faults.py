"""What the real node does when the rig misbehaves."""

import math
import signal
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from support import ROOT
from support.bench import bowl
from support.drivers import Servo

BOUNDS = {"control.min": [-1.0, -1.0], "control.max": [1.0, 1.0]}
AUTO = {"method": "rcesc_auto", "sample_time": 0.04} | BOUNDS
ESC = {"method": "esc", "sample_time": 0.04, "esc.amplitude": 0.05} | BOUNDS
SAFE = [-0.9, 0.9]


def test_bad_costs_are_dropped_with_a_throttled_warning(bench):
    controls = bench.listen("/control")
    publisher = bench.node.create_publisher(Float64MultiArray, "/cost", 10)
    controller = bench.start("controller", ESC | {"trigger": "message", "cost.timeout": math.inf})
    bench.wait_for(lambda: controls and publisher.get_subscription_count())
    bench.catch_up()
    for data in [[math.nan], [math.inf], [-math.inf], [], [1.0, 2.0], [1e308]] * 3:
        publisher.publish(Float64MultiArray(data=data))
        assert list(bench.wait_for_more(controls, 1)[0].data) == [0, 0]
    bench.wait_for(lambda: bench.status().get("rejected_samples") == "18")
    assert bench.status()["steps"] == "0"
    assert 1 <= controller.output.count("dropped a message") <= 3
    for _ in range(1500):
        publisher.publish(Float64MultiArray(data=[bowl(0.3, -0.2)(controls[-1].data)]))
        bench.wait_for_more(controls, 1)
    assert list(controls[-1].data) == pytest.approx([0.3, -0.2], abs=0.1)


@pytest.mark.parametrize("safe", [SAFE, None])
def test_silence_stops_the_learning_and_the_way_back_is_smooth(bench, safe):
    rig = bench.rig(bowl(0.3, -0.2))
    fault = {"cost.timeout": 1.5} | ({"control.safe": safe} if safe else {})
    controller = bench.start("controller", ESC | fault)
    bench.wait_for(
        lambda: bench.status()["state"] == "seeking" and int(bench.status()["steps"]) > 5
    )
    rig.cost = None
    bench.spin(0.5)
    bench.catch_up()
    held = rig.controls[-1]
    bench.wait_for_state("timeout")
    assert bench.status()["level"] == DiagnosticStatus.ERROR
    assert "no usable cost on /cost" in controller.output
    steps = bench.status()["steps"]
    assert bench.fresh_status()["steps"] == steps
    assert rig.controls[-1] == (safe or held)
    rig.cost = bowl(0.3, -0.2)
    way_back = np.array([rig.controls[-1], *bench.wait_for_more(rig.controls, 30)])
    assert abs(np.diff(way_back, axis=0)).max() < 0.25
    bench.wait_for_state("seeking")


def test_a_driver_may_start_late_be_killed_and_restart(bench):
    controls = bench.listen("/control")
    # This driver reports no position, so a step must outlast the delays of a busy machine.
    controller = bench.start("controller", AUTO | {"sample_time": 0.15, "control.safe": SAFE})
    controller.wait_for_output("waiting for a cost on /cost")
    driver = bench.run(sys.executable, ROOT / "examples" / "toy_driver.py")
    # The search can be over before this process has discovered /diagnostics, so read the log.
    controller.wait_for_output("seeking")
    driver.stop(signal.SIGKILL)
    bench.wait_for(lambda: controls and list(controls[-1].data) == SAFE)
    bench.run(sys.executable, ROOT / "examples" / "toy_driver.py")
    bench.wait_for(
        lambda: bench.status()["state"] == "holding" and bowl(0.4, -0.3)(controls[-1].data) < 0.01,
        120,
    )
    assert all(abs(u) <= 1 for message in controls for u in message.data)


def test_a_clock_that_pauses_crawls_or_jumps_is_followed(bench):
    rig, used = bench.rig(bowl(0.3, -0.2)), bench.listen("/rcesc_controller/cost")
    publisher = bench.node.create_publisher(Clock, "/clock", 10)
    clock = {"now": 1000.0, "stride": 0.5}

    def tick():
        clock["now"] += clock["stride"]
        publisher.publish(Clock(clock=Time(seconds=clock["now"]).to_msg()))

    bench.node.create_timer(0.02, tick)
    slow = {"sample_time": 1, "cost.timeout": 100, "use_sim_time": True, "control.safe": SAFE}
    controller = bench.start("controller", ESC | slow)
    bench.wait_for_more(used, 5)

    clock["stride"] = 0.0
    bench.wait_for(lambda: "/clock stands still" in bench.status()["message"])
    bench.take_queued()
    steps = len(used)
    bench.spin(0.5)
    assert len(used) == steps

    clock["stride"], started = 0.05, clock["now"]
    bench.wait_for_more(used, 3)
    assert clock["now"] - started >= 2

    for jump in (5000.0, -5900.0):
        bench.catch_up()
        clock["now"] += jump
        clock["stride"], steps, started = 0.25, len(used), clock["now"]
        bench.wait_for_more(used, 6)
        assert len(used) - steps <= clock["now"] - started + 3
    assert SAFE not in rig.controls
    assert "timeout" not in controller.output


def test_a_diverging_search_is_reported_and_made_safe(bench):
    controls = bench.listen("/control")
    publisher = bench.node.create_publisher(Float64MultiArray, "/cost", 10)
    wild = {"rcac.structure": "i", "rcac.initial_covariance": 1e4, "rcac.control_weight": 0}
    wild |= {"cost.normalization": 0, "trigger": "message", "cost.timeout": math.inf}
    controller = bench.start("controller", wild | {"control.safe": 0.25})
    bench.wait_for(lambda: controls and publisher.get_subscription_count())
    bench.catch_up()
    for _ in range(200):
        publisher.publish(Float64MultiArray(data=[bowl(1)(controls[-1].data) + 5]))
        bench.wait_for_more(controls, 1)
    bench.wait_for_state("diverged")
    assert list(controls[-1].data) == [0.25]
    assert "diverged" in controller.output
    assert bench.call("reset").success
    bench.wait_for(lambda: list(controls[-1].data) == [0])
    bench.wait_for_state("seeking")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_delivers_the_safe_control(bench, number):
    rig = bench.rig(bowl(0.3, -0.2))
    controller = bench.start("controller", ESC | {"control.safe": SAFE, "cost.timeout": math.inf})
    bench.wait_for_state("seeking")
    while controller.is_running:
        controller.send(number)
        bench.spin(0.02)
    assert controller.wait() == 0
    bench.wait_for(lambda: SAFE in rig.controls)
    bench.take_queued()
    assert rig.controls[-1] == SAFE
    assert "Traceback" not in controller.output


def start_tuning(bench):
    servo = Servo(bench, {"kp": 0.0, "kd": 0.0})
    gains = {"control.node": "servo", "control.parameters": ["kp", "kd"]}
    servo.controller = bench.start("controller", ESC | gains | {"control.safe": SAFE})
    bench.wait_for_state("seeking")
    return servo


def test_a_refused_write_is_a_fault_and_is_not_learnt_from(bench):
    servo = start_tuning(bench)
    servo.refuses = True
    bench.wait_for_state("write_fault")
    assert "locked by the operator" in bench.status()["message"]
    steps = bench.status()["steps"]
    assert bench.fresh_status()["steps"] == steps
    servo.refuses = False
    assert bench.wait_for_more(servo.accepted, 1)[0] == SAFE
    bench.wait_for_state("seeking")
    servo.controller.send(signal.SIGTERM)
    bench.wait_for(lambda: not servo.controller.is_running)
    assert (servo.controller.wait(), servo.accepted[-1]) == (0, SAFE)


def test_an_unanswered_write_is_a_fault_and_is_not_learnt_from(bench):
    servo = start_tuning(bench)
    bench.freeze(servo.node)
    bench.wait_for_state("write_fault")
    assert "/servo did not answer" in bench.status()["message"]
    steps = bench.status()["steps"]
    assert bench.fresh_status()["steps"] == steps
    bench.thaw(servo.node)
    bench.wait_for_state("seeking")
