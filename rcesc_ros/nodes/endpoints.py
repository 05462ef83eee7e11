"""Who else is on a topic."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

# Nodes that only record or show a topic, by the start of their names.
_ONLOOKERS = ("rosbag2_recorder", "rqt_gui", "plotjuggler", "foxglove_bridge")
_COMMAND_LINE = "_ros2cli_"
_NO_NAMES = ("_NODE_NAME_UNKNOWN_", "_CREATED_BY_BARE_DDS_APP_")
# Seconds. Names travel on a topic of their own, where a lost message takes 3 s to be sent again.
_LONGEST_WAIT_FOR_A_NAME = 7.0


def node_names(endpoints: Iterable[Any]) -> str:
    return ", ".join(sorted(f"{e.node_namespace.rstrip('/')}/{e.node_name}" for e in endpoints))


def is_nameless(endpoint: Any) -> bool:
    return endpoint.node_name in _NO_NAMES


def is_onlooker(endpoint: Any) -> bool:
    return bool(endpoint.node_name.startswith(_ONLOOKERS))


def is_command_line(endpoint: Any) -> bool:
    return bool(endpoint.node_name.startswith(_COMMAND_LINE))


class Newcomers:
    """Holds back endpoints whose node's name has not come yet. A bare DDS program's never does."""

    def __init__(self) -> None:
        self._seen_at: dict[bytes, float] = {}
        self.is_waiting = False

    def admit(self, endpoints: list[Any], now: float) -> list[Any]:
        nameless = [bytes(e.endpoint_gid) for e in endpoints if is_nameless(e)]
        self._seen_at = {gid: self._seen_at.get(gid, now) for gid in nameless}
        new = {gid for gid, at in self._seen_at.items() if now - at < _LONGEST_WAIT_FOR_A_NAME}
        self.is_waiting = bool(new)
        return [e for e in endpoints if bytes(e.endpoint_gid) not in new]
