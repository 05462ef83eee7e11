"""What the rigs on ROS share: readings from topics, and knowing when the other side is there."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from rcesc_ros.core.loop import Loop, Rig
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.nodes.inputs import Subscriber, create_inputs
from rcesc_ros.nodes.ros_trials import RosTrials

# Seconds between looks at who else is on the topics.
_GRAPH_PERIOD = 0.5
# The other side may take this much longer than this one to see a new connection.
_CONNECTION_DELAY = 0.15
# A driver may make its publisher only once it has a control.
_LONGEST_WAIT_FOR_AN_ANSWER_PATH = 3.0
# ros2 launch kills what has not ended 5 s after Ctrl-C, and the last control needs its share.
_LONGEST_CANCELLATION = 2.0


class RosRig(Rig):
    RUNS_TRIALS = True
    loop: Loop
    #: What the user may not expect of the control, or ''.
    warning = ""

    def __init__(self, node: Node, settings: Settings) -> None:
        super().__init__(settings)
        self._node, self._looked_at = node, 0.0
        self._receiving_since = self._answerable_since = math.inf
        #: Set while a last control is delivered, which may spin the node.
        self._is_closing = False
        self._trials: RosTrials | None = None

    @property
    @abstractmethod
    def is_connected(self) -> bool:
        """Whether something is there that takes the control."""

    def open(self, loop: Loop) -> None:
        super().open(loop)
        self._inputs = create_inputs(self._node, loop, self._on_message)
        if has_trials(loop.stepper.settings):
            self._trials = RosTrials(self._node, loop, self._inputs, self._on_trial_news)

    def fire(self, control: list[float]) -> None:
        if self._trials:
            self._trials.runner.fire(control)
        else:
            super().fire(control)

    def cancel(self) -> None:
        if self._trials:
            self._trials.runner.cancel()

    def close(self) -> None:
        """See a cancelled goal to its end."""
        self._is_closing = True
        if self._trials:
            runner = self._trials.runner
            runner.cancel()
            self._spin_until(lambda: all(c.is_lost for c in runner.running), _LONGEST_CANCELLATION)
            for call in [call for call in runner.running if not call.is_lost]:
                self._node.get_logger().warning(f"{call.name} has not stopped, and may still run")

    def flush(self) -> None:
        self._take_queued(is_stale=True)

    def catch_up(self) -> None:
        self._check_connection()
        self._take_queued(is_stale=False)

    def _take_queued(self, is_stale: bool) -> None:
        """Pass on the messages that the executor has yet to deliver."""
        for subscriber in self._inputs:
            for message in subscriber.take_queued():
                self._take(subscriber, message, is_stale)

    def _check_connection(self) -> None:
        """Tell the loop of a receiver that has gone, before it acts."""
        if self.loop.position.is_connected and not self.is_connected:
            self._disconnect()

    def _disconnect(self) -> None:
        self._receiving_since = self._answerable_since = math.inf
        self.cancel()
        self.loop.connect(False)

    def poll(self) -> None:
        self._check_connection()
        now = time.monotonic()
        if is_due := now - self._looked_at > _GRAPH_PERIOD:
            self._looked_at = now
            self._look_around()
        for subscriber in self._inputs:
            if is_due or not subscriber.is_live:
                subscriber.look_for_publishers()
            subscriber.is_live = False
        if self._trials:
            if is_due:
                self._trials.look_around()
            self._trials.runner.poll()
        if not self.loop.position.is_connected and self._has_waited_enough(now):
            self.loop.connect(True)

    @property
    def problems(self) -> dict[str, str]:
        problems = {subscriber.topic: subscriber.problem for subscriber in self._inputs}
        return problems | {"trial": self._trials.problem if self._trials else ""}

    @property
    def lacking(self) -> list[str]:
        return self._trials.missing if self._trials else []

    def origin_of(self, source: Source) -> str:
        return f"on {self._node.resolve_topic_name(source.topic)}"

    def _spin_until(self, condition: Callable[[], object], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self._node.executor.spin_once(timeout_sec=min(left, _GRAPH_PERIOD))

    def _look_around(self) -> None:
        """Look at the graph for what concerns the control."""

    def _has_waited_enough(self, now: float) -> bool:
        """A shot must not be fired while its cost would be lost."""
        can_answer = self.cadence.IS_TIMED or all(each.has_publisher for each in self._inputs)
        is_there = self.is_connected and not self.lacking
        self._receiving_since = min(self._receiving_since, now) if is_there else math.inf
        is_answerable = is_there and can_answer
        self._answerable_since = min(self._answerable_since, now) if is_answerable else math.inf
        return (
            now - self._answerable_since > _CONNECTION_DELAY
            or now - self._receiving_since > _LONGEST_WAIT_FOR_AN_ANSWER_PATH
        )

    def _take(self, subscriber: Subscriber, message: Any, is_stale: bool) -> None:
        subscriber.deliver(message, is_stale)

    def _on_message(self, subscriber: Subscriber, message: Any) -> None:
        if self._is_closing:
            return
        self._take(subscriber, message, is_stale=False)
        if self._trials:
            self._trials.runner.poll(is_thorough=False)
        if self.loop.acts_on_messages:
            self._check_connection()
            self.loop.poll()

    def _on_trial_news(self) -> None:
        if self._trials and not self._is_closing:
            self._trials.runner.poll()
            self.loop.poll()
