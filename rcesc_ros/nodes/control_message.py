"""Puts a control into the fields of any message."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Header

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.fields import Field, message_class
from rcesc_ros.parameters import SettingError


class ControlMessage:
    """Raises ValueError if the settings do not fit the message's type. It needs no node."""

    def __init__(self, settings: Settings) -> None:
        self.type = message_class("control.type", settings["control.type"])
        paths = settings["control.fields"] or ["data"]
        self._fields = [Field("control.fields", self.type, path) for path in paths]
        _check_shape(self._fields, settings.inputs)
        self._message = self.type()
        self._is_stamped = isinstance(getattr(self._message, "header", None), Header)
        self._ranges: list[tuple[float, float]] = []
        self._is_plain = all(field.kind == "double" for field in self._fields)
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        """Take up new bounds, or raise ValueError and change nothing."""
        fields = self._fields * (settings.inputs // len(self._fields))
        bounds = zip(fields, settings["control.min"], settings["control.max"])
        self._ranges = [field.writable_range(low, high) for field, low, high in bounds]

    def holding(self, control: list[float], clock: Any) -> Any:
        """Return the message for `control`. The next call changes it."""
        message = self._message
        if not self._is_plain:
            control = [_fit(value, *limits) for value, limits in zip(control, self._ranges)]
        if len(self._fields) == 1:
            self._fields[0].write(message, control)
        else:
            for field, value in zip(self._fields, control):
                field.write(message, [value])
        if self._is_stamped:
            message.header.stamp = clock.now().to_msg()
        return message


def _fit(value: float, least: float, greatest: float) -> float:
    return min(max(round(value) if isinstance(least, int) else value, least), greatest)


def _check_shape(fields: list[Field], inputs: int) -> None:
    first = fields[0]
    if len(fields) > 1:
        for field in fields:
            if field.is_array:
                raise SettingError("control.fields", f"{field.path} is an array; add an [index]")
        return
    room = first.capacity if first.is_array else 1
    if inputs > room or (first.is_array and first.fixed_length not in (None, inputs)):
        problem = f"{first.path} takes {room:g} values, but the number of inputs is {inputs}"
        raise SettingError("control.fields", problem)
