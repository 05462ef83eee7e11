#!/usr/bin/env python3
"""A two-link arm in MuJoCo under PD control, whose gains mujoco_servo.yaml tunes by steps.

The parameters `kp` and `kd` hold a gain for each joint. The service `home` puts the arm at rest,
and `step` moves its goals. It publishes `joint_states` and `joint_goals`, and needs MuJoCo.
"""

import contextlib
import sys

import numpy as np
import rclpy
from rclpy.duration import Duration
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

try:
    import mujoco
except ImportError:
    sys.exit("mujoco_servo.py needs MuJoCo: pip install mujoco")

JOINTS, STEP = ["shoulder", "elbow"], (0.3, 0.5)
PERIOD, SUBSTEPS = 0.01, 10
MODEL = f"""
<mujoco>
  <option timestep="{PERIOD / SUBSTEPS}"><flag contact="disable"/></option>
  <default>
    <joint axis="0 -1 0" armature="0.02"/>
    <geom type="capsule" size="0.03" fromto="0 0 0 0.3 0 0"/>
    <general dyntype="filter" dynprm="0.01"/>
  </default>
  <worldbody>
    <body>
      <joint name="shoulder"/><geom mass="1"/>
      <body pos="0.3 0 0"><joint name="elbow"/><geom mass="1.5"/></body>
    </body>
  </worldbody>
  <actuator><general joint="shoulder"/><general joint="elbow"/></actuator>
</mujoco>
"""


class Servo(Node):
    def __init__(self) -> None:
        super().__init__("servo")
        self.declare_parameters("", [("kp", [20.0, 5.0]), ("kd", [1.0, 0.2])])
        self.model = mujoco.MjModel.from_xml_string(MODEL)
        self.data, self.goal = mujoco.MjData(self.model), np.zeros(2)
        self.stamp = self.get_clock().now()
        self.states = self.create_publisher(JointState, "joint_states", 100)
        self.goals = self.create_publisher(JointState, "joint_goals", 100)
        self.create_service(Trigger, "home", self.home)
        self.create_service(Trigger, "step", self.step)
        self.create_timer(PERIOD, self.catch_up)
        self.home()

    def home(self, *_: object) -> Trigger.Response:
        self.catch_up()
        mujoco.mj_resetData(self.model, self.data)
        mujoco.mj_forward(self.model, self.data)
        self.data.act[:], self.goal = self.data.qfrc_bias, np.zeros(2)
        return Trigger.Response(success=True)

    def step(self, *_: object) -> Trigger.Response:
        self.catch_up()
        self.goal = np.array(STEP)
        return Trigger.Response(success=True)

    def catch_up(self) -> None:
        data, kp, kd = self.data, *(self.get_parameter(name).value for name in ("kp", "kd"))
        while self.stamp + Duration(seconds=PERIOD) <= self.get_clock().now():
            for _ in range(SUBSTEPS):
                # It makes up for gravity, and its motors take 10 ms to follow.
                data.ctrl[:] = (self.goal - data.qpos) * kp - data.qvel * kd + data.qfrc_bias
                mujoco.mj_step(self.model, data)
            self.stamp += Duration(seconds=PERIOD)
            state = JointState(name=JOINTS, position=data.qpos.tolist())
            state.effort = data.actuator_force.tolist()
            goal = JointState(name=JOINTS, position=self.goal.tolist())
            state.header.stamp = goal.header.stamp = self.stamp.to_msg()
            self.goals.publish(goal)
            self.states.publish(state)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Servo())
