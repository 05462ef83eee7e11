"""COCO's test functions, from the package coco-experiment."""

from __future__ import annotations

import numpy as np

from benchmarks.seeking.plants.budget import budgeted_rig
from benchmarks.seeking.rig import Rig
from benchmarks.seeking.seeds import coco_instance

_BOUNDS = (-5.0, 5.0)


def bbob(function: int, inputs: int, seed: int) -> Rig:
    import cocoex

    problem = cocoex.BareProblem("bbob", function, inputs, coco_instance(seed))
    return budgeted_rig(problem, problem.best_value(), _BOUNDS, np.zeros(inputs))
