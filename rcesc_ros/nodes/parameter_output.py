"""Writes the control to another node's parameters, and reports each answer."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter

from rcesc_ros.core.settings import Settings

# ros2 launch kills what has not ended 5 s after Ctrl-C.
_LONGEST_DELIVERY = 2.0


class ParameterOutput:
    """One write is under way at a time; a new control takes its place."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        confirm: Callable[[list[float]], None],
        refuse: Callable[[str, bool], None],
    ) -> None:
        self._node, self._confirm, self._refuse = node, confirm, refuse
        self._names = settings["control.parameters"]
        service = f"{settings['control.node']}/set_parameters_atomically"
        self._client = node.create_client(SetParametersAtomically, service)
        self.target: str = node.resolve_service_name(service).rpartition("/")[0]
        self._control: list[float] | None = None
        self._answer: Any = None
        self._started = 0.0
        self.retune(settings)

    @property
    def is_connected(self) -> bool:
        return bool(self._client.service_is_ready())

    def retune(self, settings: Settings) -> None:
        self._timeout = settings["control.write_timeout"]

    def send(self, control: list[float], is_new: bool, due: int | None = None) -> None:
        if is_new or self._control is None:
            self._abandon()
            self._control, self._started = control, time.monotonic()
            self._request()

    def poll(self) -> None:
        """Start a write that was waiting for the node, or give up on one."""
        if self._control is not None and time.monotonic() - self._started > self._timeout:
            self._abandon()
            self._refuse(f"{self.target} did not answer within {self._timeout:g} s", False)
        self._request()

    def deliver(self, control: list[float]) -> bool:
        """Write a last control, and tell whether it was accepted. This spins the node."""
        self._abandon()
        if not self.is_connected:
            return False
        answer = self._client.call_async(self._message(control))
        self._node.executor.spin_until_future_complete(answer, timeout_sec=_LONGEST_DELIVERY)
        return bool(answer.done() and answer.result().result.successful)

    def _message(self, control: list[float]) -> Any:
        parameters = [Parameter(name, value=u) for name, u in zip(self._names, control)]
        return SetParametersAtomically.Request(
            parameters=[p.to_parameter_msg() for p in parameters]
        )

    def _request(self) -> None:
        if self._control is not None and self._answer is None and self.is_connected:
            self._answer = self._client.call_async(self._message(self._control))
            self._answer.add_done_callback(self._on_answer)

    def _abandon(self) -> None:
        if self._answer is not None and not self._answer.done():
            self._client.remove_pending_request(self._answer)
        self._control = self._answer = None

    def _on_answer(self, answer: Any) -> None:
        control = self._control
        if answer is not self._answer or control is None:
            return
        self._control = self._answer = None
        result = answer.result().result
        if result.successful:
            self._confirm(control)
        else:
            values = ", ".join(f"{name} = {u:g}" for name, u in zip(self._names, control))
            self._refuse(f"{self.target} refused {values}: {result.reason or 'no reason'}", True)
