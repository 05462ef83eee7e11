"""What a restart costs, with and without the log of an earlier run."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.seeking.plants.shapes import NOISE, bowl, direction, generator
from benchmarks.seeking.players import OURS, auto_controller, drive
from benchmarks.seeking.rig import Array, Rig, Run, Truth, steady_rig
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.scores import is_solved, is_still, samples_until
from benchmarks.seeking.trials.trial import Scores, Trial
from rcesc_ros import optimize


def _rig(inputs: int, seed: int, shift: float = 0.0, offset: float = 0.0) -> Rig:
    """A bowl, whose optimum may have moved by `shift`, and its level by `offset` first gaps."""
    random = generator(seed)
    cost = bowl(random, random.uniform(0.55, 0.75, inputs))
    rig = steady_rig(cost, 0.0, (0, 1), [0.15] * inputs, 100 * (inputs + 1), NOISE)
    moved, level = shift * direction(random, inputs), offset * cost(rig.start)

    def truth(position: Array, sample: int) -> Truth:
        then = rig.truth(position - moved, sample)
        return then._replace(cost=then.cost + level)

    return replace(rig, truth=truth)


def _log_a_run(run: Run, path: Path) -> list[float]:
    """Seek on `run`'s rig, write the log, and return the answer."""
    rig = run.rig
    bounds, settings = list(zip(rig.low, rig.high)), {"log_file": str(path)}
    return optimize(lambda at: run.apply(at)[0], bounds, rig.start, settings=settings).x.tolist()


def _restart(is_warm: bool, run: Run) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "earlier.csv")
        # The earlier run has noise of its own.
        earlier = Run(_rig(len(run.rig.start), run.seed), run.seed + 1_000_000)
        settings: dict[str, object] = {"control.initial": _log_a_run(earlier, path)}
        if is_warm:
            settings["auto.warm_start"] = str(path)
        drive(auto_controller(run, settings), run)


def _score(run: Run) -> Scores:
    return {
        "until_holding": samples_until([state == "holding" for state in run.states]),
        "regret": float(np.mean(run.gaps)),
        "solved": is_solved(run) and is_still(run),
    }


_COLUMNS = (
    count("Samples until `holding`", "until_holding"),
    percent("Mean gap", "regret", 2),
    percent("Ends solved and still", "solved"),
)


def _trial(inputs: int, is_warm: bool = True, shift: float = 0.0, offset: float = 0.0) -> Trial:
    players = {OURS: partial(_restart, is_warm)}
    rig = partial(_rig, inputs, shift=shift, offset=offset)
    return Trial(rig, _score, 10, columns=_COLUMNS, players=players)


GROUP = group_of(
    {
        "cold-2": _trial(2, is_warm=False),
        "warm-2": _trial(2),
        "cold-6": _trial(6, is_warm=False),
        "warm-6": _trial(6),
        "warm-2-moved": _trial(2, shift=0.2),
        "warm-2-offset": _trial(2, offset=0.5),
    }
)
