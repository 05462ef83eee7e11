"""What the nodes share: parameters from their declarations, and lean publishers."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from rcesc_ros.files.parameter_file import is_ros_parameter
from rcesc_ros.nodes.arguments import explain_rejection
from rcesc_ros.parameters import Parameter, SettingError
from rcesc_ros.running.run import Logger

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks


class BaseNode(Node):
    """A node that takes its parameters in any type, and checks them by their declarations."""

    def __init__(self, name: str, also: Logger | None = None) -> None:
        """What it logs goes to ROS, and to `also`."""
        # Letting every name through is the only way to see, and so refuse, a misspelt one.
        try:
            super().__init__(
                name,
                allow_undeclared_parameters=True,
                automatically_declare_parameters_from_overrides=True,
            )
        except Exception as error:
            explain_rejection(sys.argv)
            raise ValueError(f"cannot start: {' '.join(str(error).split())}") from None
        self.has_ended = False
        self.logger: Logger = _Both(self.get_logger(), also) if also else self.get_logger()
        self.uses_sim_time = self.get_parameter("use_sim_time").value
        if not isinstance(self.uses_sim_time, bool):
            raise SettingError("use_sim_time", "must be true or false")
        #: The parameters that were set at the start.
        self.given = {
            name: parameter.value
            for name, parameter in self.get_parameters_by_prefix("").items()
            if not is_ros_parameter(name)
        }
        for name in self.given:
            self.undeclare_parameter(name)
        self._declarations: tuple[Parameter, ...] = ()
        self._is_showing = False
        #: Whether a parameter has been set since `show`, perhaps in another type or as "None".
        self.has_stale_values = False

    def declare(self, declarations: Iterable[Parameter], values: Mapping[str, Any]) -> None:
        """Declare the ROS parameters, and pass later changes to `change_settings`."""
        self._declarations = tuple(declarations)
        for declared in self._declarations:
            value = _for_ros(values.get(declared.name, declared.default))
            self.declare_parameter(declared.name, value, _describe(declared), ignore_override=True)
        self.add_on_set_parameters_callback(self._on_set_parameters)

    def show(self, values: Mapping[str, Any]) -> None:
        """Make `ros2 param get` give the values in force, in their proper types."""
        self._is_showing, self.has_stale_values = True, False
        try:
            for declared in self._declarations:
                name = declared.name
                value = _for_ros(values.get(name, declared.default))
                if repr(value) == repr(self.get_parameter(name).value):
                    continue
                if value is not None and self.has_parameter(name):
                    self.set_parameters([RosParameter(name, value=value)])
                    continue
                # To unset a parameter is to undeclare it.
                if self.has_parameter(name):
                    self.undeclare_parameter(name)
                self.declare_parameter(name, value, _describe(declared), ignore_override=True)
        finally:
            self._is_showing = False

    def change_settings(self, changes: dict[str, Any]) -> None:
        """Apply live changes, or raise ValueError."""
        raise SettingError(next(iter(changes)), "cannot change while running; restart to change it")

    def create_side_publisher(self, message_type: type, topic: str, quality: Any = 10) -> Any:
        """Make a publisher without QoS event handlers, each of which would slow every spin."""
        no_events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(message_type, topic, quality, event_callbacks=no_events)

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """Make a timer that runs whatever `/clock` does."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def stop(self) -> None:
        """Begin what must be done before the process ends, while the node still spins."""

    @property
    def has_stopped(self) -> bool:
        return True

    def close(self, is_hurried: Callable[[], bool]) -> None:
        """Do what must be done before the process ends."""

    def _on_set_parameters(self, parameters: list[RosParameter]) -> SetParametersResult:
        if self._is_showing:
            return SetParametersResult(successful=True)
        self.has_stale_values = True
        try:
            changes = {p.name: p.value for p in parameters if self._is_change(p)}
            if changes:
                self.change_settings(changes)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _is_change(self, parameter: RosParameter) -> bool:
        """Tell a change from what `ros2 param load` sends back of a dump."""
        name, value = parameter.name, parameter.value
        if name == "use_sim_time" and value != self.uses_sim_time:
            raise SettingError(name, "cannot change while running; restart to change it")
        declared = next((p for p in self._declarations if p.name == name), None)
        if declared is None:
            return not is_ros_parameter(name)
        return any(declared.read(v) is not None for v in (value, self.get_parameter(name).value))


class _Both:
    def __init__(self, *loggers: Logger) -> None:
        self._loggers = loggers

    def info(self, text: str) -> None:
        for logger in self._loggers:
            logger.info(text)

    def warning(self, text: str) -> None:
        for logger in self._loggers:
            logger.warning(text)

    def error(self, text: str) -> None:
        for logger in self._loggers:
            logger.error(text)


def _for_ros(value: Any) -> Any:
    # ROS has no type for an empty list.
    return (list(value) or None) if isinstance(value, tuple) else value


def _describe(parameter: Parameter) -> ParameterDescriptor:
    notes = [parameter.type_name(), parameter.constraints()]
    notes.append("can change while running" if parameter.live else "fixed at the start")
    if parameter.default is None:
        notes.append(f"when unset: {parameter.unset}")
    return ParameterDescriptor(
        description=parameter.description,
        additional_constraints="; ".join(filter(None, notes)),
        dynamic_typing=True,
    )
