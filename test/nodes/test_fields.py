import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from geometry_msgs.msg import PoseArray, Twist
from sensor_msgs.msg import ChannelFloat32, Imu, JointState, PointCloud
from std_msgs import msg as std
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from rcesc_ros.nodes.fields import ElementMissing, Field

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
        (JointState, "position[-1]", "has no"),
        (JointState, "position[knee", "is not a field"),
        (std.Float64MultiArray, "data[knee]", "does not name the elements of data"),
        (JointTrajectory, "points[knee].positions[0]", "does not name the elements of points"),
    ],
)
def test_a_path_that_leads_to_no_number_is_explained(message_type, path, problem):
    with pytest.raises(ValueError, match=problem):
        Field("cost.field", message_type, path)


@given(st.permutations(["hip", "knee", "left/ankle.roll", "1"]))
def test_a_joint_is_found_by_name_in_any_order(names):
    values = {"hip": 1.0, "knee": 2.0, "left/ankle.roll": 3.0, "1": 4.0}
    numbers = [values[name] for name in names]
    state = JointState(name=names, effort=numbers)
    trajectory = JointTrajectory(joint_names=names, points=[JointTrajectoryPoint(effort=numbers)])
    for label, value in [("knee", 2.0), ("left/ankle.roll", 3.0), ("'1'", 4.0), ("1", numbers[1])]:
        assert Field("cost.field", JointState, f"effort[{label}]").read(state) == [value]
        nested = Field("cost.field", JointTrajectory, f"points[0].effort[{label}]")
        assert nested.read(trajectory) == [value]


def test_an_element_is_found_by_its_own_name():
    channels = [ChannelFloat32(name="range", values=[1.0]), ChannelFloat32(name="i", values=[2.0])]
    field = Field("cost.field", PointCloud, "channels[i].values[0]")
    assert field.read(PointCloud(channels=channels)) == [2.0]


def test_a_message_about_other_joints_is_told_from_a_bad_sample():
    field = Field("cost.field", JointState, "effort[knee]")
    with pytest.raises(ElementMissing, match="no knee, only 'gripper'"):
        field.read(JointState(name=["gripper"], effort=[1.0]))
    with pytest.raises(ValueError, match="effort has 0 values") as raised:
        field.read(JointState(name=["knee"], position=[1.0]))
    assert not isinstance(raised.value, ElementMissing)
