"""Drivers for the bench that behave as real ones do."""

import itertools
import math
import time
from collections import deque

from rcl_interfaces.msg import SetParametersResult
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

_PERIOD = 0.01


class Actuator:
    """A subscriber to the control that can come and go."""

    def __init__(self, bench, quality=1000):
        self._node, self._quality, self._subscription = bench.node, quality, None
        self.controls, self.times = [], []

    def plug_in(self):
        self._subscription = self._node.create_subscription(
            Float64MultiArray, "/control", self._take, self._quality
        )
        return self

    def unplug(self):
        self._node.destroy_subscription(self._subscription)

    def largest_move(self, start=0):
        pairs = itertools.pairwise(self.controls[start:])
        return max(abs(now - was) for before, after in pairs for was, now in zip(before, after))

    def _take(self, message):
        self.controls.append(list(message.data))
        self.times.append(time.monotonic())


class Arm(Actuator):
    """A knee that follows its control at `speed` per message, and reports on /joint_states."""

    def __init__(self, bench, position, effort, speed=math.inf):
        super().__init__(bench)
        self.position, self.effort, self.speed = position, effort, speed
        self.is_reporting, self.frozen_stamp, self.sag = True, None, 0.0
        self._publisher = bench.node.create_publisher(JointState, "/joint_states", 10)
        bench.node.create_timer(_PERIOD, self._report)
        self.plug_in()

    def _report(self):
        if self.controls:
            gap = self.controls[-1][0] - self.sag - self.position
            self.position += max(-self.speed, min(gap, self.speed))
        message = JointState(name=["hip", "knee"], position=[9.0, self.position])
        message.effort = [9.0, float(self.effort(self.position))]
        message.header.stamp = self.frozen_stamp or self._node.get_clock().now().to_msg()
        if self.is_reporting:
            self._publisher.publish(message)


class Servo:
    """A node with gains, which can refuse writes, and a cost that depends on them."""

    def __init__(self, bench, gains, cost=lambda gains: 1.0, **options):
        self.node, self.refuses, self.accepted = bench.add_node("servo", **options), False, []
        self.node.declare_parameters("", list(gains.items()))
        self.node.add_on_set_parameters_callback(self._check)
        self._names, self._cost = list(gains), cost
        self._publisher = bench.node.create_publisher(Float64, "/cost", 10)
        bench.node.create_timer(_PERIOD, self._measure)

    @property
    def gains(self):
        return [self.node.get_parameter(name).value for name in self._names]

    def _measure(self):
        self._publisher.publish(Float64(data=float(self._cost(self.gains))))

    def _check(self, parameters):
        if not self.refuses:
            self.accepted.append([parameter.value for parameter in parameters])
        return SetParametersResult(successful=not self.refuses, reason="locked by the operator")


class Laser(Actuator):
    """Fires once for each control, in turn, and answers with that control's cost."""

    def __init__(self, bench, cost, shot_time=0.04):
        super().__init__(bench)
        self.cost, self.is_jammed, self.backlog = cost, False, deque()
        self._publisher = bench.node.create_publisher(Float64, "/cost", 10)
        bench.node.create_timer(shot_time, self._fire)
        self.plug_in()

    def _take(self, message):
        super()._take(message)
        self.backlog.append(self.controls[-1])

    def _fire(self):
        if self.backlog and not self.is_jammed:
            self._publisher.publish(Float64(data=float(self.cost(self.backlog.popleft()))))
