"""COCO's test functions, from the package coco-experiment."""

from __future__ import annotations

import os
import tempfile
from functools import partial
from typing import Any

import numpy as np

from benchmarks.seeking.plants.budget import budgeted_rig
from benchmarks.seeking.plants.limited import Limit, limited_rig
from benchmarks.seeking.plants.shapes import NOISE
from benchmarks.seeking.rig import Array, Rig
from benchmarks.seeking.seeds import coco_instance

_BOUNDS = (-5.0, 5.0)


def bbob(function: int, inputs: int, seed: int, anywhere: bool = False) -> Rig:
    """The start is COCO's, the middle, or else `anywhere` that an optimum may lie."""
    import cocoex

    problem = cocoex.BareProblem("bbob", function, inputs, coco_instance(seed))
    start = np.random.default_rng([seed, function]).uniform(-4, 4, inputs) * anywhere
    return budgeted_rig(problem, problem.best_value(), _BOUNDS, start)


def bbob_constrained(function: int, inputs: int, seed: int) -> Rig:
    """The start is COCO's allowed one. A signal's noise is a share of its margin there."""
    import cocoex

    chosen = f"dimensions: {inputs} function_indices: {function}"
    suite = cocoex.Suite("bbob-constrained", f"instances: {coco_instance(seed)}", chosen)
    problem = suite[0]
    start = problem.initial_solution
    limits = [
        Limit(partial(_constraint, problem, index), -NOISE * value, high=0.0)
        for index, value in enumerate(problem.constraint(start))
    ]
    best = problem(_optimum(problem))
    return limited_rig(lambda at: float(problem(at)), best, _BOUNDS, start, limits)


def _constraint(problem: Any, index: int, at: Array) -> float:
    return problem.constraint(at)[index]


def _optimum(problem: Any) -> Array:
    # COCO gives a constrained optimum away only as a file in the working directory.
    home = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            problem._best_parameter("print")
            return np.loadtxt("._bbob_problem_best_parameter.txt")
        finally:
            os.chdir(home)
