#!/usr/bin/env python3
"""A two-link arm in MuJoCo, whose encoders have lost their zeros. mujoco_arm.yaml finds them.

It takes positions on `joint_commands`, and publishes `joint_states`, as does its gripper.
It needs `pip install mujoco`.
"""

import contextlib
import random
import sys
import time

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState

try:
    import mujoco
except ImportError:
    sys.exit("mujoco_arm.py needs MuJoCo: pip install mujoco")

JOINTS = ["shoulder", "elbow"]
#: What the encoders read when both links are level, and at the start.
LEVEL, START = (0.25, -0.4), (-0.5, 0.3)
TORQUE_NOISE = 0.002
MODEL = f"""
<mujoco>
  <compiler angle="radian"/>
  <option timestep="0.001" integrator="implicitfast"><flag contact="disable"/></option>
  <default>
    <joint axis="0 -1 0"/>
    <geom type="capsule" size="0.03" fromto="0 0 0 0.3 0 0"/>
  </default>
  <worldbody>
    <body>
      <joint name="shoulder" ref="{LEVEL[0]}"/><geom mass="1"/>
      <body pos="0.3 0 0"><joint name="elbow" ref="{LEVEL[1]}"/><geom mass="1.5"/></body>
    </body>
  </worldbody>
  <actuator>
    <position joint="shoulder" kp="30000" kv="240"/>
    <position joint="elbow" kp="10000" kv="80"/>
  </actuator>
</mujoco>
"""


class Arm(Node):
    def __init__(self) -> None:
        super().__init__("mujoco_arm")
        self.model = mujoco.MjModel.from_xml_string(MODEL)
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:] = self.data.ctrl[:] = START
        self.started_at = time.monotonic()
        self.create_subscription(JointState, "joint_commands", self.command, 10)
        self.publisher = self.create_publisher(JointState, "joint_states", 10)
        self.create_timer(0.01, self.publish_arm)
        self.create_timer(0.05, self.publish_gripper)

    def catch_up(self) -> None:
        while self.data.time < time.monotonic() - self.started_at:
            mujoco.mj_step(self.model, self.data)

    def command(self, message: JointState) -> None:
        self.catch_up()
        for name, position in zip(message.name, message.position):
            if name in JOINTS:
                self.data.ctrl[JOINTS.index(name)] = position

    def publish_arm(self) -> None:
        self.catch_up()
        effort = [random.gauss(torque, TORQUE_NOISE) for torque in self.data.actuator_force]
        state = JointState(name=JOINTS, position=self.data.qpos.tolist(), effort=effort)
        state.velocity = self.data.qvel.tolist()
        state.header.stamp = self.get_clock().now().to_msg()
        self.publisher.publish(state)

    def publish_gripper(self) -> None:
        self.publisher.publish(JointState(name=["finger"], position=[0.02], effort=[40.0]))


if __name__ == "__main__":
    rclpy.init()
    arm = Arm()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(arm)
    shoulder, elbow = arm.data.qpos
    print(f"mujoco_arm stopped at ({shoulder:.3f}, {elbow:.3f}); level is {LEVEL}", flush=True)
