"""Who else is on a topic."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

# Nodes that only record or show a topic, by the start of their names.
_ONLOOKERS = ("rosbag2_recorder", "rqt_gui", "plotjuggler", "foxglove_bridge")
_COMMAND_LINE = "_ros2cli_"


def node_names(endpoints: Iterable[Any]) -> str:
    return ", ".join(sorted(f"{e.node_namespace.rstrip('/')}/{e.node_name}" for e in endpoints))


def is_onlooker(endpoint: Any) -> bool:
    return bool(endpoint.node_name.startswith(_ONLOOKERS))


def is_command_line(endpoint: Any) -> bool:
    return bool(endpoint.node_name.startswith(_COMMAND_LINE))
