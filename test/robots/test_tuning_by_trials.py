"""The examples that are tuned by trials, from their files alone."""

import importlib.util
import json
import sys

import numpy as np
import pytest
from support import ROOT

from rcesc_ros.files.log_reader import read_log

EXAMPLES = ROOT / "examples"


def tune(bench, example, changes):
    """Return the controller once it has its result, with that result."""
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import String

    results, latched = [], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    topic = bench.node.create_subscription(
        String, "/rcesc_controller/result", results.append, latched
    )
    overrides = [part for name, value in changes.items() for part in ("-p", f"{name}:={value}")]
    controller = bench.start(
        "controller", {}, "--params-file", EXAMPLES / f"{example}.yaml", *overrides
    )
    result = json.loads(bench.wait_for(lambda: results, patience=180)[0].data)
    bench.node.destroy_subscription(topic)
    controller.stop()
    return controller, result


def cost_of_a_step(bench):
    """Work out mujoco_servo.yaml's cost without this package."""
    from sensor_msgs.msg import JointState
    from std_srvs.srv import Trigger

    def stamp(message):
        return message.header.stamp.sec, message.header.stamp.nanosec

    states, goals = (bench.listen(f"/joint_{name}", JointState) for name in ("states", "goals"))
    step = bench.node.create_client(Trigger, "/step")
    bench.wait_for(lambda: states and goals and step.service_is_ready())
    step.call_async(Trigger.Request())
    goal = bench.wait_for(lambda: next((goal for goal in goals if goal.position[0]), None))
    bench.wait_for(lambda: sum(stamp(state) >= stamp(goal) for state in states) >= 70)
    states = [state for state in states if stamp(state) >= stamp(goal)][:70]
    errors = np.array([state.position for state in states]) - goal.position
    torques = np.array([state.effort for state in states])
    rates = np.sum(1000 * errors**2 + 0.2 * torques**2, axis=1)
    return 0.01 * np.sum(rates[1:] + rates[:-1]) / 2


@pytest.mark.skipif(not importlib.util.find_spec("mujoco"), reason="needs mujoco")
def test_the_arm_started_anew_with_its_tuned_gains_has_the_same_cost(bench):
    arm = bench.run(sys.executable, EXAMPLES / "mujoco_servo.py")
    _, result = tune(bench, "mujoco_servo", {"budget": 12, "log_file": "steps.csv"})
    arm.stop()
    log = read_log(bench.folder / "steps.csv")
    is_best = log.is_shot & np.isclose(log.control, list(result["x"].values())).all(axis=1)
    first, tuned = log.cost[log.is_shot][0, 0], log.cost[is_best][-1, 0]
    assert tuned < 0.9 * first
    bench.run(
        sys.executable, EXAMPLES / "mujoco_servo.py", "--ros-args", "--params-file", "gains.yaml"
    )
    # A trial may also count the 10 ms in which the goal moves, which are worth about 2.
    assert cost_of_a_step(bench) == pytest.approx(tuned, abs=3.5)


@pytest.mark.skipif(not importlib.util.find_spec("test_msgs"), reason="needs test_msgs")
def test_the_vehicle_gets_past_laps_that_abort_on_simulated_time(bench):
    bench.run(sys.executable, EXAMPLES / "lap_vehicle.py")
    too_fast = {"control.initial": [2.2, 0.7, 4.0], "budget": 8, "start_paused": False}
    controller, result = tune(bench, "lap_vehicle", too_fast)
    assert "trial 1 failed: /follow_lap was aborted" in controller.output
    log = read_log(bench.folder / "laps.csv")
    assert log.is_shot.sum() == result["nfev"] == 8
    is_best = log.is_shot & np.isclose(log.control, list(result["x"].values())).all(axis=1)
    # The track is 15 m long, and a lap takes a tenth of this on the wall's clock.
    assert log.cost[is_best][-1, 0] > 14 / result["x"]["follower:speed"]
