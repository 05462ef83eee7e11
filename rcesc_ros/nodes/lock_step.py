"""Keeps the controller and `plant_sim` in lock step, by a tag in a Float64MultiArray's layout.

A control's tag is the simulated time, in ns, of the tick that wants its cost. The plant runs to
that time, and tags the cost alike. Either side can so resend a message without harm. Until its
first control the plant sends an empty cost, tagged 0.
"""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from rcesc_ros.core.loop import Loop
from rcesc_ros.nodes.inputs import Subscriber
from rcesc_ros.nodes.intake import Intake

_PREFIX = "rcesc_due="


def tag(message: Any, due: int) -> None:
    size = len(message.data)
    message.layout.dim = [MultiArrayDimension(label=f"{_PREFIX}{due}", size=size, stride=size)]


def tag_of(message: Any) -> int | None:
    dimensions = message.layout.dim
    if dimensions and dimensions[0].label.startswith(_PREFIX):
        digits = dimensions[0].label[len(_PREFIX) :]
        return int(digits) if digits.isdecimal() else None
    return None


class LockStep(Intake):
    """The controller's side. It plugs in as the intake, and as the mark on the output.

    The first reading without a tag shows that the simulator is another one, and ends the tags.
    """

    def __init__(self, loop: Loop, clock: Any, timer: Any) -> None:
        super().__init__(loop)
        self._clock, self._timer = clock, timer
        self._due: int | None = None
        self._is_wanted = True
        self._own_layout: list[Any] | None = None

    def mark(self, message: Any) -> None:
        if type(message) is not Float64MultiArray:
            return
        now = self._clock.now().nanoseconds
        if not (self.loop.overdue and self._due == now):
            self._due = now + self._timer.time_until_next_call()
        if self._own_layout is None:
            self._own_layout = list(message.layout.dim)
        if self._is_wanted:
            tag(message, self._due or 0)
        else:
            message.layout.dim = self._own_layout

    def take(self, origin: Subscriber, message: Any, is_stale: bool = False) -> None:
        due = tag_of(message) if type(message) is Float64MultiArray else None
        self._is_wanted = due is not None
        if due != 0:
            super().take(origin, message, is_stale or due not in (None, self._due))

    def take_live(self, origin: Subscriber, message: Any) -> None:
        due = tag_of(message) if type(message) is Float64MultiArray else None
        is_out_of_step = due not in (None, self._due)
        self.take(origin, message)
        if is_out_of_step and self.loop.readings.cost in origin.sources:
            # The plant is asking for a control that it has missed.
            self.loop.repeat()
