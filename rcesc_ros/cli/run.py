"""`rcesc run`: the controller, and the driver of the file's instruments, without `launch`."""

from __future__ import annotations

import importlib.util
import signal
import subprocess
import sys
import time
from argparse import Namespace
from typing import Any

from rcesc_ros.cli.options import controllers
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import read_assignment
from rcesc_ros.files.scenario import load_hardware
from rcesc_ros.files.text import FileError, warn
from rcesc_ros.instruments import visa
from rcesc_ros.instruments.parameters import DRIVER, split_instruments
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.launching.child import node_command, start_child
from rcesc_ros.launching.command_line import parameter_arguments

_POLL_PERIOD = 0.05


def run(options: Namespace) -> int:
    file = ParameterFile(options.file)
    node, *others = controllers(options, file)
    if others:
        raise ValueError(f"{file.path} is for {node} and {others[0]}; choose one with --node")
    changes = {name: value for name, value, _ in map(read_assignment, options.param)}
    scenario = load_hardware(file, changes, node)
    driver = driver_settings(file.values_for(node) | changes)
    for section in file.sections:
        if not driver and split_instruments(section.values)[1] and section.key.endswith(DRIVER):
            problem = "instruments must stand with the controller's settings, under the key /**"
            raise FileError(file.path, problem, section.line)
    if importlib.util.find_spec("rclpy") is None:
        raise ValueError("needs ROS 2; source it, or install the `ros` extra")
    if driver and (problem := visa.missing()):
        raise ValueError(problem)
    warn(scenario.warnings)

    namespace, _, name = node.rpartition("/")
    place = ["-r", f"__ns:={namespace or '/'}"]
    renaming = ["-r", f"__node:={name}"]
    commands = [node_command("controller", parameter_arguments(scenario.given) + place + renaming)]
    if driver:
        commands.append(node_command("instruments", parameter_arguments(driver.given) + place))
    return _supervise(commands)


def _supervise(commands: list[list[str]]) -> int:
    """Run until a signal comes or a node ends. Stop the nodes in order, and return a code."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: signals.append(received))
    nodes: list[subprocess.Popen[Any]] = []
    try:
        nodes.extend(start_child(command) for command in commands)
        while not signals and all(node.poll() is None for node in nodes):
            time.sleep(_POLL_PERIOD)
    finally:
        # No node is killed: a slow instrument may take long over control.safe.
        for node in nodes:
            node.terminate()
            node.wait()
    # A node that is stopped before it has started has no handler for the signal yet.
    codes = [node.returncode for node in nodes if node.returncode not in (0, -signal.SIGTERM)]
    if codes and codes[0] < 0:
        print(f"rcesc run: a node was killed by signal {-codes[0]}", file=sys.stderr)
    return max(codes[0], 1) if codes else 0
