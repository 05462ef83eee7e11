"""Who can take part in a trial, and how each plays a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from benchmarks.seeking import optimisers
from benchmarks.seeking.rig import Array, Run
from rcesc_ros import Controller, create_controller

OURS = "rcesc_auto"


def auto_controller(run: Run, more: Mapping[str, Any] | None = None) -> Controller:
    """Return a controller that is told what a user would know: `rcesc_auto`, unless `more` says."""
    rig = run.rig
    told = {
        "method": OURS,
        "control.min": rig.low.tolist(),
        "control.max": rig.high.tolist(),
        "control.initial": rig.start.tolist(),
        "maximize": rig.maximize,
    }
    return create_controller({**told, **rig.settings, **(more or {})})


def drive(controller: Controller, run: Run) -> None:
    control = controller.control
    while not run.is_over:
        cost, signals = run.apply(control)
        feedback = run.positions[-1] if run.rig.has_feedback else None
        if math.isnan(cost):
            control = controller.fail()
        else:
            control = controller.step(cost, signals if len(signals) else None, feedback)
        run.states.append(controller.state)
        run.warnings.append(controller.warning)
    for _ in range(run.rig.samples):
        run.answer = controller.finish()
        if controller.state == "finished":
            return
    raise RuntimeError("the controller does not finish")


_OPTIMISERS: dict[str, Callable[[optimisers.UnitBox], Array]] = {
    "cobyqa": optimisers.cobyqa,
    "nelder-mead": optimisers.nelder_mead,
    "py-bobyqa": optimisers.py_bobyqa,
    "py-bobyqa-noisy": partial(optimisers.py_bobyqa, objfun_has_noise=True),
    "cma-es": optimisers.cma_es,
    "xopt": optimisers.xopt,
}
PLAYERS: dict[str, Callable[[Run], None]] = {
    OURS: lambda run: drive(auto_controller(run), run),
    **{name: partial(optimisers.play, optimiser) for name, optimiser in _OPTIMISERS.items()},
}
