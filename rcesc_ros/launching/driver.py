"""Starts a rig's driver so that it outlives the controller, and ends the launch with it."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

from launch.actions import (
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace
from ros2launch.api import get_share_file_path_from_package

from rcesc_ros.parameters import SettingError

_STOP_LAST = [sys.executable, "-m", "rcesc_ros.launching.stop_last"]


def driver_actions(command: str, launch_file: str, namespace: str) -> list[Any]:
    """Return the actions for the launch arguments `driver` and `driver_launch`."""
    actions = [_process(command, namespace)] if command else []
    if launch_file:
        actions += [PushRosNamespace(namespace or "/"), _include(launch_file)]
    if not actions:
        return []
    running: set[Any] = set()

    def on_start(event: Any, context: Any) -> None:
        if event.cmd[: len(_STOP_LAST)] == _STOP_LAST:
            running.add(event.action)

    def on_exit(event: Any, context: Any) -> list[Any] | None:
        if event.action not in running or context.is_shutdown:
            return None
        running.remove(event.action)
        # A helper that finishes well, such as a spawner, is not the end of the driver.
        if running and event.returncode == 0:
            return None
        return [LogInfo(msg="the driver has exited, so the controller stops"), Shutdown()]

    # Without `forwarding`, the driver's own `params_file` argument would get our value.
    prefix = {"launch-prefix": shlex.join(_STOP_LAST)}
    return [
        RegisterEventHandler(OnProcessStart(on_start=on_start)),
        RegisterEventHandler(OnProcessExit(on_exit=on_exit)),
        GroupAction(actions, forwarding=False, launch_configurations=prefix),
    ]


def _words(argument: str, text: str) -> list[str]:
    try:
        return [text] if Path(text[:255]).is_file() else shlex.split(text) or [text]
    except ValueError as error:
        raise SettingError(argument, f"cannot split {text!r} into words ({error})") from None


def _process(command: str, namespace: str) -> Any:
    program, *arguments = _words("driver", command)
    path = Path(program).expanduser()
    found = shutil.which(program) or shutil.which(path.absolute())
    if not found and not (path.is_file() and path.suffix == ".py"):
        raise SettingError("driver", f"{program} is not an executable")
    words = [found] if found else [sys.executable, str(path)]
    if namespace:
        arguments += ["--ros-args", "-r", f"__ns:={namespace}"]
    return ExecuteProcess(cmd=[*words, *arguments], name="driver", output="screen")


def _include(text: str) -> Any:
    words = _words("driver_launch", text)
    names = [word for word in words if ":=" not in word]
    if len(names) == 2:
        path = get_share_file_path_from_package(package_name=names[0], file_name=names[1])
    elif len(names) == 1 and Path(names[0]).expanduser().is_file():
        path = str(Path(names[0]).expanduser().absolute())
    else:
        raise SettingError("driver_launch", f"{text!r} is neither a file, nor a package and a file")
    arguments = [tuple(word.split(":=", 1)) for word in words if ":=" in word]
    return IncludeLaunchDescription(AnyLaunchDescriptionSource(path), launch_arguments=arguments)
