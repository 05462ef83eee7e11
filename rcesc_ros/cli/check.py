"""`rcesc check`: what the nodes, and ROS's own parser, would make of a parameter file."""

from __future__ import annotations

import math
from argparse import Namespace

from rcesc_ros.cli.options import controllers
from rcesc_ros.core.settings import Settings
from rcesc_ros.files.parameter_file import ParameterFile, plant_beside
from rcesc_ros.files.text import FileError
from rcesc_ros.parameters import SettingError
from rcesc_ros.sim.catalogue import read_plant_settings
from rcesc_ros.sim.scenario import split_plant


def run(options: Namespace) -> int:
    has_errors = False
    for path in options.files:
        try:
            errors, warnings, verdicts = _check(ParameterFile(path), options)
        except FileError as error:
            errors, warnings, verdicts = [str(error)], [], []
        lines = [f"error: {error}" for error in errors] + [f"warning: {w}" for w in warnings]
        print("\n".join(dict.fromkeys(lines if errors else lines + verdicts)))
        has_errors = has_errors or bool(errors)
    return int(has_errors)


def _check(file: ParameterFile, options: Namespace) -> tuple[list[str], list[str], list[str]]:
    errors, warnings = list(map(str, file.rejections)), list(map(str, file.doubts))
    verdicts = []
    nodes = controllers(options, file)
    readers = nodes + [plant_beside(node) for node in nodes]
    for section in file.sections:
        if not any(map(section.matches, readers)):
            # With --node, the file's other controllers are not this one's business.
            is_lost = section.looks_like_ours and not any(map(section.matches, file.controllers()))
            problem = FileError(file.path, section.why_unmatched(nodes[0]), section.line)
            (errors if is_lost else warnings).append(str(problem))
    for node in nodes:
        try:
            values, plant_values = split_plant(file.values_for(node, plant_beside(node)))
            settings = Settings(values)
            read_plant_settings(plant_values)
        except FileError as error:
            errors.append(str(error))
            continue
        except SettingError as error:
            name = str(error).partition(":")[0]
            if not any(f": {name}: " in known for known in errors):
                errors.append(f"{file.path}: {error}")
            continue
        doubts = list(settings.warnings)
        bounds = settings["control.min"] + settings["control.max"]
        if not plant_values and not all(map(math.isfinite, bounds)):
            doubts.append("hardware.launch.py needs a finite control.min and control.max")
        if node.count("/") == 1 and not any(s.matches(f"/other{node}") for s in file.sections):
            doubts.append("under a namespace ROS would ignore this file; the key /** fits any")
        warnings += [f"{file.path}: {doubt}" for doubt in doubts]
        inputs = f"{settings.inputs} input{'s' * (settings.inputs > 1)}"
        summary = f"{settings['method']}, {inputs}, sample_time {settings['sample_time']:g} s"
        verdicts.append(f"{file.path}: fine for {node} ({summary})")
    return errors, warnings, verdicts
