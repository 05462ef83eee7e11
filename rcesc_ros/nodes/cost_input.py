"""The cost subscription, which takes its type from whoever publishes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from rcesc_ros.nodes.fields import Field, message_class
from rcesc_ros.nodes.lock_step import tag_of
from rcesc_ros.parameters import SettingError

_DEEP_QUEUE = 1000


class CostInput:
    """Call `look_for_publishers` while no costs arrive."""

    def __init__(
        self, node: Node, settings: Mapping[str, Any], callback: Callable[[Any], None]
    ) -> None:
        self.topic: str = node.resolve_topic_name(settings["cost.topic"])
        self._unresolved_topic = settings["cost.topic"]
        self.has_publisher = False
        #: Why the publisher that is there cannot be used, or ''.
        self.problem = ""
        self._node, self._callback = node, callback
        self._paths = settings["cost.field"]
        self._per_message = settings["trigger"] == "message"
        wants_every_sample = self._per_message or settings["cost.statistic"] != "last"
        self._depth = _DEEP_QUEUE if wants_every_sample else 1
        self._subscription: Any = None
        self._subscribed_as: tuple[str, bool] | None = None
        self._fields: list[Field] = []

    def look_for_publishers(self) -> None:
        """Subscribe to match them. Raises ValueError if `cost.field` misses the first one."""
        publishers = self._node.get_publishers_info_by_topic(self._unresolved_topic)
        self.has_publisher, self.problem = bool(publishers), ""
        # Best effort hears everyone, but a lost message would stall a rig that waits for a reply.
        is_reliable = self._per_message and all(
            p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in publishers
        )
        # A driver that was killed stays in the graph for a while, beside its successor.
        types = sorted({publisher.topic_type for publisher in publishers})
        if not types or self._subscribed_as in [(name, is_reliable) for name in types]:
            return
        for name in types:
            try:
                self._subscribe(name, is_reliable)
                return
            except SettingError as error:
                self.problem = f"{error} ({self.topic} carries {name})"
        if self._paths and self._subscription is None:
            raise ValueError(self.problem)

    def read(self, message: Any) -> list[float]:
        """Return the cost in `message`, or raise ValueError."""
        return [value for field in self._fields for value in field.read(message)]

    def tag_of(self, message: Any) -> int | None:
        return tag_of(message) if type(message) is Float64MultiArray else None

    def take_queued(self) -> Iterator[Any]:
        """Yield the messages that have arrived, but that the executor has not yet delivered."""
        subscription = self._subscription
        for _ in range(self._depth if subscription else 0):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            yield taken[0]

    def _subscribe(self, type_name: str, is_reliable: bool) -> None:
        message_type = message_class("cost.topic", type_name)
        self._fields = [Field("cost.field", message_type, p) for p in self._paths or ["data"]]
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        quality = QoSProfile(depth=self._depth, reliability=reliability)
        self._subscription = self._node.create_subscription(
            message_type, self._unresolved_topic, self._callback, quality
        )
        self._subscribed_as, self.problem = (type_name, is_reliable), ""
