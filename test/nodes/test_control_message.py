import math

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from rclpy.clock import Clock
from rclpy.serialization import deserialize_message, serialize_message

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.control_message import ControlMessage, check_control_message

ARRAY = "std_msgs/Float64MultiArray"
JOINTS = "sensor_msgs/JointState"
TRAJECTORY = "trajectory_msgs/JointTrajectory"
STAMPED = "geometry_msgs/TwistStamped"


def settings(kind, fields, template=None, **control):
    return Settings({"control": {"type": kind, "fields": fields, "template": template, **control}})


def sent(control, *arguments, **options):
    """Return the message as its receiver gets it."""
    message = ControlMessage(settings(*arguments, **options))
    wire = serialize_message(message.holding(control, Clock()))
    return deserialize_message(wire, message.type)


def test_the_template_keeps_the_other_joints_where_they_are():
    assert list(sent([9.0], ARRAY, "data[2]", "data: [1, 2e-1, 0, 4]").data) == [1, 0.2, 9, 4]


def test_a_named_joint_takes_its_place_in_the_template():
    message = sent([9.0], JOINTS, "position[on]", "{name: [1, on, hip], position: [1, 2, .nan]}")
    assert (message.name, list(message.position[:2])) == (["1", "on", "hip"], [1, 9])
    assert math.isnan(message.position[2])


def test_without_a_template_only_the_named_joints_are_sent():
    message = sent([1.0, 2.0], JOINTS, ["position[knee]", "position[hip]"])
    assert (message.name, list(message.position)) == (["knee", "hip"], [1, 2])


def test_a_trajectory_starts_on_arrival():
    template = "points: [{time_from_start: {nanosec: 2e8}}]"
    message = sent([1.0], TRAJECTORY, "points[0].positions[knee]", template)
    assert (message.joint_names, list(message.points[0].positions)) == (["knee"], [1])
    assert (message.header.stamp.sec, message.points[0].time_from_start.nanosec) == (0, 2 * 10**8)


@pytest.mark.parametrize(
    "template, is_stamped",
    [
        (None, True),
        ("header: auto", True),
        ("header: {frame_id: base}", True),
        ("header: {stamp: now}", True),
        ("header: {stamp: {sec: 0}}", False),
    ],
)
def test_a_header_is_stamped_unless_the_template_fixes_it(template, is_stamped):
    assert bool(sent([1.0], STAMPED, "twist.linear.x", template).header.stamp.sec) == is_stamped


@pytest.mark.parametrize("kind", ["std_msgs/Float32", "std_msgs/Int16"])
def test_rounding_does_not_pull_a_safe_control_into_the_bounds(kind):
    assert sent([0.0], kind, "data", min=10, max=20, safe=0).data == 0


def test_rounding_keeps_the_bounds():
    assert sent([10.4], "std_msgs/Int16", "data", min=10.4, max=20).data == 11


def test_a_safe_control_that_the_field_cannot_hold_is_refused():
    with pytest.raises(ValueError, match=r"control\.safe: data, a uint8, cannot hold -1"):
        ControlMessage(settings("std_msgs/UInt8", "data", min=10, max=20, safe=-1))


@pytest.mark.parametrize(
    "kind, fields, template, warning",
    [
        (ARRAY, "data[2]", None, "zero to data[0], data[1]; set control.template"),
        (ARRAY, "data[2]", "data: [1]", "zero to data[1];"),
        (JOINTS, "position[knee]", "name: [knee, hip]", "zero to position[hip];"),
        (JOINTS, ["position[a]", "effort[b]"], None, "zero to position[b], effort[a];"),
        ("geometry_msgs/PoseStamped", "pose.position.x", None, "pose.position.y"),
        (TRAJECTORY, "points[0].positions[knee]", None, "each move is a jump"),
        (TRAJECTORY, "points[0].positions", None, "without joint_names"),
    ],
)
def test_what_nobody_asked_for_is_warned_of(kind, fields, template, warning):
    assert warning in check_control_message(settings(kind, fields, template))[0]


@pytest.mark.parametrize(
    "kind, fields, template",
    [
        (ARRAY, None, None),
        (ARRAY, ["data[1]", "data[0]"], None),
        (ARRAY, "data[2]", "data: [0, 0, 0]"),
        (STAMPED, "twist.linear.x", None),
        (JOINTS, "position[knee]", None),
        ("geometry_msgs/Point", "x", "{y: 1, z: 0}"),
    ],
)
def test_a_message_that_is_all_asked_for_gets_no_warning(kind, fields, template):
    assert check_control_message(settings(kind, fields, template)) == []


@pytest.mark.parametrize(
    "kind, fields, template, problem",
    [
        ("geometry_msgs/msg/Twsit", "linear.x", None, "did you mean Twist"),
        ("geometry_msgs/msg/Twist", "angular.w", None, "Vector3 has no field w"),
        (ARRAY, "data[0]", "{data: [1, 2}", "is not YAML"),
        (ARRAY, "data[0]", "{data:\N{NO-BREAK SPACE}[1, 2]}", "no-break space"),
        (ARRAY, "data[0]", "[1, 2]", "must give the fields"),
        (ARRAY, "data[0]", "dta: [1]", "did you mean data"),
        (ARRAY, "data[0]", "data: 1", "must be a list"),
        (ARRAY, "data[0]", "data: [one]", r"data\[0\], a double, cannot be 'one'"),
        (ARRAY, "data[0]", "{data: [1], data: [2]}", "given twice"),
        (ARRAY, "data", "data: [1, 2, 3]", "would replace all 3 values"),
        ("std_msgs/UInt8MultiArray", "data[0]", "data: [1, 256]", "cannot be '256'"),
        (JOINTS, "position[kne]", "name: [hip, knee]", "did you mean knee"),
        (
            JOINTS,
            "position[knee]",
            "{name: [hip, knee], position: [1]}",
            "1 values, but name has 2",
        ),
        (JOINTS, "position[knee]", "position: [1, 2]", "2 values, but name has 1"),
        (JOINTS, "position", "name: [hip, knee]", "1 values, but name has 2"),
        (JOINTS, ["position[a]", "position[0]"], None, "is the same as"),
    ],
)
def test_a_message_that_cannot_be_meant_is_refused(kind, fields, template, problem):
    with pytest.raises(ValueError, match=problem):
        check_control_message(settings(kind, fields, template))
