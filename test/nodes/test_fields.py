import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from geometry_msgs.msg import PoseArray, Twist
from sensor_msgs.msg import Imu, JointState
from std_msgs import msg as std

from rcesc_ros.nodes.fields import Field

KINDS = ["Float32", "Float64", *(f"{u}Int{bits}" for u in ("", "U") for bits in (8, 16, 32, 64))]


@pytest.mark.parametrize("kind", KINDS)
def test_every_numeric_std_msgs_type_can_be_read_and_written(kind):
    for name, count in [(kind, 1), (f"{kind}MultiArray", 2)]:
        message = getattr(std, name)()
        field = Field("control.fields", type(message), "data")
        _, greatest = field.writable_range(-float("inf"), 7.0)
        field.write(message, [greatest] * count)
        assert field.read(message) == [7.0] * count


def test_bytes_and_booleans_can_be_read():
    for message in (
        std.Byte(data=b"\x01"),
        std.ByteMultiArray(data=[b"\x01"]),
        std.Bool(data=True),
    ):
        assert Field("cost.field", type(message), "data").read(message) == [1.0]


@pytest.mark.parametrize(
    "message, path",
    [
        (JointState(), "effort[2]"),
        (PoseArray(), "poses[1].position.y"),
        (Imu(), "orientation_covariance[8]"),
    ],
)
def test_what_is_written_into_an_array_is_read_back(message, path):
    field = Field("control.fields", type(message), path)
    field.write(message, [2.5])
    assert field.read(message) == [2.5]


def test_an_array_that_is_too_short_is_a_bad_sample():
    with pytest.raises(ValueError, match="effort has 1 values"):
        Field("cost.field", JointState, "effort[2]").read(JointState(effort=[1.0]))


@pytest.mark.parametrize(
    "message_type, path, problem",
    [
        (Twist, "linear", "not a number; it has x, y, z"),
        (Twist, "liner.x", "did you mean linear"),
        (Twist, "linear.x.y", "without fields"),
        (Twist, "linear[0]", r"has no linear\[0\]"),
        (PoseArray, "poses.position.x", r"needs an \[index\]"),
        (Imu, "orientation_covariance[9]", "has no"),
        (JointState, "name[0]", "is a string"),
    ],
)
def test_a_path_that_leads_to_no_number_is_explained(message_type, path, problem):
    with pytest.raises(ValueError, match=problem):
        Field("cost.field", message_type, path)
