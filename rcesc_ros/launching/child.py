"""Child processes that only their parent signals, and that do not outlive it."""

from __future__ import annotations

import ctypes
import os
import random
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1


def start_child(command: list[str], **options: Any) -> subprocess.Popen[Any]:
    """Start `command` in a session of its own, out of reach of the terminal's Ctrl-C."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *_: None

    def end_with_parent() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))

    return subprocess.Popen(command, start_new_session=True, preexec_fn=end_with_parent, **options)


def stop_children(children: list[subprocess.Popen[Any]]) -> None:
    for child in children:
        child.send_signal(signal.SIGTERM)
    for child in children:
        try:
            child.wait(10)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def node_command(node: str, ros_arguments: list[str]) -> list[str]:
    """Return the command for "controller" or "plant", wherever the executables are installed."""
    return [sys.executable, "-m", "rcesc_ros.nodes", node, "--ros-args", *ros_arguments]


def private_environment() -> dict[str, str]:
    """Return an environment from which no message can reach a real robot."""
    environment = dict(os.environ)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        environment.pop(name, None)
    domains = {str(n) for n in range(1, 102)} - {environment.get("ROS_DOMAIN_ID")}
    environment["ROS_DOMAIN_ID"] = random.choice(sorted(domains))
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    search_path = [str(Path(__file__).parents[2]), environment.get("PYTHONPATH")]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    return environment
