"""A rig that takes its control from a topic."""

from __future__ import annotations

import time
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
from rcesc_ros.nodes.ros_rig import RosRig

_DELIVERY_ATTEMPTS = 10
_ACKNOWLEDGEMENT_TIMEOUT = Duration(nanoseconds=100_000_000)


class TopicRig(RosRig):
    def __init__(self, node: Node, settings: Settings) -> None:
        super().__init__(node, settings)
        self._topic = settings["control.topic"]
        self._message = ControlMessage(settings)
        self.warning = self._message.warning
        self._clock = node.get_clock()
        self._publisher = node.create_publisher(self._message.type, self._topic, 10)
        self.target: str = self._publisher.topic_name
        #: Who else commands the rig, or ''.
        self._rivals = ""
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

    def _look_around(self) -> None:
        self._look_for_receivers()
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        self._rivals = ""
        if len(publishers) > 1:
            self._rivals = (
                f"{self.target} has {len(publishers)} publishers ({node_names(publishers)}), so "
                "the rig may not have this node's control"
            )

    @property
    def problems(self) -> dict[str, str]:
        return super().problems | {"output": self._rivals}

    def retune(self, settings: Settings) -> None:
        self._message.retune(settings)

    def send(self, control: list[float]) -> None:
        self._publisher.publish(self._message_for(control))

    def repeat(self, control: list[float]) -> None:
        self.send(control)

    def deliver(self, control: list[float], name: str, is_sent: bool) -> tuple[bool, str]:
        # DDS may take seconds to repair a lost message, so do not leave the resending to it.
        for attempt in range(_DELIVERY_ATTEMPTS):
            # A control that fires a shot is not sent twice while it may only be slow.
            if not is_sent or (attempt and self.cadence.IS_TIMED):
                self.send(control)
            if is_acknowledged := self._publisher.wait_for_all_acked(_ACKNOWLEDGEMENT_TIMEOUT):
                break
        published = f"published {name} {control} on {self.target}"
        if not self.is_connected:
            return False, f"{published}, but nothing receives it"
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)
        if any(s.qos_profile.reliability != ReliabilityPolicy.RELIABLE for s in subscribers):
            return True, f"{published}; a best-effort subscriber cannot confirm that it arrived"
        if is_acknowledged:
            return True, f"{published}, and every subscriber confirmed it"
        return True, f"{published}; no confirmation came within a second"

    def _message_for(self, control: list[float]) -> Any:
        return self._message.holding(control, self._clock)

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
