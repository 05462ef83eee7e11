"""Whether `optimize` tells the truth about random rigs, and where it leaves them."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.seeking.markdown import table
from benchmarks.seeking.plants.random_rigs import RandomRig, draw
from benchmarks.seeking.players import OURS
from benchmarks.seeking.trials.scores import NEAR
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trace
from rcesc_ros import optimize

#: A success may be this much worse than the best allowed cost, which is about 1 below the start's.
_SUCCESS_GAP = 2 * NEAR
#: Beyond this cost, a peak is out of sight.
_DARK = 0.99


def play(seed: int) -> tuple[RandomRig, Any]:
    """Return the rig and the result. Some runs go on from an earlier one, and some stop early."""
    rig, random = draw(seed), np.random.default_rng([seed, 1])
    inputs = len(rig.start)
    is_warm, stops_early = random.random(2) < [0.15, 0.2]
    first_budget, last_budget = random.integers(5, 15 * (inputs + 1), 2)
    rig.features += ["warm start"] * bool(is_warm) + ["early stop"] * bool(stops_early)

    def run(budget: int, start: Any, more: dict[str, Any]) -> Any:
        return optimize(
            lambda at: rig.measure(at, random),
            [(0, 1)] * inputs,
            start,
            budget=budget,
            constraints=[(None, most) for *_, most in rig.signals] or None,
            progress=False,
            settings=rig.settings | more,
        )

    budget = int(last_budget) if stops_early else 100 * (inputs + 1)
    if not is_warm:
        return rig, run(budget, rig.start, {})
    with tempfile.TemporaryDirectory() as folder:
        earlier = run(int(first_budget), rig.start, {"log_file": str(Path(folder, "earlier.csv"))})
        return rig, run(budget, None, {"auto.warm_start": earlier.log_file})


def _score(rig: RandomRig, result: Any) -> Scores:
    cost, is_clear = rig.cost(result.x), rig.is_clear(result.x, slack=0.01)
    is_near = is_clear and cost <= rig.least_cost_near(result.x) + _SUCCESS_GAP
    is_dark = rig.shape == "dark start" and cost > _DARK
    allowed = [rig.cost(x) for x in result.history.x[result.history.allowed] if rig.is_clear(x)]
    # Two readings that differ by less than this cannot be told apart.
    margin = 0.01 + 4 * rig.noise
    return {
        "features": rig.features,
        "success": bool(result.success),
        "false": bool(result.success and (is_dark or not is_near)),
        "dark": bool(result.success and is_dark),
        "worse": bool(allowed and (not is_clear or cost > min(allowed) + margin)),
        "near": bool(is_near),
        "samples": int(result.nfev),
    }


@dataclass(frozen=True)
class _RandomCase:
    seeds: int = 2000
    entrants: Sequence[str] = (OURS,)

    def scores(self, _: str, seeds: Sequence[int]) -> list[Scores]:
        return [_score(*play(seed)) for seed in seeds]

    def trace(self, _: str, seed: int) -> Trace:
        rig, result = play(seed)
        controls = result.history.x
        return {
            "control": controls,
            "reading": result.history.fun,
            "gap": [*map(rig.cost, controls)],
        }


_TALLIES = {
    "success": "Success",
    "near": "Left near an optimum",
    "false": "False success",
    "dark": "Of those, in the dark",
    "worse": "Left worse than a reading",
}


def _tables(results: Results) -> str:
    runs = results["random-rigs"][OURS]
    row = [str(len(runs)), *(str(sum(run[score] for run in runs)) for score in _TALLIES)]
    return table(["Runs", *_TALLIES.values()], [row])


GROUP = Group({"random-rigs": _RandomCase()}, _tables)
