"""`result_file`: the answer of a run, as a ROS parameter file."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.settings import FILES, Settings
from rcesc_ros.files.new_file import replacing
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import write_value
from rcesc_ros.files.text import FileError, printable, user_path
from rcesc_ros.parameters import SettingError


class ResultFile:
    """Raises SettingError at once for a path that could not take the answer."""

    def __init__(self, settings: Settings) -> None:
        self.path = settings["result_file"] and user_path(settings["result_file"])
        #: Why it could not be written, or ''.
        self.problem = ""
        if self.path and (problem := obstacle_to(self.path, "result_file", settings)):
            raise SettingError("result_file", printable(f"{self.path} {problem}"))

    def write(self, loop: Loop) -> None:
        """Replace the file. A run without one allowed reading leaves an earlier answer alone."""
        if not (self.path and loop.result and loop.tally.record):
            return
        start = {"control.names": list(loop.result.x), "control.initial": loop.best}
        verdict = "success" if loop.result.success else "no success"
        lines = [f"# {printable(part)}" for part in [verdict, *str(loop.result).split("; ")]]
        for node, values in (loop.rig.as_parameters(loop.best) or {"/**": start}).items():
            lines += [f"{node}:", "  ros__parameters:"]
            lines += [f"    {_key(name)}: {write_value(value)}" for name, value in values.items()]
        try:
            with replacing(self.path) as file:
                file.write("\n".join([*lines, ""]).encode())
            self.problem = ""
        except OSError as error:
            self.problem = f"cannot write the result file {self.path} ({error.strerror})"


def _key(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else write_value(name)


def obstacle_to(path: Path, setting: str, settings: Settings) -> str:
    """Say why the file that `setting` names cannot be written, or return ''."""
    path = Path(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        return "is not a regular file; give a file name"
    for name in FILES:
        if name != setting and settings.get(name) and user_path(settings[name]).resolve() == path:
            return f"is also the {name}"
    with contextlib.suppress(FileError):
        if any("control.min" in section.values for section in ParameterFile(path).sections):
            return "holds a rig's settings, which would be lost"
    folder = next(parent for parent in path.parents if os.path.exists(parent))
    return "" if folder.is_dir() and os.access(folder, os.W_OK) else f"cannot be made in {folder}"
