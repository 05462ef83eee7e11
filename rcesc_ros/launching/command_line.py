"""The arguments that start each node with checked settings. This needs no ROS."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcesc_ros.core.signal_settings import is_told_to_plant
from rcesc_ros.files.ros_yaml import write_value
from rcesc_ros.files.scenario import Scenario


def parameter_arguments(values: Mapping[str, Any]) -> list[str]:
    """Return `-p` arguments. Unlike launch's own dump, they keep a field named y as text."""
    return [part for name, v in values.items() for part in ("-p", f"{name}:={write_value(v)}")]


def simulation_arguments(scenario: Scenario) -> tuple[list[str], list[str]]:
    """Return the controller's and the plant's arguments, to follow `--ros-args`."""
    in_lock_step = scenario.plant["plant.speed"] != 1
    # The controller only notes the plant's settings in its log.
    controller = scenario.given | scenario.plant | {"use_sim_time": in_lock_step}
    plant = scenario.plant | {"sample_time": scenario.settings["sample_time"]}
    plant |= {name: value for name, value in scenario.given.items() if is_told_to_plant(name)}
    # Each namespace gets a clock of its own, so that two simulations can run side by side.
    own_clock = ["-r", "/clock:=clock"]
    return parameter_arguments(controller) + own_clock, parameter_arguments(plant) + own_clock
