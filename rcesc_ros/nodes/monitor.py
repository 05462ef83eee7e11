"""The topics that show what the controller does. One without a subscriber costs nothing."""

from __future__ import annotations

import math
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, String

from rcesc_ros.core.loop import Loop, Observer, Step
from rcesc_ros.core.loop.ending import Result
from rcesc_ros.nodes.base import BaseNode

_OF_THE_CONTROLLER = ("dither", "estimate", "gradient", "coefficients")


class Monitor(Observer):
    def __init__(self, node: BaseNode, loop: Loop) -> None:
        self._loop = loop
        names = ["cost", "control", *_OF_THE_CONTROLLER]
        if not len(loop.stepper.coefficients):
            names.remove("coefficients")
        self._publishers = {
            n: node.create_side_publisher(Float64MultiArray, f"~/{n}") for n in names
        }
        self._publishers["state"] = node.create_side_publisher(String, "~/state")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._result = node.create_side_publisher(String, "~/result", latched)
        self._wanted: dict[str, Any] = {}

    def count_subscribers(self) -> None:
        had_state_subscriber = "state" in self._wanted
        self._wanted = {n: p for n, p in self._publishers.items() if p.get_subscription_count()}
        if not had_state_subscriber:
            self.publish_state()

    def stepped(self, step: Step) -> None:
        if not self._wanted:
            return
        self._publish("cost", step.reading.cost or [math.nan] * self._loop.readings.cost.size)
        for name in _OF_THE_CONTROLLER:
            if name in self._wanted:
                self._publish(name, getattr(self._loop.stepper, name))
        self.publish_state()

    def sent(self, control: list[float]) -> None:
        self._publish("control", control)

    def changed(self, is_new_state: bool) -> None:
        if is_new_state:
            self.publish_state()

    def finished(self, result: Result) -> None:
        self._result.publish(String(data=result.as_json()))

    def close(self) -> None:
        """Give a result from the last moment the time to arrive."""
        self._result.wait_for_all_acked(Duration(seconds=1))

    def publish_state(self) -> None:
        if "state" in self._wanted:
            self._wanted["state"].publish(String(data=self._loop.state))

    def _publish(self, name: str, values: list[float]) -> None:
        if name in self._wanted:
            self._wanted[name].publish(Float64MultiArray(data=values))
