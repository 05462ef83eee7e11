"""A rig whose inputs are another node's parameters, which are written and read back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    ListParameters,
    SetParametersAtomically,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from rcesc_ros.core.loop.ending import by_name
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.settings import Settings
from rcesc_ros.nodes.ros_rig import RosRig
from rcesc_ros.parameters import SettingError, did_you_mean

# ros2 launch kills what has not ended 5 s after Ctrl-C.
_LONGEST_DELIVERY = 2.0
_SERVICES = {
    "set_parameters_atomically": SetParametersAtomically,
    "get_parameters": GetParameters,
    "describe_parameters": DescribeParameters,
    "list_parameters": ListParameters,
}
_INTEGER, _DOUBLE = ParameterType.PARAMETER_INTEGER, ParameterType.PARAMETER_DOUBLE

#: Yields a service's name with a request, is sent the response, and returns the loop's event.
Exchange = Generator[tuple[str, Any], Any, Callable[[], None]]


class ParameterRig(RosRig):
    """One exchange is under way at a time; a new control takes its place.

    `poll` raises ValueError if the parameters are not there, or cannot take the controls.
    """

    POSITION = ConfirmedPosition

    def __init__(self, node: Node, settings: Settings) -> None:
        super().__init__(node, settings)
        self._names, owner = settings["control.parameters"], settings["control.node"]
        self._clients = {n: node.create_client(t, f"{owner}/{n}") for n, t in _SERVICES.items()}
        self.target: str = node.resolve_service_name(f"{owner}/get_parameters").rpartition("/")[0]
        self._exchange: Exchange | None = None
        self._call: tuple[Any, Any] | None = None
        self._started = 0.0
        #: Which parameters take only integers. None until they have been read.
        self._integers: list[bool] | None = None
        self._unfit_since = math.inf
        self._fatal: SettingError | None = None
        self.retune(settings)

    @property
    def is_connected(self) -> bool:
        return all(client.service_is_ready() for client in self._clients.values())

    def retune(self, settings: Settings) -> None:
        self._check_integers(settings, self._integers or [])
        self._timeout = settings["control.write_timeout"]

    def send(self, control: list[float]) -> None:
        self._begin(self._write(control))

    def poll(self) -> None:
        """Read the parameters if the loop waits for them, or give up on an answer."""
        if self._fatal:
            raise self._fatal
        super().poll()
        if not self.loop.position.is_connected:
            self._abandon()
            self._unfit_since = math.inf
        elif self._exchange is None:
            self._read_if_awaited()
        elif time.monotonic() - self._started > self._timeout:
            self._abandon()
            problem = f"{self.target} did not answer within {self._timeout:g} s"
            self._notify(lambda: self.loop.refuse(problem, answered=False))

    def deliver(self, control: list[float], name: str, is_sent: bool) -> tuple[bool, str]:
        self._abandon()
        self._is_closing = True
        if self.is_connected:
            answer = self._clients["set_parameters_atomically"].call_async(self._request(control))
            self._node.executor.spin_until_future_complete(answer, timeout_sec=_LONGEST_DELIVERY)
            if answer.done() and answer.result().result.successful:
                return True, f"{self.target} accepted {name} {control}"
        return False, f"{self.target} did not confirm {name}"

    def as_parameters(self, control: list[float]) -> dict[str, dict[str, Any]]:
        return {self.target: self._typed(control)}

    def _notify(self, event: Callable[[], None]) -> None:
        self._check_connection()
        if self.loop.position.is_writing and self.cadence.IS_TIMED:
            self.flush()
        event()
        self.loop.poll()

    def _write(self, control: list[float]) -> Exchange:
        limits, known = self.loop.stepper.limits, self.loop.position.in_force
        if limits.has_safe_rate or (limits.has_rate and control != limits.safe):
            # The rate limit counts from the values in force, whoever has set them.
            request = GetParameters.Request(names=list(self._names))
            values = list(map(_number, (yield "get_parameters", request).values))
            if len(values) == len(control) and math.isfinite(sum(values)) and values != known:
                return lambda: self.loop.withdraw(values)
        result = (yield "set_parameters_atomically", self._request(control)).result
        if result.successful:
            return self.loop.accept
        problem = (
            f"{self.target} refused {by_name(self._names, control)}: {result.reason or 'no reason'}"
        )
        return lambda: self.loop.refuse(problem, answered=True)

    def _read(self) -> Exchange:
        loop, names = self.loop, list(self._names)
        doubts = loop.position.doubts
        values = (yield "get_parameters", GetParameters.Request(names=names)).values
        if len(values) < len(names) or not all(math.isfinite(_number(v)) for v in values):
            known = (yield "list_parameters", ListParameters.Request()).result.names
            return self._complain(self._misfit(values, known))
        integers = [value.type == _INTEGER for value in values]
        if any(integers) and integers != self._integers:
            request = DescribeParameters.Request(names=names)
            descriptors = (yield "describe_parameters", request).descriptors
            is_whole = loop.stepper.limits.is_whole
            for index, descriptor in enumerate(descriptors):
                integers[index] &= is_whole(index) or not descriptor.dynamic_typing
            try:
                self._check_integers(loop.stepper.settings, integers)
            except SettingError as error:
                return self._complain(error)
        self._integers, self._unfit_since = integers, math.inf
        # Values from before an operator's request may miss what the operator set.
        is_current = doubts == loop.position.doubts
        return lambda: loop.read_back(list(map(_number, values))) if is_current else None

    def _misfit(self, values: list[Any], known: list[str]) -> SettingError:
        problem = f"{self.target} gives no value for one of them"
        for name, value in zip(self._names, values):
            if not math.isfinite(_number(value)):
                problem = f"{name} of {self.target} is not set to a finite number"
        for name in reversed(self._names):
            if name not in known:
                problem = f"{self.target} has no parameter {name}{did_you_mean(name, known)}"
        return SettingError("control.parameters", problem)

    def _complain(self, error: SettingError) -> Callable[[], None]:
        # A node may answer before it has declared its parameters.
        self._unfit_since = min(self._unfit_since, time.monotonic())
        if time.monotonic() - self._unfit_since < self._timeout:
            return lambda: None
        if self._integers is None:
            self._fatal = error
            return lambda: None
        return lambda: self.loop.refuse(str(error), answered=False)

    def _check_integers(self, settings: Settings, integers: list[bool]) -> None:
        for index, (name, is_integer) in enumerate(zip(self._names, integers)):
            problem = f"{name} of {self.target} is an integer, so"
            if is_integer and not settings.limits.is_whole(index):
                raise SettingError("control.step", f"{problem} it needs a whole step and minimum")
            if is_integer and settings["control.safe"] and settings["control.safe"][index] % 1:
                raise SettingError("control.safe", f"{problem} it must be a whole number")

    def _typed(self, control: list[float]) -> dict[str, Any]:
        values = (round(u) if whole else u for u, whole in zip(control, self._integers or ()))
        return dict(zip(self._names, values))

    def _request(self, control: list[float]) -> Any:
        parameters = [Parameter(n, value=u) for n, u in self._typed(control).items()]
        return SetParametersAtomically.Request(
            parameters=[p.to_parameter_msg() for p in parameters]
        )

    def _read_if_awaited(self) -> None:
        if self.loop.position.awaits_parameters and not self.loop.position.is_writing:
            self._begin(self._read())

    def _begin(self, exchange: Exchange) -> None:
        self._abandon()
        self._exchange, self._started = exchange, time.monotonic()
        self._go_on(exchange, None)

    def _go_on(self, exchange: Exchange, response: Any) -> None:
        try:
            service, request = exchange.send(response)
        except StopIteration as end:
            self._exchange = self._call = None
            self._notify(end.value)
            if self._exchange is None and self._unfit_since == math.inf:
                self._read_if_awaited()
        else:
            answer = self._clients[service].call_async(request)
            self._call = (self._clients[service], answer)
            answer.add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        if self._exchange and self._call and answer is self._call[1]:
            self._go_on(self._exchange, answer.result())

    def _abandon(self) -> None:
        if self._call and not self._call[1].done():
            self._call[0].remove_pending_request(self._call[1])
        self._exchange = self._call = None


def _number(value: Any) -> float:
    numbers = {_INTEGER: value.integer_value, _DOUBLE: value.double_value}
    return float(numbers.get(value.type, math.nan))
