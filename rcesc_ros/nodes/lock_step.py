"""The tag that keeps controller and plant in lock step, in a Float64MultiArray's layout.

A control's tag is the simulated time, in ns, of the tick that wants its cost. The plant runs to
that time, and tags the cost alike. Either side can so resend a message without harm. Until its
first control the plant sends an empty cost, tagged 0.
"""

from __future__ import annotations

from typing import Any

from std_msgs.msg import MultiArrayDimension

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
