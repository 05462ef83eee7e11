"""Starts rclpy, and says in one line what is wrong with the command line or its files."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import tempfile
from collections.abc import Iterator

import rclpy
from rclpy.signals import SignalHandlerOptions

from rcesc_ros.files.parameter_file import PLANT, ParameterFile
from rcesc_ros.files.ros_yaml import read_assignment
from rcesc_ros.files.text import FileError


def start_ros(arguments: list[str]) -> None:
    """Initialise rclpy, or raise ValueError."""
    if arguments[1:] and arguments[1] != "--ros-args":
        raise ValueError(f"{arguments[1]!r} must come after --ros-args; see --help")
    with _captured_stderr() as said:
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
            return
        except Exception as error:
            complaint = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
            said.truncate(0)
    explain_rejection(arguments)
    raise ValueError(f"ROS refused the command line: {complaint}")


def explain_rejection(arguments: list[str]) -> None:
    """Raise ValueError for the first value that ROS cannot take, if there is one."""
    for path in _values_of(arguments, "--params-file"):
        for rejection in ParameterFile(path).rejections:
            raise rejection
    for assignment in _values_of(arguments, "-p", "--param"):
        name, _, problem = read_assignment(assignment)
        if problem:
            raise ValueError(f"{name}: {problem}")


def check_files(arguments: list[str], node: str) -> list[str]:
    """Refuse a file that is meant for this node but misses it. Return lesser doubts."""
    doubts = []
    for path in _values_of(arguments, "--params-file"):
        try:
            file = ParameterFile(path)
        except FileError as error:
            # ROS has read it, so it may be just a file without parameters.
            doubts.append(str(error))
            continue
        if any(s.looks_like_ours and not s.key.endswith(PLANT) for s in file.sections):
            file.values_for(node)
        doubts += map(str, file.rejections + file.doubts)
    return doubts


def _values_of(arguments: list[str], *flags: str) -> list[str]:
    return [value for flag, value in itertools.pairwise(arguments) if flag in flags]


@contextlib.contextmanager
def _captured_stderr() -> Iterator[tempfile._TemporaryFileWrapper]:
    """Hold back what rcl prints, which for a bad file is a page of C source locations."""
    with tempfile.NamedTemporaryFile() as capture:
        stderr = os.dup(2)
        os.dup2(capture.fileno(), 2)
        try:
            yield capture
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
            capture.seek(0)
            os.write(2, capture.read())
