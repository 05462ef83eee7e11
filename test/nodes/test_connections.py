"""Any driver's messages, in and out."""

import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from geometry_msgs.msg import TwistStamped, WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs import msg as std
from support import ROOT
from support.bench import bowl

from rcesc_ros import create_controller

FAST = {"sample_time": 0.05}


def keep_publishing(bench, message, topic="/cost", quality=10):
    publisher = bench.node.create_publisher(type(message), topic, quality)
    bench.node.create_timer(0.01, lambda: publisher.publish(message))


@pytest.mark.parametrize(
    "message, quality, parameters, cost",
    [
        (std.Int16(data=-3), 10, {}, [-3]),
        (std.Float32(data=2.5), qos_profile_sensor_data, {}, [2.5]),
        (std.UInt8MultiArray(data=[1, 2]), 10, {"cost.size": 2}, [1, 2]),
        (JointState(effort=[1.0, 2.0, 7.0]), 10, {"cost.field": "effort[2]"}, [7]),
    ],
)
def test_the_cost_takes_its_type_from_the_publisher(bench, message, quality, parameters, cost):
    used = bench.listen("/rcesc_controller/cost")
    bench.listen("/control")
    keep_publishing(bench, message, quality=quality)
    bench.start("controller", FAST | parameters)
    assert list(bench.wait_for(lambda: used)[0].data) == cost


def test_a_force_goes_in_and_a_stamped_twist_comes_out(bench):
    force = WrenchStamped()
    force.wrench.force.z = 4.0
    keep_publishing(bench, force, "/wrist")
    twists, used = bench.listen("/cmd_vel", TwistStamped), bench.listen("/rcesc_controller/cost")
    wiring = {"cost.topic": "wrist", "cost.field": "wrench.force.z", "control.topic": "cmd_vel"}
    wiring["control.type"] = "geometry_msgs/TwistStamped"
    wiring["control.fields"] = ["twist.linear.x", "twist.angular.z"]
    bench.start("controller", FAST | wiring | {"control.initial": [1, 2], "start_paused": True})
    message = bench.wait_for(lambda: twists)[0]
    assert (message.twist.linear.x, message.twist.linear.y, message.twist.angular.z) == (1, 0, 2)
    assert message.header.stamp.sec > 0
    bench.call("resume")
    assert list(bench.wait_for(lambda: used)[0].data) == [4]


@pytest.mark.parametrize(
    "message_type, low, high",
    [(std.Float64, -0.1, 0.1), (std.Float32, -0.1, 0.1), (std.Int8, -1.7, 1.7)],
)
def test_a_scalar_control_stays_within_its_bounds_after_rounding(bench, message_type, low, high):
    controls = bench.listen("/control", message_type)
    keep_publishing(bench, std.Float64(data=0.0))
    output = {"control.type": f"std_msgs/msg/{message_type.__name__}"}
    search = {"method": "esc", "esc.amplitude": 5, "control.min": low, "control.max": high}
    bench.start("controller", FAST | output | search)
    bench.wait_for(lambda: {np.sign(m.data) for m in controls} >= {-1, 1})
    assert all(low <= message.data <= high for message in controls)


def test_each_message_is_one_step_and_the_monitors_show_it(bench):
    names = ["cost", "control", "dither", "estimate", "gradient", "coefficients"]
    shown = {name: bench.listen(f"/rcesc_controller/{name}") for name in names}
    states = bench.listen("/rcesc_controller/state", std.String)
    controls = bench.listen("/control")
    publisher = bench.node.create_publisher(std.Float64, "/cost", 10)
    settings = {"trigger": "message", "control.initial": [0.0, 0.0], "cost.timeout": float("inf")}
    bench.start("controller", settings)
    bench.wait_for(lambda: controls and states and publisher.get_subscription_count())
    # The node counts the monitors' subscribers before each of its regular reports.
    bench.catch_up()
    bench.fresh_status()
    assert list(controls[0].data) == [0, 0]
    twin, before = create_controller(settings), len(controls)
    for _ in range(20):
        cost = bowl(1, 2)(twin.control)
        publisher.publish(std.Float64(data=cost))
        assert list(bench.wait_for_more(controls, 1)[0].data) == list(twin.step(cost))
    bench.spin(1.2)
    bench.catch_up()
    assert len(controls) == before + 20
    assert list(shown.pop("cost")[-1].data) == [cost]
    for name, messages in shown.items():
        assert list(messages[-1].data) == list(getattr(twin, name)), name
    assert states[-1].data == "seeking"


def test_a_tick_without_a_fresh_cost_repeats_the_control(bench):
    controls = bench.listen("/control")
    publisher = bench.node.create_publisher(std.Float64, "/cost", 10)
    settings = FAST | {"dither.phase": 1.0, "cost.timeout": float("inf")}
    controller = bench.start("controller", settings)
    controller.wait_for_output("waiting for a cost on /cost")
    bench.wait_for(publisher.get_subscription_count)
    assert {m.data[0] for m in bench.wait_for_more(controls, 20)} == {0}
    publisher.publish(std.Float64(data=1.0))
    bench.wait_for(lambda: controls[-1].data[0] != 0)
    expected = create_controller(settings).step(1.0)[0]
    assert {m.data[0] for m in bench.wait_for_more(controls, 10)} == {expected}


def test_the_median_after_a_settling_time_ignores_spikes(bench):
    samples = iter([3.0, 3.0, 3.0, 3.0, 900.0] * 100_000)
    bench.rig(lambda control: next(samples))
    used = bench.listen("/rcesc_controller/cost")
    sampling = {"sample_time": 0.4, "cost.settling_time": 0.1, "cost.statistic": "median"}
    bench.start("controller", sampling)
    assert [m.data[0] for m in bench.wait_for_more(used, 6)].count(3.0) >= 5


def test_two_rigs_in_two_namespaces_each_find_their_own_optimum(bench):
    rigs = {
        "/left": bench.rig(bowl(0.5, 0.5), "/left", period=None),
        "/right": bench.rig(bowl(-0.5, 0), "/right", period=None),
    }
    for namespace in rigs:
        shipped = ["--params-file", ROOT / "config" / "hardware.yaml", "-p", "sample_time:=0.03"]
        shipped += ["-p", "trigger:=message"]
        bench.start("controller", {}, *shipped, "-r", f"__ns:={namespace}", "-r", "__node:=tuner")

    def holds_near(namespace, optimum):
        is_holding = bench.status(f"{namespace}/tuner")["state"] == "holding"
        return is_holding and bowl(*optimum)(rigs[namespace].controls[-1]) < 0.01

    bench.wait_for(lambda: holds_near("/left", (0.5, 0.5)) and holds_near("/right", (-0.5, 0)))


@pytest.mark.slow
def test_the_gain_tuning_example_stills_the_joint(bench):
    used = bench.listen("/rcesc_controller/cost")
    bench.start("controller", {}, "--params-file", ROOT / "examples" / "shaky_joint.yaml")
    bench.run(sys.executable, ROOT / "examples" / "shaky_joint.py")
    bench.wait_for(lambda: len(used) > 5 and all(sum(m.data) < 0.01 for m in used[-5:]), 150)
    assert max(sum(message.data) for message in used) > 1


def test_the_template_keeps_the_other_joints_of_a_named_control_where_they_are(bench):
    commands = bench.listen("/control", JointState)
    keep_publishing(bench, std.Float64(data=1.0))
    knee = {"control.type": "sensor_msgs/msg/JointState", "control.fields": "position[knee]"}
    knee["control.template"] = "{name: [hip, knee, ankle], position: [0.5, 0, -0.25]}"
    controller = bench.start("controller", FAST | knee | {"method": "esc", "control.safe": 2})
    bench.wait_for_steps(3)
    assert controller.stop() == 0 and "control.template" not in controller.output
    bench.wait_for(lambda: commands[-1].position[1] == 2)
    assert {(*m.name, *m.position[::2]) for m in commands} == {("hip", "knee", "ankle", 0.5, -0.25)}
    assert len({m.position[1] for m in commands}) > 3
