"""One node whose parameters are inputs: what it holds, and the requests that change that."""

from __future__ import annotations

import math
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

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.targets import Target, check_distinct, read_targets
from rcesc_ros.parameters import SettingError, did_you_mean

_SERVICES = {
    "set_parameters_atomically": SetParametersAtomically,
    "get_parameters": GetParameters,
    "describe_parameters": DescribeParameters,
    "list_parameters": ListParameters,
}


class Owner:
    """`name` is the node's full name, and `targets` are its inputs, by their place in a control."""

    def __init__(self, node: Node, name: str, targets: dict[int, Target]) -> None:
        self.name, self.targets = name, targets
        self.names = list(dict.fromkeys(target.name for target in targets.values()))
        self.has_arrays = any(target.element is not None for target in targets.values())
        #: The last values that could take the inputs, by name. Arrays are whole.
        self.values: dict[str, Any] = {}
        #: The inputs that take only integers.
        self.integers: list[int] = []
        self._last_read: dict[str, Any] = {}
        self._clients = {
            kind.Request: node.create_client(kind, f"{name}/{service}")
            for service, kind in _SERVICES.items()
        }

    @property
    def is_there(self) -> bool:
        return all(client.service_is_ready() for client in self._clients.values())

    def close(self, node: Node) -> None:
        for client in self._clients.values():
            node.destroy_client(client)

    def call(self, request: Any) -> Any:
        return self._clients[type(request)].call_async(request)

    def forget(self, request: Any, answer: Any) -> None:
        if not answer.done():
            self._clients[type(request)].remove_pending_request(answer)

    def take(self, values: list[Any]) -> bool:
        """Note the response to a request for `names`. Tell whether it can take the inputs."""
        is_complete = len(values) == len(self.names)
        self._last_read = dict(zip(self.names, map(_numbers, values))) if is_complete else {}
        if is_fit := is_complete and not any(map(self._flaw, self.targets.values())):
            self.values = self._last_read
        return is_fit

    def misfit(self, known: list[str]) -> SettingError:
        """Say why `take` refused, given the names of all the node's parameters."""
        problems = [
            f"{self.name} has no parameter {name}{did_you_mean(name, known)}"
            for name in self.names
            if name not in known
        ]
        problems += map(self._flaw, self.targets.values()) if self._last_read else []
        problem = next(filter(None, problems), f"{self.name} gives no value for one of them")
        return SettingError("control.parameters", problem)

    def inputs(self) -> dict[int, float]:
        return {index: float(self._held(target)) for index, target in self.targets.items()}

    def holding_integers(self) -> list[int]:
        return [i for i, target in self.targets.items() if isinstance(self._held(target), int)]

    def check_integers(self, settings: Settings, integers: list[int]) -> None:
        for index in integers:
            problem = f"{self.targets[index]} of {self.name} is an integer, so"
            if not settings.limits.is_whole(index):
                raise SettingError("control.step", f"{problem} it needs a whole step and minimum")
            if settings["control.safe"] and settings["control.safe"][index] % 1:
                raise SettingError("control.safe", f"{problem} it must be a whole number")

    def part_of(self, control: list[float]) -> list[float]:
        return [control[index] for index in self.targets]

    def typed(self, control: list[float]) -> dict[str, Any]:
        """Return `values` with this node's part of `control` in them."""
        values = dict(self.values)
        for index, (_, name, element) in self.targets.items():
            value = round(control[index]) if index in self.integers else float(control[index])
            if element is None:
                values[name] = value
                continue
            array = [*values[name][:element], value, *values[name][element + 1 :]]
            # All elements have one type.
            values[name] = array if all(type(v) is int for v in array) else list(map(float, array))
        return values

    def request(self, control: list[float] | None = None) -> Any:
        """Return the request that sets `control`, or else the values that were last read."""
        values = self.values if control is None else self.typed(control)
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        return SetParametersAtomically.Request(parameters=parameters)

    def _held(self, target: Target) -> Any:
        value = self.values[target.name]
        return value if target.element is None else value[target.element]

    def _flaw(self, target: Target) -> str:
        value, subject = self._last_read[target.name], f"{target.name} of {self.name}"
        if target.element is None and isinstance(value, list):
            return f"{subject} is an array; name one element, as in {target.name}[0]"
        if target.element is not None:
            if not isinstance(value, list):
                return f"{subject} is not an array of numbers, so there is no {target}"
            if target.element >= len(value):
                return f"{subject} has {len(value)} elements, so there is no {target}"
            value = value[target.element]
        is_number = value is not None and math.isfinite(value)
        return "" if is_number else f"{target} of {self.name} is not set to a finite number"


def find_targets(node: Node, settings: Settings, known: list[str] | None = None) -> list[Target]:
    """As `read_targets`, with each node's full name."""

    def full_name(name: str) -> str:
        return str(node.resolve_service_name(f"{name}/get_parameters").rpartition("/")[0])

    targets = read_targets(settings, "control.node" in settings.given, known)
    targets = [target._replace(node=full_name(target.node)) for target in targets]
    check_distinct(targets)
    return targets


def create_owners(node: Node, targets: list[Target]) -> list[Owner]:
    """Return one for each node, in the order in which `targets` first name them."""
    return [
        Owner(node, name, {index: t for index, t in enumerate(targets) if t.node == name})
        for name in dict.fromkeys(target.node for target in targets)
    ]


def _numbers(value: Any) -> Any:
    """Return a parameter's number or its list of numbers, or else None."""
    return {
        ParameterType.PARAMETER_INTEGER: value.integer_value,
        ParameterType.PARAMETER_DOUBLE: value.double_value,
        ParameterType.PARAMETER_INTEGER_ARRAY: list(value.integer_array_value),
        ParameterType.PARAMETER_DOUBLE_ARRAY: list(value.double_array_value),
    }.get(value.type)
