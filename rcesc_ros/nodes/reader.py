"""Takes one source's numbers out of a message, unless it is about other joints or is old news."""

from __future__ import annotations

from collections import deque
from typing import Any

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.nodes.fields import ElementMissing, Field

_STAMPS_REMEMBERED = 16
# Seconds. A stamp that is older is more likely from another clock than from a slow sensor.
_LONGEST_LATENCY = 0.25


class MessageReader:
    """Raises SettingError if the source's fields are not in `message_type`.

    With the node's `clock`, a reading counts as of its header's stamp, and not of its arrival.
    """

    def __init__(self, source: Source, message_type: Any, clock: Any = None) -> None:
        self.source, self._clock = source, clock
        paths = source.fields or ["data"]
        self._fields = [Field(f"{source.setting}.field", message_type, path) for path in paths]
        self.names_joints = any(step.label for field in self._fields for step in field.steps)
        members = message_type.get_fields_and_field_types()
        has_names = any(members.get(n, "").startswith("sequence<") for n in ("name", "joint_names"))
        self.could_name_joints = has_names and not self.names_joints
        #: Whether the joints' names have told some messages from others.
        self.has_skipped = False
        self._is_stamped = members.get("header") == "std_msgs/Header"
        # Joints may come in messages of their own, so each field has its stamps and its values.
        self._stamps: list[deque[tuple[int, int]]] = [
            deque(maxlen=_STAMPS_REMEMBERED) for _ in paths
        ]
        self._parts: dict[int, list[float]] = {}
        self._parts_epoch = 0

    def deliver(self, loop: Loop, message: Any, is_stale: bool) -> None:
        """Give the loop a sample, once there are new values for all the fields."""
        if self._parts_epoch != loop.readings.epoch:
            self._parts, self._parts_epoch = {}, loop.readings.epoch
        source, problem, has_news = self.source, None, False
        for index, field in enumerate(self._fields):
            try:
                values = field.read(message)
            except ElementMissing as absence:
                self.has_skipped = True
                if index not in self._parts and not source.remark:
                    source.remark = str(absence)
                continue
            except ValueError as error:
                values, problem = [], error
            if self._is_stamped and not self._advances(self._stamps[index], message.header.stamp):
                source.remark = "its header.stamp does not advance"
                return
            self._parts[index], has_news = values, True
        if problem:
            self._parts = {}
            loop.reject(source, problem, is_stale)
        elif has_news and len(self._parts) == len(self._fields):
            parts, self._parts = self._parts, {}
            values = [value for index in sorted(parts) for value in parts[index]]
            loop.receive(source, values, is_stale, self._age(message))

    def _age(self, message: Any) -> float:
        if self._clock is None or not self._is_stamped:
            return 0.0
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        age: float = (self._clock.now().nanoseconds - stamp) / 1e9
        return age if stamp and 0 < age < _LONGEST_LATENCY else 0.0

    @staticmethod
    def _advances(earlier: deque[tuple[int, int]], stamp: Any) -> bool:
        """A sensor whose clock is set back loses one message. Zero stands for no stamp."""
        time = (stamp.sec, stamp.nanosec)
        if time == (0, 0):
            return True
        if time in earlier:
            return False
        earlier.append(time)
        return len(earlier) == 1 or time > earlier[-2]
