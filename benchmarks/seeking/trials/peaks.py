"""Whether the search finds the best of several optima."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.seeking.plants import coco, solar
from benchmarks.seeking.rig import Rig, Run
from benchmarks.seeking.scoring import SOLVED_GAP
from benchmarks.seeking.trials.columns import group_of, percent
from benchmarks.seeking.trials.scores import NEAR, end_gap, is_solved, is_still
from benchmarks.seeking.trials.trial import Scores, Trial

_MANY_OPTIMA = (3, 4, *range(15, 25))


def _string_scores(run: Run) -> Scores:
    return {
        "first": end_gap(run, solar.PHASE) <= SOLVED_GAP,
        "both": is_solved(run, phases=2) and is_still(run),
        "loss": float(np.mean(run.gaps)),
    }


def _bbob_scores(run: Run) -> Scores:
    return {"near": bool(run.at_answer.gap <= NEAR), "gap": float(run.at_answer.gap)}


def _exploring(function: int, inputs: int, anywhere: bool, seed: int) -> Rig:
    return replace(coco.bbob(function, inputs, seed, anywhere), settings={"auto.explore": True})


_STRING = (
    percent("At the best peak", "first"),
    percent("And again after the shade changes", "both"),
    percent("Power lost", "loss", 1),
)
_BBOB = (percent("Answers within 5 %", "near"),)


def _string(modules: int, explore: bool = True) -> Trial:
    rig = partial(solar.shaded_string, modules, explore)
    return Trial(rig, _string_scores, 20, columns=_STRING)


def _bbob(function: int, inputs: int, start: str) -> Trial:
    title = f"bbob, {inputs} inputs, {start} start"
    rig = partial(_exploring, function, inputs, start == "random")
    return Trial(rig, _bbob_scores, 4, ["py-bobyqa", "py-bobyqa-noisy", "cma-es"], title, _BBOB)


GROUP = group_of(
    {
        **{f"string-{modules}": _string(modules) for modules in (2, 3, 4)},
        "string-3-unexplored": _string(3, explore=False),
        **{
            f"peaks-f{function}-{inputs}d-{start}": _bbob(function, inputs, start)
            for start in ("random", "central")
            for inputs in (2, 5)
            for function in _MANY_OPTIMA
        },
    }
)
