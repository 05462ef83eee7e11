"""Starts a rig's driver so that it outlives the controller, and stops the controller with it."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessIO
from ros2launch.api import get_share_file_path_from_package

from rcesc_ros.files.text import user_path
from rcesc_ros.launching import driver_launch
from rcesc_ros.launching.arguments import Arguments
from rcesc_ros.launching.command_line import parameter_arguments
from rcesc_ros.launching.exits import Exits, patience
from rcesc_ros.parameters import SettingError

_GONE = "the driver has exited, so the controller stops"
# The driver's own launch escalates after 5 s and 10 s, and must be left the time for that.
_SECONDS_TO_END = 12


def driver_actions(
    context: Any, arguments: Arguments, controller: Any, last_move: float
) -> list[Any]:
    """Return the actions for `driver` and `driver_launch`. `last_move` is in seconds."""
    exits, actions = Exits(arguments), []
    if arguments["driver"]:
        process = _process(arguments, last_move)
        actions += [exits.on_exit(process, controller, _GONE), process]
    if arguments["driver_launch"]:
        process = _launch(arguments, last_move)
        actions += [*_watch_launch(context, exits, process, controller), process]
    return actions


def _watch_launch(context: Any, exits: Exits, process: Any, controller: Any) -> list[Any]:
    said = []

    def on_output(event: Any) -> list[Any]:
        if driver_launch.STOPPING.encode() not in event.text:
            return []
        said.append(event)
        return exits.end(context, controller, _GONE)

    def on_exit(event: Any, _: Any) -> list[Any]:
        # This is how a launch gets a failing exit code.
        if event.returncode == 1 and exits.ends_the_launch:
            raise RuntimeError("driver_launch: the file failed, for the reason above")
        return exits.end(context, controller, "" if said else _GONE)

    return [
        RegisterEventHandler(OnProcessIO(target_action=process, on_stderr=on_output)),
        RegisterEventHandler(OnProcessExit(target_action=process, on_exit=on_exit)),
    ]


def _global_parameters(arguments: Arguments) -> list[Any]:
    use_sim_time = arguments.flag("use_sim_time")
    own = [] if use_sim_time is None else [("use_sim_time", use_sim_time)]
    return arguments.global_parameters + own


def _words(argument: str, text: str) -> list[str]:
    try:
        return [text] if Path(text[:255]).is_file() else shlex.split(text) or [text]
    except ValueError as error:
        raise SettingError(argument, f"cannot split {text!r} into words ({error})") from None


def _process(arguments: Arguments, last_move: float) -> Any:
    program, *options = _words("driver", arguments["driver"])
    path = user_path(program)
    found = shutil.which(program) or shutil.which(path.absolute())
    if not found and not (path.is_file() and path.suffix.lower() == ".py"):
        raise SettingError("driver", f"{program} is not an executable")
    words = [found] if found else [sys.executable, str(path)]
    if ros_arguments := _ros_arguments(arguments):
        options += ["--ros-args", *ros_arguments]
    return ExecuteProcess(
        cmd=[*words, *options],
        name="driver",
        output="screen",
        prefix=driver_launch.STOP_LAST,
        **patience(last_move),
    )


def _ros_arguments(arguments: Arguments) -> list[str]:
    """Return what launch would add if the driver were a node of the including file."""
    words = ["-r", f"__ns:={arguments.namespace}"] if arguments.namespace else []
    for entry in _global_parameters(arguments):
        is_file = not isinstance(entry, tuple)
        words += ["--params-file", entry] if is_file else parameter_arguments(dict([entry]))
    for source, target in arguments.remappings:
        words += ["-r", f"{source}:={target}"]
    return words


def _launch(arguments: Arguments, last_move: float) -> Any:
    text = arguments["driver_launch"]
    words = _words("driver_launch", text)
    names = [word for word in words if ":=" not in word]
    if len(names) == 2:
        path = get_share_file_path_from_package(package_name=names[0], file_name=names[1])
    elif len(names) == 1 and user_path(names[0]).is_file():
        path = str(user_path(names[0]).absolute())
    else:
        raise SettingError("driver_launch", f"{text!r} is neither a file, nor a package and a file")
    own = {"use_sim_time": arguments["use_sim_time"]} if arguments["use_sim_time"] else {}
    own.update(word.partition(":=")[::2] for word in words if ":=" in word)
    configurations = {
        "ros_namespace": arguments.namespace or "/",
        "global_params": _global_parameters(arguments),
        "ros_remaps": arguments.remappings,
        **patience(last_move),
    }
    return ExecuteProcess(
        cmd=driver_launch.command(path, own, configurations),
        name="driver_launch",
        prefix="",
        output="screen",
        output_format="{line}",
        sigterm_timeout=f"{_SECONDS_TO_END + last_move:g}",
    )
