"""Inputs on a grid, inputs with play, and inputs that span decades."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from benchmarks.seeking.plants import actuated, pi_loop
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.scores import NEAR, end_gap, is_solved, is_still, samples_until
from benchmarks.seeking.trials.trial import Scores, Trial

_ROUNDING = 1e-9


def _grid_scores(run: Run) -> Scores:
    return {
        "on_grid": bool(np.all(np.round(run.controls) == run.controls)),
        "best": end_gap(run) <= _ROUNDING,
        "solved": is_solved(run) and is_still(run),
        "until_holding": samples_until([state == "holding" for state in run.states]),
    }


def _play_scores(run: Run) -> Scores:
    rig, controls = run.rig, np.array(run.controls)
    stride = rig.settings.get("control.max_rate", math.inf) + _ROUNDING
    is_inside = np.all((rig.low <= controls) & (controls <= rig.high))
    return {
        "height": 1 - end_gap(run),
        "solved": is_solved(run) and is_still(run),
        "obeys": bool(is_inside and abs(np.diff(controls, axis=0)).max() <= stride),
    }


def _tuning_scores(run: Run) -> Scores:
    loop = pi_loop.Loop(run.seed)
    is_allowed = run.rig.excess(run.signals[-1]).max(initial=0.0) <= 0
    return {
        "unstable": not all(map(loop.is_stable, np.unique(run.controls, axis=0))),
        "solved": bool(is_allowed) and end_gap(run) <= NEAR and is_still(run),
        "samples": samples_until([gap <= NEAR for gap in run.gaps]),
        "gap": end_gap(run),
    }


_GRID = (
    percent("Always on the grid", "on_grid"),
    percent("Holds the best point", "best"),
    percent("Solved and still", "solved"),
    count("Samples until `holding`", "until_holding"),
)
_PLAY = (
    percent("Share of the peak held", "height", 1),
    percent("Still at 99 % or more", "solved"),
    percent("Within bounds and rate limit", "obeys"),
)
_TUNING = (
    percent("Runs that try unstable gains", "unstable"),
    percent("Ends allowed, still and within 5 %", "solved"),
    count("Samples until within 5 %", "samples"),
)


def _grid(inputs: int, fewest: int, most: int) -> Trial:
    return Trial(partial(actuated.on_a_grid, inputs, fewest, most), _grid_scores, 20, columns=_GRID)


def _play(play: float, settings: dict[str, Any], has_feedback: bool = False) -> Trial:
    rig = partial(actuated.with_play, play, settings, has_feedback)
    return Trial(rig, _play_scores, 10, columns=_PLAY)


def _tuning(logarithmic: bool, limited: bool, seeds: int) -> Trial:
    rig = partial(pi_loop.tuning, logarithmic, limited)
    return Trial(rig, _tuning_scores, seeds, columns=_TUNING)


GRID = group_of(
    {
        "coarse-grid-1": _grid(1, 5, 10),
        "coarse-grid-2": _grid(2, 5, 10),
        "coarse-grid-4": _grid(4, 5, 10),
        "fine-grid-2": _grid(2, 30, 60),
    }
)
BACKLASH = group_of(
    {
        "play-5%-untold": _play(0.05, {}),
        "play-5%-told": _play(0.05, {"control.backlash": 0.06}),
        "play-5%-feedback": _play(0.05, {}, has_feedback=True),
        "play-10%-untold": _play(0.1, {}),
        "play-10%-told": _play(0.1, {"control.backlash": 0.12}),
        "play-10%-feedback": _play(0.1, {}, has_feedback=True),
        "play-10%-told-rate-5%": _play(0.1, {"control.backlash": 0.12, "control.max_rate": 0.05}),
    }
)
LOGARITHMIC = group_of(
    {
        "pi-linear": _tuning(logarithmic=False, limited=False, seeds=10),
        "pi-logarithmic": _tuning(logarithmic=True, limited=False, seeds=20),
        "pi-logarithmic-limited": _tuning(logarithmic=True, limited=True, seeds=40),
    }
)
