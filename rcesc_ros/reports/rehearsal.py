"""One run of `rcesc simulate`, from a scenario to its log and digest."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from rcesc_ros.core.loop import FAULTS
from rcesc_ros.core.loop.explanation import Explanation
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_format import LogFormat
from rcesc_ros.files.log_reader import parse_parts
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.records import LogRows
from rcesc_ros.files.result_file import ResultFile
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.files.text import FileError, printable
from rcesc_ros.files.warm_start import warm_start
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.progress import progress
from rcesc_ros.sim.offline import SimulatedRig
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.simulator import Simulator

_ROWS_AT_ONCE = 5000


class Rehearsal:
    """The report is made from the log's own text, so it is the one that the log would give."""

    def __init__(self, scenario: Scenario, steps: int) -> None:
        self._scenario, self._steps = scenario, steps
        stepper, self._simulator = Stepper(scenario.settings), Simulator(scenario.plant)
        self._result_file = ResultFile(scenario.settings)
        if news := warm_start(stepper):
            print(printable(news))
        self._rig = SimulatedRig(stepper, self._simulator)
        #: Why the run failed, or ''.
        self.failure = ""

    def run(self, name: str, path: Path | str | None) -> Digest | None:
        """Keep the log at `path`, if there is one. Return None if no step was made."""
        loop = self._rig.loop
        try:
            with (
                create_new_file(path) if path else contextlib.nullcontext() as file,
                progress(name, self._steps, "step") as advance,
            ):
                rows = self._rows(file, advance)
                texts = iter(lambda: "".join(itertools.islice(rows, _ROWS_AT_ONCE)), "")
                first = next(texts)
                digest = None
                try:
                    digest = Digest(parse_parts(Path(name), itertools.chain([first], texts)))
                except FileError:
                    if loop.steps:
                        raise
        except OSError as error:
            raise FileError(path or name, f"cannot be written ({error.strerror})") from None
        if file:
            print(f"wrote {printable(file.name)}")
        if loop.result:
            print(printable(f"finished: {loop.result}"))
            self._result_file.write(loop)
        if loop.state in FAULTS or not loop.steps:
            self.failure = self.failure or Explanation(loop).headline()
        self.failure = self.failure or self._result_file.problem
        return digest

    def _rows(self, file: BinaryIO | None, advance: Callable[[int], object]) -> Iterator[str]:
        loop, plant = self._rig.loop, self._scenario.plant
        # Where the actuators do not simply follow, the log tells where they were.
        lines = LogFormat(loop.stepper, plant, bool(plant["plant.backlash"] or plant["plant.lag"]))
        rows = [lines.header]
        loop.observers.append(LogRows(loop, lines, rows.append, lambda: self._simulator.position))
        try:
            for steps in itertools.chain([[]], self._rig.run()):
                yield from _kept(rows, file)
                advance(len(steps))
        except PlantError as error:
            self.failure = str(error)
        yield from _kept(rows, file)


def _kept(rows: list[str], file: BinaryIO | None) -> list[str]:
    taken, rows[:] = list(rows), []
    if file:
        file.write("".join(taken).encode())
    return taken
