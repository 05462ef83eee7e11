"""The subscriptions to the cost, the signals and the feedback. Their publishers set their types."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.nodes.endpoints import node_names
from rcesc_ros.nodes.fields import message_class
from rcesc_ros.nodes.reader import MessageReader
from rcesc_ros.parameters import SettingError

# One is enough for the last sample, unless messages about other joints could crowd it out.
_DEEP_QUEUE, _SHARED_QUEUE = 1000, 32


class Subscriber:
    """One topic, and the loop's sources in it. Call `look_for_publishers` now and then."""

    def __init__(
        self,
        node: Node,
        loop: Loop,
        sources: list[Source],
        callback: Callable[[Subscriber, Any], None],
    ) -> None:
        self.topic: str = node.resolve_topic_name(sources[0].topic)
        self.sources = sources
        #: Whether a message has come since the last look for publishers.
        self.is_live = False
        self._node, self._loop, self._callback = node, loop, callback
        settings = loop.stepper.settings
        has_shots = any(source.kind != "feedback" for source in sources)
        self._carries_shots = has_shots and settings["trigger"] == "message"
        self._wants_all = self._carries_shots or settings["cost.statistic"] != "last"
        self._wants_all |= bool(settings.formulas.reduced)
        # One message for each shot is that shot's, whatever its stamp says.
        self._is_in_time = settings["trigger"] == "timer" or has_trials(settings)
        self._depth = 0
        self._publishers: list[Any] = []
        self._mismatch = ""
        self._subscription: Any = None
        self._subscribed_as: tuple[str, bool] | None = None
        self._readers: list[MessageReader] = []

    @property
    def has_publisher(self) -> bool:
        return bool(self._publishers)

    @property
    def problem(self) -> str:
        """Why its publishers cannot be used, or cannot be told apart; or ''."""
        if self._mismatch or len(self._publishers) < 2:
            return self._mismatch
        mixed = [reader for reader in self._readers if not reader.has_skipped]
        if not mixed:
            return ""
        source = mixed[0].source
        kind = source.noun if source.kind == "signal" else source.kind
        hint = f"; name the joint in {source.setting}.field" if mixed[0].could_name_joints else ""
        return (
            f"{self.topic} has {len(self._publishers)} publishers "
            f"({node_names(self._publishers)}), and the {kind} is taken from any of them{hint}"
        )

    def look_for_publishers(self) -> None:
        """Subscribe to match them. Raises ValueError if a given field misses the first one."""
        publishers = self._node.get_publishers_info_by_topic(self.sources[0].topic)
        self._publishers, self._mismatch, self.is_live = publishers, "", False
        # Best effort hears everyone, but a lost message would stall a rig that waits for a reply.
        is_reliable = self._carries_shots and all(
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
                self._mismatch = f"{error} ({self.topic} carries {name})"
        if self._subscription is None and all(source.fields for source in self.sources):
            raise ValueError(self._mismatch)

    def deliver(self, message: Any, is_stale: bool) -> None:
        """Give the loop what `message` holds."""
        self.is_live = True
        for reader in self._readers:
            reader.deliver(self._loop, message, is_stale)

    def take_queued(self) -> Iterator[Any]:
        return take_queued(self._subscription, self._depth)

    def _subscribe(self, type_name: str, is_reliable: bool) -> None:
        message_type = message_class(f"{self.sources[-1].setting}.topic", type_name)
        clock = self._node.get_clock() if self._is_in_time else None
        self._readers = [
            MessageReader(source, message_type, clock if source.kind == "signal" else None)
            for source in self.sources
        ]
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        is_shared = any(reader.names_joints for reader in self._readers)
        self._depth = _DEEP_QUEUE if self._wants_all else _SHARED_QUEUE if is_shared else 1
        reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
        self._subscription = self._node.create_subscription(
            message_type,
            self.sources[0].topic,
            lambda message: self._callback(self, message),
            QoSProfile(depth=self._depth, reliability=reliability),
        )
        self._subscribed_as, self._mismatch = (type_name, is_reliable), ""


def take_queued(subscription: Any, most: int = _DEEP_QUEUE) -> Iterator[Any]:
    """Yield the messages that have arrived, but that the executor has not yet delivered."""
    for _ in range(most):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        yield taken[0]


def create_inputs(
    node: Node, loop: Loop, callback: Callable[[Subscriber, Any], None]
) -> list[Subscriber]:
    """Return an input for each topic that the loop reads."""
    by_topic: dict[str, list[Source]] = {}
    for source in loop.readings.sources:
        by_topic.setdefault(node.resolve_topic_name(source.topic), []).append(source)
    return [Subscriber(node, loop, sources, callback) for sources in by_topic.values()]
