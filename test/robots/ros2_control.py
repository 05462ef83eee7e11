"""Robots that take commands by the rules of ros2_controllers 4.42.1 (Jazzy), and move at once.

The rules are those of ForwardControllersBase::update, JointTrajectoryController::
validate_trajectory_msg and DiffDriveController's subscriber, with default parameters.
"""

import math

from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_system_default
from sensor_msgs.msg import JointState
from std_msgs.msg import Float32, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

JOINTS = ["shoulder", "elbow", "wrist"]


def seconds(time):
    return time.sec + time.nanosec / 1e9


class Robot:
    """`moves` holds the start and every command that was taken; `rejected`, all the others."""

    def __init__(self, node):
        self.node, self.moves, self.rejected = node, [self.START], []
        node.create_subscription(self.TYPE, self.TOPIC, self.take, qos_profile_system_default)
        node.create_timer(0.005, self.publish)

    def take(self, message):
        command = self.read(message)
        if command is None or not all(map(math.isfinite, command)):
            self.rejected.append(message)
        else:
            self.moves.append(command)

    def cost(self):
        return 2 + sum((u - best) ** 2 for u, best in zip(self.moves[-1], self.BEST))

    def stamped(self, message):
        message.header.stamp = self.node.get_clock().now().to_msg()
        return message


class Arm(Robot):
    START, BEST = (0.3, 1.2, 0.0), (-0.1, 0.8, 0.2)

    def __init__(self, node):
        super().__init__(node)
        self.states = node.create_publisher(JointState, "joint_states", 10)
        topic = "force_torque_sensor_broadcaster/wrench"
        self.wrenches = node.create_publisher(WrenchStamped, topic, 10)

    def publish(self):
        # The broadcaster's order is not the controller's, and what is not measured is NaN.
        state = JointState(name=JOINTS[::-1], position=self.moves[-1][::-1], effort=[math.nan] * 3)
        self.states.publish(self.stamped(state))
        wrench = WrenchStamped()
        wrench.wrench.force.z = self.cost()
        self.wrenches.publish(self.stamped(wrench))


class Forward(Arm):
    TYPE, TOPIC = Float64MultiArray, "forward_position_controller/commands"

    def read(self, message):
        return tuple(message.data) if len(message.data) == len(JOINTS) else None


class Trajectory(Arm):
    TYPE, TOPIC = JointTrajectory, "joint_trajectory_controller/joint_trajectory"

    def read(self, message):
        if sorted(message.joint_names) != sorted(JOINTS) or len(message.points) != 1:
            return None
        (point,) = message.points
        start, duration = seconds(message.header.stamp), seconds(point.time_from_start)
        is_late = start and start + duration < self.node.get_clock().now().nanoseconds / 1e9
        sizes = {len(point.positions), len(point.velocities) or 3, len(point.accelerations) or 3}
        # The real controller takes a duration of zero, as a jump.
        if is_late or sizes != {3} or any(point.velocities) or point.effort or not duration:
            return None
        return tuple(point.positions[message.joint_names.index(joint)] for joint in JOINTS)


class DiffDrive(Robot):
    TYPE, TOPIC = TwistStamped, "diff_drive_controller/cmd_vel"
    START, BEST = (0.0, 0.0), (0.3, -0.1)

    def __init__(self, node):
        super().__init__(node)
        #: The controller brakes when the newest of these is 0.5 s old.
        self.stamps = []
        self.odometry = node.create_publisher(Odometry, "diff_drive_controller/odom", 10)
        self.costs = node.create_publisher(Float32, "energy_per_metre", 10)

    def read(self, message):
        self.stamps.append(seconds(message.header.stamp))
        return message.twist.linear.x, message.twist.angular.z

    def publish(self):
        odometry = Odometry()
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = self.moves[-1]
        self.odometry.publish(self.stamped(odometry))
        self.costs.publish(Float32(data=self.cost()))
