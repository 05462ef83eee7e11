"""What `supervise` does for the published methods, on the paper's examples and a wrong target."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.seeking.plants.shapes import bowl, direction, generator
from benchmarks.seeking.players import auto_controller, drive
from benchmarks.seeking.rig import Rig, Run, steady_rig
from benchmarks.seeking.trials.columns import group_of, percent, tally
from benchmarks.seeking.trials.scores import NEAR, end_gap, is_still
from benchmarks.seeking.trials.trial import Column, Scores, Trace, Trial
from rcesc_ros.sim.plant import PlantError

#: Amplitude, decay and frequency.
Dither = tuple[float, float, float]
_GRID = list(itertools.product((0.1, 0.3, 1.0), (0.1, 0.25, 0.5), (0.5, 1.0, 1.5)))
_SUPERVISES = {"rcesc": False, "rcesc-supervised": True}


def listed_dither(seed: int) -> Dither:
    """Any 27 seeds in a row give the whole grid."""
    return _GRID[seed % len(_GRID)]


def drawn_dither(seed: int) -> Dither:
    random = generator(seed)
    return 10 ** random.uniform(-1, 0), random.uniform(0.1, 0.5), random.uniform(0.5, 1.5)


@dataclass(frozen=True)
class _PaperExample:
    """Solved means that the cost stays below `good_cost` in the last tenth of each phase."""

    example: str
    phases: int
    good_cost: float
    dither: Callable[[int], Dither]
    seeds: int = len(_GRID)
    entrants: Sequence[str] = tuple(_SUPERVISES)
    title: str = ""
    columns: tuple[Column, ...] = (tally("Solved", "solved"), tally("Diverged", "diverged"))

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]:
        return [self._score(self.trace(entrant, seed)) for seed in seeds]

    def trace(self, entrant: str, seed: int) -> Trace:
        # Imported late, since `compare` also plays versions that have these elsewhere.
        from rcesc_ros.core.stepper import Stepper
        from rcesc_ros.sim.offline import simulate
        from rcesc_ros.sim.scenario import load_simulation
        from rcesc_ros.sim.simulator import Simulator

        names = ("dither.amplitude", "dither.decay", "dither.frequency")
        changes = dict(zip(names, self.dither(seed)), supervise=_SUPERVISES[entrant])
        scenario = load_simulation(self.example, None, changes)
        stepper, rows = Stepper(scenario.settings), []
        try:
            for _, (cost,) in simulate(stepper, Simulator(scenario.plant)):
                rows.append((list(stepper.control), cost, stepper.state))
        except PlantError:
            rows.append((list(stepper.control), math.inf, "diverged"))
        return dict(zip(("control", "reading", "state"), zip(*rows)))

    def _score(self, trace: Trace) -> Scores:
        if "diverged" in trace["state"]:
            return {"solved": False, "diverged": True}
        phases = np.array_split(trace["reading"], self.phases)
        worst = max(costs[-len(costs) // 10 :].max() for costs in phases)
        return {"solved": bool(worst < self.good_cost), "diverged": False}


def _raised_bowl(floor: float, seed: int) -> Rig:
    """Its least cost is `floor` first gaps, while `cost.target` stays at 0."""
    random = generator(seed)
    shape = bowl(random, random.uniform(1, 3) * direction(random, 2))
    start = np.zeros(2)
    best = floor * shape(start)
    return steady_rig(lambda at: best + shape(at), best, (-8, 8), start, 1000, 0.001)


def _play_rcesc(supervise: bool, run: Run) -> None:
    drive(auto_controller(run, {"method": "rcesc", "supervise": supervise}), run)


def _target_scores(run: Run) -> Scores:
    return {
        "held": end_gap(run) <= NEAR and is_still(run) and run.states[-1] == "holding",
        "near": end_gap(run) <= NEAR,
        "diverged": "diverged" in run.states,
    }


def _target(floor: float) -> Trial:
    return Trial(
        partial(_raised_bowl, floor),
        _target_scores,
        20,
        tuple(_SUPERVISES),
        columns=_TARGET,
        players={name: partial(_play_rcesc, value) for name, value in _SUPERVISES.items()},
        has_auto=False,
    )


_TARGET = (
    percent("Ends within 5 %", "near"),
    percent("And `holding`", "held"),
    percent("Diverged", "diverged"),
)
GROUP = group_of(
    {
        "example2-listed": _PaperExample("example2", 2, 0.05, listed_dither),
        "example2-drawn": _PaperExample("example2", 2, 0.05, drawn_dither),
        "example3-listed": _PaperExample("example3", 1, 0.01, listed_dither),
        "example3-drawn": _PaperExample("example3", 1, 0.01, drawn_dither),
        "target-right": _target(0.0),
        "target-too-low": _target(1.0),
        "target-too-high": _target(-1.0),
    }
)
