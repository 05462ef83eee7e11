"""Reads the options that several subcommands share."""

from __future__ import annotations

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import read_assignment
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.parameters import SettingError

MOST_STEPS = 100_000_000


def overrides(options: Namespace, method: str | None) -> dict[str, Any]:
    """Return the parameters that the command line sets for one run."""
    values = {name: value for name, value, _ in map(read_assignment, options.param)}
    flags = {"method": method, "plant.duration": options.duration}
    return values | {name: value for name, value in flags.items() if value is not None}


def controllers(options: Namespace, file: ParameterFile) -> list[str]:
    """Return the full names of the controllers to read `file` for."""
    return ["/" + options.node.strip("/")] if options.node else file.controllers()


def short_names(paths: list[str]) -> list[str]:
    """Return what to call these files: their stems, if those tell them apart."""
    stems = [Path(path).stem for path in paths]
    return stems if len(set(stems)) == len(set(paths)) else paths


def count_steps(scenario: Scenario) -> int:
    """Return how many steps a simulation has, or raise SettingError if they are too many."""
    duration, sample_time = scenario.plant["plant.duration"], scenario.settings["sample_time"]
    if (steps := duration / sample_time) > MOST_STEPS:
        problem = f"{duration:g} s at a sample_time of {sample_time:g} s are {steps:.3g} steps"
        raise SettingError("plant.duration", f"{problem}; the limit is {MOST_STEPS:,}")
    return math.ceil(round(steps, 6))
