"""What the search gains from a cost's formula, and whether a drifting term harms it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import table
from benchmarks.seeking.optimisers import FIRST_STEP
from benchmarks.seeking.plants import more_wild, shapes
from benchmarks.seeking.players import OURS, auto_controller
from benchmarks.seeking.rig import Array, Rig, Run, Truth
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.outside import typical_samples
from benchmarks.seeking.trials.scores import NEAR, samples_until
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trial

_CLOSE = 0.01
_PLAIN = "rcesc_auto-plain"
_FORMULAS = {1: "sum(abs(errors))", 2: "sum(errors**2)"}


class _Over(Exception):
    pass


def _residuals(name: str, power: int, seed: int) -> Rig:
    rig = more_wild.residual_sum(name, power, 0.0, seed)
    return replace(rig, samples=20 * (len(rig.start) + 1))


def _race(solve: Callable[..., None], power: int, noise: float, run: Run) -> None:
    """Let `solve` read the errors, each with `noise` as a share of itself, until it is close."""
    random = np.random.default_rng([run.seed, 2])

    def read(control: Array) -> Array:
        assert run.rig.errors
        run.apply(control)
        if run.is_over or run.gaps[-1] <= _CLOSE:
            raise _Over
        errors = run.rig.errors(np.array(control))
        return errors * (1 + noise * random.standard_normal(len(errors)))

    with contextlib.suppress(_Over):
        solve(run, read, power)


def _by_terms(run: Run, read: Callable[[Array], Array], power: int) -> None:
    controller = auto_controller(run, {"auto.lag": "none", "cost.formula": _FORMULAS[power]})
    while True:
        controller.step({"errors": read(controller.control)})


def _by_cost(run: Run, read: Callable[[Array], Array], power: int) -> None:
    controller = auto_controller(run, {"auto.lag": "none"})
    while True:
        controller.step(np.sum(abs(read(controller.control)) ** power))


def _dfo_ls(run: Run, read: Callable[[Array], Array], _: int) -> None:
    """It knows only squares, so it minimises those under either formula."""
    import dfols

    # It draws from numpy's global generator.
    np.random.seed(run.seed)  # noqa: NPY002
    low, width, size = run.rig.low, run.rig.high - run.rig.low, len(run.rig.low)
    start, bounds = (run.rig.start - low) / width, (np.zeros(size), np.ones(size))
    dfols.solve(lambda at: read(low + at * width), start, bounds=bounds, rhobeg=FIRST_STEP)


def _race_scores(run: Run) -> Scores:
    is_close = run.gaps[-1] <= _CLOSE
    return {"samples": len(run.gaps) if is_close else 2 * run.rig.samples, "near": bool(is_close)}


def _race_trial(name: str, power: int, noise: float) -> Trial:
    solvers = {OURS: _by_terms, _PLAIN: _by_cost, "dfo-ls": _dfo_ls}
    players = {key: partial(_race, solve, power, noise) for key, solve in solvers.items()}
    title = f"`{_FORMULAS[power]}`, {f'{100 * noise:g} %' if noise else 'no'} noise"
    rig = partial(_residuals, name, power)
    return Trial(rig, _race_scores, 3, (_PLAIN, "dfo-ls"), title, players=players)


_RACES = {
    f"terms-{power}-{noise:g}-{name.removesuffix('_good_start')}": _race_trial(name, power, noise)
    for power in (2, 1)
    for noise in (0.0, 0.01)
    for name in more_wild.PROBLEMS
}


def _race_table(results: Results) -> str:
    entrants, rows = list(next(iter(results.values()))), []
    for title in dict.fromkeys(_RACES[case].title for case in results):
        plants = [results[case] for case in results if _RACES[case].title == title]
        samples = [typical_samples([plant[name] for plant in plants]) for name in entrants]
        rows.append([title, *(f"{value:.1f}" for value in samples)])
    return table(["Cost", *(LABELS[name] for name in entrants)], rows)


TERMS = Group(_RACES, _race_table)


def _fibre(seed: int) -> Rig:
    centre = shapes.generator(seed).uniform(0.35, 0.65, 3)

    def truth(position: Array, _: int) -> Truth:
        share = math.exp(-np.sum((position - centre) ** 2) / 0.15)
        return Truth(share, 1 - share)

    return Rig(np.zeros(3), np.ones(3), np.full(3, 0.25), truth, 400, 0.005, maximize=True)


def _under_drift(settings: Mapping[str, Any], run: Run) -> None:
    """The source swings by 10 % once in 100 samples. Both meters have 0.5 % noise."""
    controller, random = auto_controller(run, settings), np.random.default_rng([run.seed, 2])
    phase = random.uniform(0, math.tau)
    while not run.is_over:
        source = 1 + 0.1 * math.sin(phase + math.tau * len(run.gaps) / 100)
        coupled = source * run.apply(controller.control)[0]
        reference = source + 0.005 * random.standard_normal()
        named = {"coupled": coupled, "reference": reference}
        controller.step(named if settings else coupled / reference)
        run.states.append(controller.state)


def _drift_scores(run: Run) -> Scores:
    return {
        "samples": samples_until([gap <= NEAR for gap in run.gaps]),
        "until_holding": samples_until([state == "holding" for state in run.states]),
        "still": set(run.states[-200:]) == {"holding"} and run.gaps[-1] <= _CLOSE,
    }


_DRIFT_PLAYERS = {
    OURS: partial(_under_drift, {"cost.formula": "coupled / reference"}),
    _PLAIN: partial(_under_drift, {}),
}
_DRIFT_COLUMNS = (
    count("Samples until within 5 %", "samples"),
    count("Until `holding`", "until_holding"),
    percent("Solved, and still for the last 200", "still"),
)
RATIO = group_of(
    {"ratio": Trial(_fibre, _drift_scores, 20, (_PLAIN,), "", _DRIFT_COLUMNS, _DRIFT_PLAYERS)}
)
