"""`instrument_driver`: connects lab instruments to the controller's topics."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray, String

from rcesc_ros.core.loop import Observer
from rcesc_ros.instruments.conversation import InstrumentError
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.parameters import DRIVER
from rcesc_ros.instruments.rig import InstrumentRig
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.status import Status, status_of
from rcesc_ros.nodes.arguments import check_files
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.inputs import take_queued
from rcesc_ros.parameters import SettingError
from rcesc_ros.running.run import Logger

_HOUSEKEEPING_PERIOD = 0.2
_REPORT_PERIOD = 1.0
_WARNING_PERIOD = 5.0
_LEVELS = {"waiting": DiagnosticStatus.WARN}
_LEVELS |= {"controller_silent": DiagnosticStatus.ERROR, "fault": DiagnosticStatus.ERROR}


class InstrumentNode(BaseNode, Observer):
    """With a `rig`, which a loop in this process drives, it only shows that rig on the topics."""

    def __init__(self, logger: Logger | None = None, rig: InstrumentRig | None = None) -> None:
        super().__init__(DRIVER, logger)
        doubts = check_files(sys.argv, self.get_fully_qualified_name())
        if (settings := driver_settings(self.given)) is None:
            raise SettingError("instruments", "none is named; pass the file with --params-file")
        self._settings, controller = settings, settings.controller
        self._driver = (
            rig.driver if rig else Driver(settings, settings.resource_manager(), self._complain)
        )
        self._is_own = rig is None
        self.declare(settings.declarations, settings.values)

        topics = {
            "feedback": settings.reads_back and controller["feedback.topic"],
            "constraint": settings.signals and controller["constraint.topic"][0],
            "cost": settings.costs and controller["cost.topic"],
            "control": rig and controller["control.topic"],
        }
        topics |= {f"signals.{n}": controller[f"signals.{n}.topic"] for n in settings.named}
        self._outputs = {
            name: self.create_side_publisher(Float64MultiArray, topic)
            for name, topic in topics.items()
            if topic
        }
        self._diagnostics = self.create_side_publisher(DiagnosticArray, "/diagnostics")
        self._control: Any = None
        if settings.inputs and not rig:
            topic = controller["control.topic"]
            self._control = self.create_subscription(Float64MultiArray, topic, self._on_control, 10)
        self._heartbeats: dict[str, Any] = {}
        self._driver.has_listener, self._was_heard = not self._is_own, False
        self._warned_at: dict[str, float] = {}
        self._shown, self._reported_at = Status("", ""), -math.inf
        self.create_steady_timer(_HOUSEKEEPING_PERIOD, self._keep_house)

        for warning in doubts + settings.warnings:
            self.logger.warning(warning)
        self._driver.listeners.append(self._publish)
        if rig:
            rig.loop.observers.append(self)
        else:
            self._driver.start()

    def sent(self, control: list[float]) -> None:
        self._publish("control", control)

    def close(self, is_hurried: Callable[[], bool]) -> None:
        if not self._is_own:
            return
        orders, last = self._driver.orders, self._settings.controller.limits.safe
        if not last and self._settings.controller["on_exit"] != "stay" and self._control:
            # The controller's last move may not have been taken or set yet.
            for message in take_queued(self._control):
                self._on_control(message)
            last = [] if orders.is_resting or orders.is_silent else orders.target or []
        name = "control.safe" if orders.safe else "the last control"
        try:
            if self._driver.close(last, is_hurried):
                self.logger.info(f"set {name} {last}")
        except InstrumentError as error:
            self.logger.error(f"{name} is not confirmed: {error}")

    def _publish(self, name: str, values: list[float]) -> None:
        self._outputs[name].publish(Float64MultiArray(data=values))

    def _complain(self, problem: str) -> None:
        # The words after the instrument's name may differ each time, as a bad reply does.
        subject, now = problem.partition(": ")[0], time.monotonic()
        if now - self._warned_at.get(subject, -math.inf) >= _WARNING_PERIOD:
            self._warned_at[subject] = now
            self.logger.warning(problem)

    def _on_control(self, message: Any) -> None:
        try:
            self._driver.take_control(list(message.data))
        except ValueError as error:
            self._complain(f"dropped a message on {self._control.topic_name}: {error}")

    def _on_state(self, message: Any) -> None:
        self._driver.take_state(message.data)

    def _keep_house(self) -> None:
        if self._is_own:
            self._look_after_driver()
        status = status_of(self._driver, self._settings)
        is_news = status != self._shown and "setting" not in (status.state, self._shown.state)
        if status != self._shown and self._driver.orders.is_silent:
            self.logger.error(status.message)
        self._shown = status
        if is_news or time.monotonic() - self._reported_at >= _REPORT_PERIOD:
            self._report(status)

    def _look_after_driver(self) -> None:
        if self._driver.crash:
            raise self._driver.crash
        self._listen_to_controllers()
        # The other side may see a new connection later than this one does.
        is_heard = all(
            p.get_subscription_count() for n, p in self._outputs.items() if n != "feedback"
        )
        self._driver.has_listener, self._was_heard = is_heard and self._was_heard, is_heard
        for news in self._driver.news():
            self.logger.info(news)

    def _listen_to_controllers(self) -> None:
        """Subscribe to the state of whoever publishes the control, under whatever name."""
        if self._control is None:
            return
        for publisher in self.get_publishers_info_by_topic(
            self._settings.controller["control.topic"]
        ):
            topic = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}/state"
            # ROS puts a stand-in for a name that it has not discovered yet.
            if topic not in self._heartbeats and "_UNKNOWN_" not in topic:
                self._heartbeats[topic] = self.create_subscription(
                    String, topic, self._on_state, qos_profile_sensor_data
                )

    def _report(self, status: Status) -> None:
        self._reported_at = time.monotonic()
        values = {"state": status.state, "failures": str(self._driver.failures)}
        for name, session in self._driver.sessions.items():
            connection = (session.identity or "connected") if session.is_connected else "absent"
            values[f"instruments.{name}"] = connection
        entry = DiagnosticStatus(
            level=_LEVELS.get(status.state, DiagnosticStatus.OK),
            name=self.get_fully_qualified_name(),
            message=f"{status.state}: {status.message}",
            hardware_id=", ".join(i.resource for i in self._settings.instruments),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[entry])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)
