"""`rcesc simulate`: the closed loop offline, from the nodes' own parameter files."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from rcesc_ros.cli.options import controllers, count_steps, overrides, short_names
from rcesc_ros.cli.report import present
from rcesc_ros.core.loop_settings import SAMPLING
from rcesc_ros.files.parameter_file import CONTROLLER, ParameterFile, plant_beside
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.files.text import FileError, printable, warn
from rcesc_ros.parameters import SettingError
from rcesc_ros.reports.figure import check_format
from rcesc_ros.reports.rehearsal import Rehearsal
from rcesc_ros.sim.scenario import load_simulation

_STEPS_WITHOUT_A_DURATION = 1000


def run(options: Namespace) -> int:
    check_format(options.output)
    scenarios = list(_scenarios(options))
    runs, has_failed = [], False
    for name, scenario in scenarios:
        warn(scenario.warnings + scenario.settings.warnings)
        wanted = options.log or scenario.settings["log_file"]
        if wanted and len(scenarios) > 1:
            suffix = scenario.settings["method"]
            wanted = Path(wanted).with_stem(f"{Path(wanted).stem}_{suffix}")
        simulation = Rehearsal(scenario, count_steps(scenario))
        if digest := simulation.run(printable(name), wanted):
            runs.append((name, digest))
        if simulation.failure:
            print(printable(f"rcesc simulate: {name}: {simulation.failure}"), file=sys.stderr)
            has_failed = True
    if runs:
        present(runs, options, Path("simulation.png"))
    return int(has_failed)


def _scenarios(options: Namespace) -> Iterator[tuple[str, Scenario]]:
    for source, name in zip(options.sources, short_names(options.sources)):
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
            scenario = load_simulation(None if file else source, file, changes, node, kept=SAMPLING)
            if scenario.plant["plant.duration"] == math.inf:
                sample_time = scenario.settings["sample_time"]
                scenario.plant["plant.duration"] = _STEPS_WITHOUT_A_DURATION * sample_time
            count_steps(scenario)
            method = scenario.settings["method"]
            yield f"{name}: {method}" if options.sources[1:] else method, scenario
