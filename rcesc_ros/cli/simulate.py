"""`rcesc simulate`: the closed loop offline, from the nodes' own parameter files."""

from __future__ import annotations

import contextlib
import itertools
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from rcesc_ros.cli.options import controllers, count_steps, overrides, short_names
from rcesc_ros.cli.report import present
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_reader import parse_parts
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.parameter_file import CONTROLLER, ParameterFile, plant_beside
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.files.text import FileError, printable, warn
from rcesc_ros.files.warm_start import warm_start
from rcesc_ros.parameters import SettingError
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.figure import check_format
from rcesc_ros.reports.progress import progress
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator

_STEPS_WITHOUT_A_DURATION = 1000
_ROWS_AT_ONCE = 5000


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
        simulation = _Simulation(scenario)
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
            scenario = load_simulation(None if file else source, file, changes, node)
            if scenario.plant["plant.duration"] == math.inf:
                sample_time = scenario.settings["sample_time"]
                scenario.plant["plant.duration"] = _STEPS_WITHOUT_A_DURATION * sample_time
            count_steps(scenario)
            method = scenario.settings["method"]
            yield f"{name}: {method}" if options.sources[1:] else method, scenario


class _Simulation:
    """The report is made from the log's own text, so it is the one that the log would give."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stepper, self._rig = Stepper(scenario.settings), Simulator(scenario.plant)
        if news := warm_start(self._stepper):
            print(printable(news))
        #: Why the run failed, or ''.
        self.failure = ""

    def run(self, name: str, path: Path | str | None) -> Digest | None:
        """Keep the log at `path`, if there is one. Return None if no step was made."""
        try:
            with (
                create_new_file(path) if path else contextlib.nullcontext() as file,
                progress(name, count_steps(self._scenario), "step") as advance,
            ):
                rows = self._rows(file, advance)
                texts = iter(lambda: "".join(itertools.islice(rows, _ROWS_AT_ONCE)), "")
                first = next(texts)
                has_steps = first.count("\n") > 1
                parts = parse_parts(Path(name), itertools.chain([first], texts))
                digest = Digest(parts) if has_steps else None
        except OSError as error:
            raise FileError(path or name, f"cannot be written ({error.strerror})") from None
        if file:
            print(f"wrote {printable(file.name)}")
        if digest and digest.state == "diverged" and not self.failure:
            self.failure = "the search diverged"
        return digest

    def _rows(self, file: BinaryIO | None, advance: Callable[[int], object]) -> Iterator[str]:
        def kept(line: str) -> str:
            if file:
                file.write(line.encode())
            return line

        stepper, rig, plant = self._stepper, self._rig, self._scenario.plant
        # Where the actuators do not simply follow, the log tells where they were.
        log = LogFormat(stepper, plant, bool(plant["plant.backlash"] or plant["plant.lag"]))
        yield kept(log.header)
        try:
            for time, cost in simulate(stepper, rig):
                yield kept(log.row(time, cost, stepper.state, rig.signals, rig.position))
                log.note_control(stepper.control)
                advance(1)
        except PlantError as error:
            self.failure = str(error)
