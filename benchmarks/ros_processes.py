"""What the benchmarks that need ROS share: a private domain, and processes that are cleaned up."""

from __future__ import annotations

import contextlib
import os
import random
import subprocess
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy

from rcesc_ros.launching.child import node_command, private_environment, start_child, stop_children
from rcesc_ros.launching.command_line import parameter_arguments


def start_ros(name: str) -> Any:
    """Return a node in a domain of its own, which child processes inherit."""
    environment = private_environment()
    # The tests take their domains from below 80, and may be running too.
    domains = {str(n) for n in range(80, 102)} - {os.environ.get("ROS_DOMAIN_ID")}
    environment["ROS_DOMAIN_ID"] = random.choice(sorted(domains))
    os.environ.clear()
    os.environ.update(environment)
    rclpy.init(args=[])
    return rclpy.create_node(name)


def controller_command(parameters: dict[str, Any]) -> list[str]:
    return node_command("controller", parameter_arguments(parameters))


@contextlib.contextmanager
def running(command: list[str]) -> Iterator[subprocess.Popen[Any]]:
    process = start_child(command, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        stop_children([process])


def spin(executor: Any, seconds: float, until: Callable[[], Any] = lambda: False) -> bool:
    """Spin for `seconds`, or until the condition holds. Tell whether it did."""
    end = time.monotonic() + seconds
    while not until():
        if time.monotonic() > end:
            return False
        executor.spin_once(timeout_sec=0.1)
    return True
