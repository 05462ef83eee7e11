"""Runs a driver's launch file in a launch of its own.

Launch has one set of arguments for all files, and its groups end before any event comes. In ours,
a driver's file would get our `params_file`, or lose its own arguments in its event handlers.
"""

from __future__ import annotations

import json
import shlex
import signal
import sys
from typing import Any

from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.launch_description_sources import AnyLaunchDescriptionSource

#: The outer launch stops the controller on these words, while the driver can still hear it.
STOPPING = "the driver's launch is ending"
STOP_LAST = shlex.join([sys.executable, "-m", "rcesc_ros.launching.stop_last"])


def command(path: str, arguments: dict[str, str], configurations: dict[str, Any]) -> list[str]:
    """Return the command that launches `path`. `configurations` are launch_ros's own."""
    request = json.dumps([path, arguments, configurations], default=list)
    return [sys.executable, "-m", "rcesc_ros.launching.driver_launch", request]


def main(request: str) -> int:
    path, arguments, configurations = json.loads(request)
    # launch_ros tells a parameter from a file by its being a tuple.
    for name in ("global_params", "ros_remaps"):
        entries = configurations[name]
        configurations[name] = [tuple(e) if isinstance(e, list) else e for e in entries]
    service = LaunchService(argv=[f"{n}:={v}" for n, v in arguments.items()], noninteractive=True)
    service.context.launch_configurations.update(configurations | {"launch-prefix": STOP_LAST})
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=_tell_the_outer_launch)),
        RegisterEventHandler(OnProcessExit(on_exit=_end_on_a_failure)),
        IncludeLaunchDescription(
            AnyLaunchDescriptionSource(path), launch_arguments=arguments.items()
        ),
    ]
    service.include_launch_description(LaunchDescription(actions))
    try:
        return int(service.run())
    finally:
        # The outer launch answers STOPPING with a signal, which must not change the exit code.
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _tell_the_outer_launch(event: Any, context: Any) -> None:
    print(STOPPING, file=sys.stderr, flush=True)


def _end_on_a_failure(event: Any, context: Any) -> Any:
    """A helper that finishes well, such as a spawner, is not the end of the driver."""
    return Shutdown() if event.returncode != 0 and not context.is_shutdown else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
