"""Gathers a run's settings from a user's file and the command line."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.instruments.parameters import split_instruments
from rcesc_ros.parameters import SettingError, read_values


@dataclass
class Scenario:
    """A checked run. `given` holds the controller's parameters that were set, in their types."""

    given: dict[str, Any]
    settings: Settings
    plant: dict[str, Any]
    warnings: list[str]


def split_plant(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the controller's values and the plant's. A file may also hold instruments'."""
    values, _ = split_instruments(values)
    plant = {name: value for name, value in values.items() if name.startswith("plant.")}
    return {name: value for name, value in values.items() if name not in plant}, plant


def load_hardware(file: ParameterFile, overrides: Mapping[str, Any], controller: str) -> Scenario:
    """Lay `overrides` over `file`, and insist on finite bounds."""
    values, _ = split_plant(file.values_for(controller) | dict(overrides))
    settings = Settings(values)
    for name in ("control.min", "control.max"):
        if not all(map(math.isfinite, settings[name])):
            raise SettingError(name, f"a real rig needs finite bounds; set them in {file.path}")
    given = read_values(values, PARAMETERS) | file.ros_values_for(controller)
    return Scenario(given, settings, {}, file_warnings(file))


def file_warnings(file: ParameterFile | None) -> list[str]:
    return [str(problem) for problem in file.rejections + file.doubts] if file else []
