"""What the end of one process means for the others."""

from __future__ import annotations

from typing import Any

from launch.actions import EmitEvent, LogInfo, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import ShutdownProcess

from rcesc_ros.launching.arguments import Arguments


class Exits:
    """Ends the whole launch, or with `shutdown_on_exit:=false` only what cannot go on alone."""

    def __init__(self, arguments: Arguments) -> None:
        self.ends_the_launch = arguments.flag("shutdown_on_exit") is not False

    def on_exit(self, process: Any, stop: Any = None, message: str = "") -> Any:
        """Return the action that makes the exit of `process` end the launch, or else `stop`."""
        return RegisterEventHandler(
            OnProcessExit(
                target_action=process,
                on_exit=lambda event, context: self.end(context, stop, message),
            )
        )

    def end(self, context: Any, stop: Any, message: str) -> list[Any]:
        if context.is_shutdown:
            return []
        is_running = stop is not None and stop.return_code is None
        actions = [LogInfo(msg=message)] if message and is_running else []
        if self.ends_the_launch:
            actions.append(Shutdown())
        elif is_running:
            actions.append(EmitEvent(event=ShutdownProcess(process_matcher=matches_action(stop))))
        return actions
