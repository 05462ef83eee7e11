"""Sends the control as fields of any message."""

from __future__ import annotations

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, Header

from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.fields import Field, message_class
from rcesc_ros.nodes.lock_step import tag
from rcesc_ros.parameters import SettingError

_DELIVERY_ATTEMPTS = 10
_ACKNOWLEDGEMENT_TIMEOUT = Duration(nanoseconds=100_000_000)


class TopicOutput:
    def __init__(self, node: Node, settings: Settings) -> None:
        message_type = message_class("control.type", settings["control.type"])
        paths = settings["control.fields"] or ["data"]
        self._fields = [Field("control.fields", message_type, path) for path in paths]
        _check_shape(self._fields, settings.inputs)
        self._message = message_type()
        self._is_stamped = isinstance(getattr(self._message, "header", None), Header)
        self._clock = node.get_clock()
        self._ranges: list[tuple[float, float]] = []
        self._is_plain = all(field.kind == "double" for field in self._fields)
        self.retune(settings)
        self._publisher = node.create_publisher(message_type, settings["control.topic"], 10)
        self.target: str = self._publisher.topic_name

    @property
    def is_connected(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def retune(self, settings: Settings) -> None:
        """Take up new bounds, or raise ValueError and change nothing."""
        fields = self._fields * (settings.inputs // len(self._fields))
        bounds = zip(fields, settings["control.min"], settings["control.max"])
        self._ranges = [field.writable_range(low, high) for field, low, high in bounds]

    def send(self, control: list[float], is_new: bool, due: int | None = None) -> None:
        message = self._message
        if not self._is_plain:
            control = [_fit(value, *limits) for value, limits in zip(control, self._ranges)]
        if len(self._fields) == 1:
            self._fields[0].write(message, control)
        else:
            for field, value in zip(self._fields, control):
                field.write(message, [value])
        if self._is_stamped:
            message.header.stamp = self._clock.now().to_msg()
        if due is not None and type(message) is Float64MultiArray:
            tag(message, due)
        self._publisher.publish(message)

    def poll(self) -> None:
        """A topic gives no answers to wait for."""

    def deliver(self, control: list[float]) -> bool:
        """Send a last control, and tell whether every reliable subscriber has it."""
        # DDS may take seconds to repair a lost message, so do not leave the resending to it.
        for _ in range(_DELIVERY_ATTEMPTS):
            self.send(control, True)
            if self._publisher.wait_for_all_acked(_ACKNOWLEDGEMENT_TIMEOUT):
                return self.is_connected
        return False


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
