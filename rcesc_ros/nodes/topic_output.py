"""Publishes the control."""

from __future__ import annotations

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.control_message import ControlMessage
from rcesc_ros.nodes.lock_step import tag

_DELIVERY_ATTEMPTS = 10
_ACKNOWLEDGEMENT_TIMEOUT = Duration(nanoseconds=100_000_000)


class TopicOutput:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._message = ControlMessage(settings)
        self._clock = node.get_clock()
        self._publisher = node.create_publisher(self._message.type, settings["control.topic"], 10)
        self.target: str = self._publisher.topic_name

    @property
    def is_connected(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def retune(self, settings: Settings) -> None:
        """Take up new bounds, or raise ValueError and change nothing."""
        self._message.retune(settings)

    def send(self, control: list[float], is_new: bool, due: int | None = None) -> None:
        message = self._message.holding(control, self._clock)
        if due is not None and type(message) is Float64MultiArray:
            tag(message, due)
        self._publisher.publish(message)

    def poll(self) -> None:
        """A topic gives no answers to wait for."""

    def deliver(self, control: list[float]) -> bool:
        """Send a last control, and tell whether every reliable subscriber has it."""
        # DDS may take seconds to repair a lost message, so do not leave the resending to it.
        for _ in range(_DELIVERY_ATTEMPTS):
            self.send(control, True)
            if self._publisher.wait_for_all_acked(_ACKNOWLEDGEMENT_TIMEOUT):
                return self.is_connected
        return False
