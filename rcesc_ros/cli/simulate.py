"""`rcesc simulate`: the closed loop offline, from the nodes' own parameter files."""

from __future__ import annotations

import math
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from rcesc_ros.cli.figure import check_format
from rcesc_ros.cli.options import controllers, overrides, warn
from rcesc_ros.cli.report import present
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.parameter_file import CONTROLLER, ParameterFile, plant_beside
from rcesc_ros.files.text import FileError
from rcesc_ros.parameters import SettingError
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.rig import Rig
from rcesc_ros.sim.scenario import Scenario, load_simulation

_STEPS_WITHOUT_A_DURATION = 1000


def run(options: Namespace) -> int:
    check_format(options.output)
    scenarios = list(_scenarios(options))
    runs, has_failed = [], False
    with tempfile.TemporaryDirectory() as scratch:
        for name, scenario in scenarios:
            warn(scenario.warnings + scenario.settings.warnings)
            wanted = options.log or scenario.settings["log_file"]
            if wanted and len(scenarios) > 1:
                suffix = scenario.settings["method"]
                wanted = Path(wanted).with_stem(f"{Path(wanted).stem}_{suffix}")
            path, steps, failure = _write_run(scenario, wanted or Path(scratch, "run.csv"))
            if wanted:
                print(f"wrote {path}")
            if failure:
                print(f"rcesc simulate: {name}: {failure}", file=sys.stderr)
                has_failed = True
            if steps:
                runs.append((name, read_log(path)))
    if runs:
        present(runs, options, Path("simulation.png"))
    return int(has_failed)


def _scenarios(options: Namespace) -> Iterator[tuple[str, Scenario]]:
    for source in options.sources:
        is_file = Path(source).is_file() or "." in source or "/" in source
        file = ParameterFile(source) if is_file else None
        node, *others = controllers(options, file) if file else [f"/{CONTROLLER}"]
        if others:
            raise FileError(source, f"is for {node} and {others[0]}; choose one with --node")
        for method in options.method or [None]:
            changes = overrides(options, method)
            if options.plant:
                changes["plant.model"] = options.plant
            if file and "plant.model" not in changes | file.values_for(node, plant_beside(node)):
                raise SettingError("plant.model", f"is not in {source}; name a plant with --plant")
            scenario = load_simulation(None if file else source, file, changes, node)
            if scenario.plant["plant.duration"] == math.inf:
                sample_time = scenario.settings["sample_time"]
                scenario.plant["plant.duration"] = _STEPS_WITHOUT_A_DURATION * sample_time
            method = scenario.settings["method"]
            yield f"{Path(source).stem}: {method}" if options.sources[1:] else method, scenario


def _write_run(scenario: Scenario, path: Path | str) -> tuple[Path, int, str]:
    """Return where the log went, the number of steps, and what ended the run early."""
    stepper, rig = Stepper(scenario.settings), Rig(scenario.plant)
    log = LogFormat(stepper, scenario.plant)
    steps, failure = 0, ""
    try:
        with create_new_file(path) as file:
            file.write(log.header.encode())
            for time, cost in simulate(stepper, rig):
                file.write(log.row(time, cost, stepper.state).encode())
                log.note_control(stepper.control)
                steps += 1
    except PlantError as error:
        failure = str(error)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror})") from None
    return Path(file.name), steps, failure
