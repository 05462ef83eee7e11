"""Publishes the control."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.control_message import ControlMessage
from rcesc_ros.nodes.endpoints import (
    Newcomers,
    is_command_line,
    is_nameless,
    is_onlooker,
    node_names,
)

_DELIVERY_ATTEMPTS = 10
_ACKNOWLEDGEMENT_TIMEOUT = Duration(nanoseconds=100_000_000)


class TopicOutput:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._node, self._topic = node, settings["control.topic"]
        self._message = ControlMessage(settings)
        self.warning = self._message.warning
        self._clock = node.get_clock()
        self._publisher = node.create_publisher(self._message.type, self._topic, 10)
        self.target: str = self._publisher.topic_name
        #: Who else commands the rig, or ''.
        self.problem = ""
        #: May add to each message before it goes out.
        self.mark: Callable[[Any], None] | None = None
        self._matched, self._newcomers = 0, Newcomers()
        self._has_receiver = self._has_met_driver = False

    @property
    def is_connected(self) -> bool:
        """Whether a subscriber is there that may be the rig."""
        matched = self._publisher.get_subscription_count()
        if matched != self._matched or (self._newcomers.is_waiting and not self._has_receiver):
            self._matched = matched
            self._look_for_receivers()
        return self._has_receiver

    def look_around(self) -> None:
        self._look_for_receivers()
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        self.problem = ""
        if len(publishers) > 1:
            self.problem = (
                f"{self.target} has {len(publishers)} publishers ({node_names(publishers)}), so "
                "the rig may not have this node's control"
            )

    def retune(self, settings: Settings) -> None:
        """Take up new bounds, or raise ValueError and change nothing."""
        self._message.retune(settings)

    def send(self, control: list[float]) -> None:
        message = self._message.holding(control, self._clock)
        if self.mark:
            self.mark(message)
        self._publisher.publish(message)

    def poll(self) -> None:
        """A topic gives no answers to wait for."""

    def deliver(self, safe: list[float]) -> tuple[bool, str]:
        """Send a last control. Return whether it may have arrived, and what is known of that."""
        # DDS may take seconds to repair a lost message, so do not leave the resending to it.
        for _ in range(_DELIVERY_ATTEMPTS):
            self.send(safe)
            if is_acknowledged := self._publisher.wait_for_all_acked(_ACKNOWLEDGEMENT_TIMEOUT):
                break
        published = f"published control.safe {safe} on {self.target}"
        if not self.is_connected:
            return False, f"{published}, but nothing receives it"
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)
        if any(s.qos_profile.reliability != ReliabilityPolicy.RELIABLE for s in subscribers):
            return True, f"{published}; a best-effort subscriber cannot confirm that it arrived"
        if is_acknowledged:
            return True, f"{published}, and every subscriber confirmed it"
        return True, f"{published}; no confirmation came within a second"

    def _look_for_receivers(self) -> None:
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)
        subscribers = self._newcomers.admit(subscribers, time.monotonic())
        candidates = [s for s in subscribers if not is_onlooker(s)]
        # `ros2 topic echo` may stand in for a rig, but not for one that has dropped out.
        drivers = [s for s in candidates if not is_command_line(s)]
        is_named = not all(map(is_nameless, drivers))
        self._has_met_driver = self._has_met_driver or is_named
        receivers = drivers if self._has_met_driver else candidates
        self._has_receiver = bool(receivers) and self._matched > 0
