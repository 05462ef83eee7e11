"""General optimisers with their defaults. Each sees the unit box, and first steps by 0.1."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.seeking.rig import Array, Run

FIRST_STEP = 0.1


class _OutOfSamples(Exception):
    pass


class UnitBox:
    """A run as a function to minimise, which remembers its best allowed point."""

    def __init__(self, run: Run) -> None:
        rig = run.rig
        self._run = run
        self._excesses: dict[bytes, Array] = {}
        self._best = (np.inf, np.inf)
        self.seed, self.samples, self.limits = run.seed, rig.samples, len(rig.signal_noise)
        self.best_point = self.start = (rig.start - rig.low) / (rig.high - rig.low)
        self.bounds = [(0.0, 1.0)] * len(rig.start)

    def control(self, point: Array) -> Array:
        rig = self._run.rig
        return rig.low + np.clip(point, 0, 1) * (rig.high - rig.low)

    def cost(self, point: Array) -> float:
        run = self._run
        if run.is_over:
            raise _OutOfSamples
        cost, signals = run.apply(self.control(point))
        cost = -cost if run.rig.maximize else cost
        excess = self._excesses[point.tobytes()] = run.rig.excess(signals)
        if (rank := (excess.max(initial=0.0), cost)) < self._best and not np.isnan(cost):
            self._best, self.best_point = rank, point.copy()
        return cost

    def excess(self, point: Array) -> Array:
        """Return what was measured along with the cost: one sample gives both."""
        if point.tobytes() not in self._excesses:
            self.cost(point)
        return self._excesses[point.tobytes()]


def play(optimiser: Callable[[UnitBox], Array], run: Run) -> None:
    """One that stops early stays at its answer. One that is cut short answers its best sample."""
    box, answer = UnitBox(run), None
    with contextlib.suppress(_OutOfSamples), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        answer = optimiser(box)
    run.answer = box.control(box.best_point if answer is None else answer)
    while not run.is_over:
        run.apply(run.answer)


def cobyqa(box: UnitBox) -> Array:
    options = {"initial_tr_radius": FIRST_STEP, "maxfev": box.samples}
    return minimize(
        box.cost,
        box.start,
        method="COBYQA",
        bounds=box.bounds,
        constraints=[NonlinearConstraint(box.excess, -np.inf, 0)] if box.limits else (),
        options=options,
    ).x


def nelder_mead(box: UnitBox) -> Array:
    options = {"initial_simplex": _first_simplex(box), "maxfev": box.samples}
    return minimize(box.cost, box.start, method="Nelder-Mead", bounds=box.bounds, options=options).x


def py_bobyqa(box: UnitBox, **options: bool) -> Array:
    import pybobyqa

    # It draws from numpy's global generator.
    np.random.seed(box.seed)  # noqa: NPY002
    bounds = tuple(np.transpose(box.bounds))
    return pybobyqa.solve(
        box.cost, box.start, bounds=bounds, rhobeg=FIRST_STEP, maxfun=box.samples, **options
    ).x


def cma_es(box: UnitBox) -> Array:
    import cma

    # To cma, a seed of 0 means the clock.
    options = {"bounds": [0, 1], "seed": box.seed + 1, "verbose": -9}
    return cma.CMAEvolutionStrategy(box.start, FIRST_STEP, options).optimize(box.cost).result.xbest


def xopt(box: UnitBox) -> Array:
    """Expected improvement, weighed by the chance to be allowed, after a step along each input."""
    import pandas as pd
    import torch
    from xopt import VOCS
    from xopt.generators.bayesian import ExpectedImprovementGenerator

    torch.manual_seed(box.seed)
    torch.set_num_threads(1)
    inputs, limits = (
        [f"{x}{i}" for i in range(n)] for x, n in (("u", len(box.start)), ("c", box.limits))
    )
    vocs = VOCS(
        variables={name: [0.0, 1.0] for name in inputs},
        objectives={"cost": "MINIMIZE"},
        constraints={name: ["LESS_THAN", 0.0] for name in limits},
    )
    generator, waiting = ExpectedImprovementGenerator(vocs=vocs), _first_simplex(box)
    while True:
        if not waiting:
            (proposal,) = generator.generate(1)
            waiting.append(np.array([proposal[name] for name in inputs]))
        point = waiting.pop(0)
        row = [*point, box.cost(point), *box.excess(point)]
        generator.add_data(pd.DataFrame([row], columns=[*inputs, "cost", *limits]))


def _first_simplex(box: UnitBox) -> list[Array]:
    steps = np.diag(np.where(box.start + FIRST_STEP <= 1, FIRST_STEP, -FIRST_STEP))
    return [box.start, *(box.start + steps)]
