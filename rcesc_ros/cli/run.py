"""`rcesc run`: a rig's file, without `launch`."""

from __future__ import annotations

from argparse import Namespace

from rcesc_ros.cli.options import controllers
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.ros_yaml import read_assignment
from rcesc_ros.files.scenario import load_hardware
from rcesc_ros.files.text import FileError, warn
from rcesc_ros.instruments.parameters import DRIVER, split_instruments
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.running.command import run_file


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
    if driver and driver.missing:
        raise ValueError(driver.missing)
    warn(scenario.warnings)
    return run_file(scenario, driver, node)
