"""Keeps the controller and `plant_sim` in lock step, by a tag in a Float64MultiArray's layout.

A control's tag is the simulated time, in ns, of the tick that wants its cost. The plant runs to
that time, and tags the cost alike. Either side can so resend a message without harm. Until its
first control the plant sends an empty cost, tagged 0. Named signals are tagged as the cost is,
and a condition's second tag is the value that the next control will meet.
"""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.inputs import Subscriber
from rcesc_ros.nodes.topic_rig import TopicRig

_PREFIX = "rcesc_due="
_COMING = "rcesc_coming="


def tag(message: Any, due: int, coming: float | None = None) -> None:
    size = len(message.data)
    message.layout.dim = [MultiArrayDimension(label=f"{_PREFIX}{due}", size=size, stride=size)]
    if coming is not None:
        label = f"{_COMING}{float(coming)!r}"
        message.layout.dim.append(MultiArrayDimension(label=label, size=1, stride=1))


def tag_of(message: Any) -> int | None:
    dimensions = message.layout.dim if type(message) is Float64MultiArray else ()
    if dimensions and dimensions[0].label.startswith(_PREFIX):
        digits = dimensions[0].label[len(_PREFIX) :]
        return int(digits) if digits.isdecimal() else None
    return None


class LockStepRig(TopicRig):
    """The controller's side. A reading without a tag is another simulator's, and ends them."""

    def __init__(self, node: Node, settings: Settings, timer: Any) -> None:
        super().__init__(node, settings)
        self._timer = timer
        self._due: int | None = None
        self.is_in_lock_step = True
        self._own_layout: list[Any] | None = None

    def _message_for(self, control: list[float]) -> Any:
        message = super()._message_for(control)
        if type(message) is not Float64MultiArray:
            return message
        now = self._clock.now().nanoseconds
        if self._needs_more_time or not (self.loop.cadence.is_overdue and self._due == now):
            self._due = now + self._timer.time_until_next_call()
        if self._own_layout is None:
            self._own_layout = list(message.layout.dim)
        if self.is_in_lock_step:
            tag(message, self._due or 0)
        else:
            message.layout.dim = self._own_layout
        return message

    def _take(self, subscriber: Subscriber, message: Any, is_stale: bool) -> None:
        due = tag_of(message)
        self.is_in_lock_step = due is not None
        if due != 0:
            super()._take(subscriber, message, is_stale or due not in (None, self._due))
        if due and due == self._due and (label := message.layout.dim[-1].label).startswith(_COMING):
            for source in self.loop.readings.named.conditions:
                if source in subscriber.sources:
                    self.loop.readings.named.coming[source.name] = float(label[len(_COMING) :])

    @property
    def _needs_more_time(self) -> bool:
        """Whether the formulas can make nothing of this tick's readings, however often sent."""
        return self.loop.readings.named.is_stuck

    def _on_message(self, subscriber: Subscriber, message: Any) -> None:
        is_out_of_step = tag_of(message) not in (None, self._due)
        readings = self.loop.readings
        if (
            is_out_of_step
            and next(iter(readings.named.of_cost), readings.cost) in subscriber.sources
        ):
            # The plant is asking for a control that it has missed.
            self.loop.repeat()
        super()._on_message(subscriber, message)
        is_at_tick = self.loop.cadence.is_overdue and self._due == self._clock.now().nanoseconds
        if is_at_tick and self.is_in_lock_step and self._needs_more_time:
            self.loop.repeat()
