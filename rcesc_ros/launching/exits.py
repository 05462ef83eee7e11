"""What the end of one process means for the others."""

from __future__ import annotations

import math
import os
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import (
    EmitEvent,
    LogInfo,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import ShutdownProcess

from rcesc_ros.core.settings import Settings
from rcesc_ros.launching.arguments import Arguments
from rcesc_ros.launching.stop_last import CONTROLLER_MARK

# Seconds that launch lets a process live after Ctrl-C, unless told otherwise.
_USUAL_PATIENCE = 5.0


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


def seconds_of_last_move(settings: Settings) -> float:
    """Return how long a ramp to `control.safe`, or the move of `on_exit`, may take; else 0."""
    limits = settings.limits
    if limits.safe and limits.has_safe_rate:
        ends, strides = zip(limits.low, limits.high, limits.safe), limits.safe_stride
    elif not limits.safe and settings["on_exit"] != "stay":
        ends, strides = zip(limits.low, limits.high, limits.high), limits.stride
    else:
        return 0.0
    moves = max(math.ceil((max(each) - min(each)) / s) for each, s in zip(ends, strides))
    # A move may wait for a shot's answer, or for a slow stage.
    return float(2 * (moves + 2) * settings["sample_time"] + _USUAL_PATIENCE)


def hold_drivers_for(controller: Any) -> list[Any]:
    """Return the actions that keep the drivers running until the controller has ended."""
    descriptor, mark = tempfile.mkstemp(prefix="rcesc_controller_")
    os.close(descriptor)
    on_exit = OnProcessExit(
        target_action=controller, on_exit=lambda *_: Path(mark).unlink(missing_ok=True)
    )
    return [SetEnvironmentVariable(CONTROLLER_MARK, mark), RegisterEventHandler(on_exit)]


def patience(last_move: float) -> dict[str, str]:
    """Return the option that makes launch wait so much longer for a process."""
    return {"sigterm_timeout": f"{_USUAL_PATIENCE + last_move:g}"} if last_move else {}
