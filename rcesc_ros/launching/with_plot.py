"""Holds a run back until its plot is open, so that the plot shows it from the start."""

from __future__ import annotations

import importlib.util
import os
import sys
from typing import Any

from launch.actions import (
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnProcessIO

from rcesc_ros.launching import plot


def with_plot(context: Any, curves: list[str], actions: list[Any]) -> list[Any]:
    """Return `actions`, behind a plot of `curves` if there are any."""
    if not curves:
        return actions
    if importlib.util.find_spec("rqt_plot") is None:
        return [LogInfo(msg="rqt_plot is not installed, so running on without a plot"), *actions]
    if not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & set(context.environment):
        message = "there is no display for rqt_plot, so running on without a plot"
        return [LogInfo(msg=message), *actions]
    waiting = [_in_this_scope(context, actions)]

    def start(_: Any, later_context: Any = context) -> list[Any]:
        return [waiting.pop()] if waiting and not later_context.is_shutdown else []

    def on_output(event: Any) -> list[Any]:
        return start(event) if plot.READY.encode() in event.text else []

    command = [sys.executable, "-m", plot.__name__, *curves]
    process = ExecuteProcess(cmd=command, name="rqt_plot", output="screen")
    return [
        RegisterEventHandler(OnProcessIO(target_action=process, on_stdout=on_output)),
        RegisterEventHandler(OnProcessExit(target_action=process, on_exit=start)),
        process,
    ]


def _in_this_scope(context: Any, actions: list[Any]) -> Any:
    """An event comes after the enclosing groups have ended, and their remappings with them."""
    configurations = {
        name: list(value) if isinstance(value, list) else value
        for name, value in context.launch_configurations.items()
    }
    environment = dict(os.environ)

    def restore(later_context: Any) -> None:
        for current, saved in (
            (later_context.launch_configurations, configurations),
            (os.environ, environment),
        ):
            current.clear()
            current.update(saved)

    return GroupAction([OpaqueFunction(function=restore), *actions])
