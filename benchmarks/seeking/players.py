"""Who can take part in a trial, and how each plays a run."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.seeking import optimisers
from benchmarks.seeking.rig import Run
from rcesc_ros import Controller, create_controller

OURS = "rcesc_auto"


def auto_controller(run: Run, **more: Any) -> Controller:
    rig = run.rig
    told = {
        "method": OURS,
        "control.min": rig.low.tolist(),
        "control.max": rig.high.tolist(),
        "control.initial": rig.start.tolist(),
        "maximize": rig.maximize,
    }
    return create_controller({**told, **rig.settings, **more})


def drive(controller: Controller, run: Run) -> None:
    control = controller.control
    while not run.is_over:
        cost, signals = run.apply(control)
        measured = {"constraint": signals} if len(signals) else {}
        if run.rig.has_feedback:
            measured["feedback"] = run.positions[-1]
        control = controller.fail() if math.isnan(cost) else controller.step(cost, **measured)
        run.states.append(controller.state)
        run.warnings.append(getattr(controller, "warning", ""))
    run.answer = controller.estimate


PLAYERS: dict[str, Callable[[Run], None]] = {
    OURS: lambda run: drive(auto_controller(run), run),
    "cobyqa": partial(optimisers.play, optimisers.cobyqa),
    "nelder-mead": partial(optimisers.play, optimisers.nelder_mead),
    "py-bobyqa": partial(optimisers.play, optimisers.py_bobyqa),
    "cma-es": partial(optimisers.play, optimisers.cma_es),
}
