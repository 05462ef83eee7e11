"""Named signals on the real nodes."""

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from support.drivers import Actuator


def test_topics_at_different_rates_make_one_cost_and_a_silent_one_is_named(bench):
    node, speakers = bench.node, {"meter"}
    Actuator(bench).plug_in()
    joints = node.create_publisher(JointState, "/joint_states", 10)
    meter = node.create_publisher(Float64, "/meter", 10)

    def report():
        message = JointState(name=["hip", "knee"], position=[9.0, 2.0], effort=[3.0, -4.0])
        message.header.stamp = node.get_clock().now().to_msg()
        joints.publish(message)

    node.create_timer(0.01, report)
    node.create_timer(0.07, lambda: speakers and meter.publish(Float64(data=5.0)))
    settings = {"method": "esc", "sample_time": 0.2, "cost.timeout": 1.5}
    settings |= {"signals.angle.topic": "joint_states", "signals.angle.field": "position[knee]"}
    settings |= {"signals.efforts.topic": "joint_states", "signals.efforts.field": "effort"}
    settings |= {"signals.goal.topic": "meter"}
    settings["cost.formula"] = "integral((goal - angle)**2) + sum(efforts**2)"
    bench.start("controller", settings)
    assert bench.wait_for_steps(2)[-1] == pytest.approx([9 * 0.2 + 25])
    assert "cannot change" in bench.set_parameters({"signals.goal.topic": "other"}).reason
    speakers.clear()
    bench.wait_for_message("no usable signal goal on /meter")
