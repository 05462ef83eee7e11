#!/usr/bin/env python3
"""A joint that oscillates until its feedback gains, the ROS parameters `kp` and `kd`, are right.

It is the paper's Van der Pol oscillator at ten times the speed. shaky_joint.yaml tunes it.
"""

import contextlib
import time

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState

SPEED, SUBSTEP = 10.0, 0.002


class ShakyJoint(Node):
    def __init__(self) -> None:
        super().__init__("shaky_joint")
        self.declare_parameters("", [("kp", 0.0), ("kd", 0.0)])
        self.position, self.velocity = 1.0, 0.0
        self.simulated_until = time.monotonic()
        self.publisher = self.create_publisher(JointState, "joint_states", 10)
        self.create_timer(0.01, self.advance)

    def advance(self) -> None:
        kp, kd = (self.get_parameter(name).value for name in ("kp", "kd"))
        while self.simulated_until < time.monotonic():
            x, v = self.position, self.velocity
            self.velocity += SUBSTEP * (-kp * x - kd * v - x - (v * v - 1) * v)
            self.position += SUBSTEP * self.velocity
            self.simulated_until += SUBSTEP / SPEED
        state = JointState(name=["joint"], position=[self.position], velocity=[self.velocity])
        self.publisher.publish(state)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(ShakyJoint())
