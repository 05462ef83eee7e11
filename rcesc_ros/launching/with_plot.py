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
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO

from rcesc_ros.launching import plot

_LONGEST_WAIT = 30.0


def with_plot(context: Any, curves: list[str], first: list[Any], then: list[Any]) -> list[Any]:
    """Start `first` once a plot of `curves` is open, and `then` once it has found the first curve.

    With no curves there is no plot. A plot that fails or hangs does not hold up the run for good.
    """
    if not curves:
        return first + then
    if problem := _obstacle():
        return [LogInfo(msg=f"{problem}, so running on without a plot"), *first, *then]
    stages = {plot.OPEN: first, plot.LISTENING: then}
    waiting = {words: _in_this_scope(context, actions) for words, actions in stages.items()}

    def start(*due: str) -> list[Any]:
        actions = [waiting.pop(words) for words in due if words in waiting]
        if not waiting:
            timer.cancel()
        return [] if context.is_shutdown else actions

    def on_output(event: Any) -> list[Any]:
        return start(*(words for words in stages if words.encode() in event.text))

    give_up = OpaqueFunction(function=lambda _: start(*stages))
    timer = TimerAction(period=_LONGEST_WAIT, actions=[give_up])
    command = [sys.executable, "-m", plot.__name__, *curves]
    process = ExecuteProcess(cmd=command, name="rqt_plot", output="screen")
    return [
        RegisterEventHandler(OnProcessIO(target_action=process, on_stdout=on_output)),
        RegisterEventHandler(OnProcessExit(target_action=process, on_exit=[give_up])),
        timer,
        process,
    ]


def _obstacle() -> str:
    if importlib.util.find_spec("rqt_plot") is None:
        return "rqt_plot is not installed"
    if not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & set(os.environ):
        return "there is no display for rqt_plot"
    return ""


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
