"""The launch arguments, and what an including file has set around them."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable
from typing import Any

from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.files.parameter_file import ParameterFile, is_ros_parameter
from rcesc_ros.files.text import FileError
from rcesc_ros.parameters import Parameter, check_ros_name
from rcesc_ros.sim.catalogue import PLANT_PARAMETERS

_PARAMETER_OF = {
    "speed": "plant.speed",
    "duration": "plant.duration",
    "cost_topic": "cost.topic",
    "control_topic": "control.topic",
}
_OUR_NAMES = {parameter.name for parameter in PARAMETERS + PLANT_PARAMETERS}
_OUR_GROUPS = {name.partition(".")[0] for name in _OUR_NAMES} | {"instruments"}
_MISSPELT = 0.8


class Arguments:
    """An argument that is not declared is empty, as in a copy of an older launch file."""

    def __init__(self, context: Any, names: Iterable[str]) -> None:
        self._names = tuple(names)
        self._configurations = dict(context.launch_configurations)
        self._typed = [word.partition(":=")[0] for word in context.argv]
        #: What an including file has set: (name, value) pairs or files, and (from, to) pairs.
        self.global_parameters: list[Any] = list(self._configurations.get("global_params", ()))
        self.remappings: list[Any] = list(self._configurations.get("ros_remaps", ()))
        #: The full namespace, or '' for the root.
        self.namespace = _namespace(self["namespace"], self["ros_namespace"])
        #: What has no effect, though the user probably expects one.
        self.warnings = self._ignored()

    def __getitem__(self, name: str) -> str:
        return str(self._configurations.get(name) or "")

    def flag(self, name: str) -> bool | None:
        answer: bool | None = Parameter(name, bool, None, "").read(self[name])
        return answer

    def overrides(self, node: str, *names: str) -> dict[str, Any]:
        """Return what an including file sets for `node`, and these arguments over that."""
        inherited: dict[str, Any] = {}
        for entry in self.global_parameters:
            inherited.update([entry] if isinstance(entry, tuple) else self._read(entry, node))
        # The rest is meant for other nodes, and ours would refuse it as misspelt.
        ours = {
            name: value
            for name, value in inherited.items()
            if name.partition(".")[0] in _OUR_GROUPS or is_ros_parameter(name)
        }
        return ours | {_PARAMETER_OF.get(name, name): self[name] for name in names if self[name]}

    def _read(self, path: str, node: str) -> dict[str, Any]:
        try:
            sections = ParameterFile(os.path.abspath(path)).sections
        except FileError as error:
            self.warnings.append(f"{error}; the controller does not get this file")
            return {}
        return {name: v for s in sections if s.matches(node) for name, v in s.values.items()}

    def _ignored(self) -> list[str]:
        warnings = []
        for name in self._configurations:
            if name in self._names:
                continue
            near = difflib.get_close_matches(name, self._names, 1, _MISSPELT)
            if name in _OUR_NAMES:
                warnings.append(f"{name}:= is ignored; set {name} in params_file")
            elif near and name in self._typed:
                warnings.append(f"{name}:= is ignored by rcesc_ros; did you mean {near[0]}?")
        return warnings


def _namespace(own: str, pushed: str) -> str:
    if own.strip("/"):
        check_ros_name("namespace", own.strip("/"))
    inner = [part for part in own.split("/") if part]
    outer = [] if own.startswith("/") else [part for part in pushed.split("/") if part]
    # A parent may push its namespace and pass it on as well.
    is_repeated = outer[len(outer) - len(inner) :] == inner
    return "".join(f"/{part}" for part in (outer if is_repeated else outer + inner))
