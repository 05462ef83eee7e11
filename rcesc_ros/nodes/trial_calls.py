"""A trial's services and actions, of any type. The graph tells which."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient, get_action_names_and_types
from rclpy.node import Node

from rcesc_ros.core.formulas import RESULT
from rcesc_ros.nodes.fields import Field
from rcesc_ros.nodes.message_types import message_class
from rcesc_ros.nodes.template import Template
from rcesc_ros.parameters import did_you_mean

_KINDS = {"trial.service": ("srv",), "trial.action": ("action",), "trial.reset": ("srv", "action")}
_NOUNS = {"srv": "service", "action": "action"}
#: The fields in which servers commonly say what went wrong.
_REASONS = ("message", "error_msg", "error_string")


class RosCall:
    """What one of the settings `trial.service`, `trial.action` and `trial.reset` names.

    Call `find` until it `is_served`. `on_end` is called when it has been answered.
    """

    def __init__(
        self,
        node: Node,
        setting: str,
        name: str,
        on_end: Callable[[], object],
        request: str | None = None,
        result_names: Sequence[str] = (),
    ) -> None:
        self._node, self._setting, self._on_end = node, setting, on_end
        self._text, self._result_names = request, result_names
        is_action = setting == "trial.action"
        self.name: str = (node.resolve_topic_name if is_action else node.resolve_service_name)(name)
        #: Says that there is no server, and what may have been meant.
        self.absence = f"{self.name} has no server ({setting})"
        self._client: _Service | _Action | None = None
        self._fields: dict[str, Field] = {}

    def find(self) -> None:
        """Look for its type. Raises SettingError if the request or the formulas do not fit it."""
        if self._client:
            return
        graph = {
            "srv": dict(self._node.get_service_names_and_types()),
            "action": dict(get_action_names_and_types(self._node)),
        }
        for kind in _KINDS[self._setting]:
            if types := graph[kind].get(self.name):
                self._connect(kind, message_class(self._setting, types[0], kind))
                return
        hint = did_you_mean(self.name, [n for kind in _KINDS[self._setting] for n in graph[kind]])
        for kind, names in graph.items():
            hint = f"; it is for trial.{_NOUNS[kind]}" if self.name in names else hint
        self.absence = f"{self.name} has no server ({self._setting}){hint}"

    def _connect(self, kind: str, interface: Any) -> None:
        is_action = kind == "action"
        asked = interface.Goal if is_action else interface.Request
        answered = interface.Result if is_action else interface.Response
        self._request = Template(asked, self._text, "trial.request")
        self._fields = {
            name: Field(name, answered, name.removeprefix(RESULT)) for name in self._result_names
        }
        create = _Action if is_action else _Service
        self._client = create(self._node, interface, self.name, self._on_end)
        self.absence = f"{self.name} has no server ({self._setting})"

    @property
    def is_served(self) -> bool:
        return self._client is not None and self._client.is_served

    @property
    def is_running(self) -> bool:
        return self._client is not None and self._client.awaited is not None

    @property
    def is_lost(self) -> bool:
        return self._client is not None and self.is_running and self._client.has_lost_its_server

    @property
    def failure(self) -> str:
        if not self._client:
            return ""
        answer, failure = self._client.answer, self._client.failure
        if getattr(answer, "success", True) is False and not self._client.was_cut_short:
            failure = failure or "answered success: false"
        texts = [getattr(answer, name, None) for name in _REASONS]
        reason = next((" ".join(text.split()) for text in texts if isinstance(text, str)), "")
        return f"{failure} ({reason:.200})" if failure and reason else failure

    def results(self) -> dict[str, Any]:
        assert self._client
        return {name: field.read(self._client.answer) for name, field in self._fields.items()}

    def start(self) -> None:
        assert self._client
        for message, field in self._request.stamps:
            setattr(message, field, self._node.get_clock().now().to_msg())
        self._client.start(self._request.message)

    def cancel(self) -> None:
        if self._client:
            self._client.cancel()

    def abandon(self) -> None:
        if self._client:
            self._client.awaited = None


class _Client:
    def __init__(self, on_end: Callable[[], object]) -> None:
        self._on_end = on_end
        #: The future of the exchange under way. What answers an earlier one is ignored.
        self.awaited: Any = None
        self.answer: Any = None
        self.failure, self.was_cut_short = "", False

    def _await(self, future: Any, then: Callable[[Any], None]) -> None:
        self.awaited = future
        future.add_done_callback(
            lambda _: then(future.result()) if future is self.awaited else None
        )

    def _end(self, answer: Any, failure: str = "") -> None:
        self.awaited, self.answer, self.failure = None, answer, failure
        self._on_end()


class _Service(_Client):
    def __init__(self, node: Node, interface: Any, name: str, on_end: Callable[[], object]) -> None:
        super().__init__(on_end)
        self._client = node.create_client(interface, name)

    @property
    def is_served(self) -> bool:
        return bool(self._client.service_is_ready())

    @property
    def has_lost_its_server(self) -> bool:
        return not self.is_served

    def start(self, request: Any) -> None:
        self.answer = None
        self._await(self._client.call_async(request), self._end)

    def cancel(self) -> None:
        """A service cannot be cancelled."""


class _Action(_Client):
    def __init__(self, node: Node, interface: Any, name: str, on_end: Callable[[], object]) -> None:
        super().__init__(on_end)
        self._node, self._status_topic = node, f"{name}/_action/status"
        self._client = ActionClient(node, interface, name)
        self._goal: Any = None
        self._is_unwanted = False
        self._servers: set[bytes] = set()

    @property
    def is_served(self) -> bool:
        return bool(self._client.server_is_ready())

    @property
    def has_lost_its_server(self) -> bool:
        # A server that was started anew has the same name, and knows nothing of the goal.
        return not self.is_served or bool(self._servers and not self._servers & self._look())

    def start(self, goal: Any) -> None:
        self.answer, self.failure, self.was_cut_short = None, "", False
        self._goal, self._is_unwanted, self._servers = None, False, self._look()
        future = self._client.send_goal_async(goal)
        self._await(future, self._on_response)

    def cancel(self) -> None:
        if self._goal and not self._is_unwanted:
            self._goal.cancel_goal_async()
        self._is_unwanted = True

    def _look(self) -> set[bytes]:
        servers = self._node.get_publishers_info_by_topic(self._status_topic)
        return {bytes(server.endpoint_gid) for server in servers}

    def _on_response(self, goal: Any) -> None:
        if not goal.accepted:
            self._end(None, "rejected the goal")
            return
        self._goal = goal
        self._await(goal.get_result_async(), self._on_result)
        if self._is_unwanted:
            goal.cancel_goal_async()

    def _on_result(self, response: Any) -> None:
        failures = {GoalStatus.STATUS_SUCCEEDED: "", GoalStatus.STATUS_CANCELED: "was cancelled"}
        failure = failures.get(response.status, "was aborted")
        self.was_cut_short = self._is_unwanted and response.status == GoalStatus.STATUS_CANCELED
        self._end(response.result, "" if self.was_cut_short else failure)
