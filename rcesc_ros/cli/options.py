"""Reads the options that several subcommands share."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import read_assignment


def overrides(options: Namespace, method: str | None) -> dict[str, Any]:
    """Return the parameters that the command line sets for one run."""
    values = {name: value for name, value, _ in map(read_assignment, options.param)}
    flags = {"method": method, "plant.duration": options.duration}
    return values | {name: value for name, value in flags.items() if value is not None}


def controllers(options: Namespace, file: ParameterFile) -> list[str]:
    """Return the full names of the controllers to read `file` for."""
    return ["/" + options.node.strip("/")] if options.node else file.controllers()


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
