"""The least-squares problems of Moré and Wild, from the package optimagic."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from benchmarks.seeking.plants.budget import budget
from benchmarks.seeking.plants.shapes import generator
from benchmarks.seeking.rig import Array, Rig, steady_rig

#: Those with at most 6 inputs, from their usual starts. `meyer` has no sensible box, and the
#: solution that is given for `freudenstein_roth` is only a local one.
PROBLEMS = (
    "rosenbrock_good_start",
    "helical_valley_good_start",
    "powell_singular_good_start",
    "bard_good_start",
    "kowalik_osborne",
    "watson_6_good_start",
    "box_3d",
    "jennrich_sampson",
    "brown_dennis_good_start",
    "chebyquad_6",
    "cube_5",
    "mancino_5_good_start",
)


def residual_sum(name: str, power: int, noise: float, seed: int) -> Rig:
    """The sum of the residuals' absolute values to a `power`.

    The problems have no bounds. The seed draws a box around the start and the solution.
    """
    residuals, start, solution, best = _problem(name, power)
    reach = abs(solution - start).max()
    below, above = reach * generator(seed).uniform(0.3, 1, (2, len(start)))
    bounds = np.minimum(start, solution) - below, np.maximum(start, solution) + above

    def cost(at: Array) -> float:
        return float(np.sum(abs(residuals(at)) ** power))

    return steady_rig(cost, best, bounds, start, budget(len(start)), noise, errors=residuals)


@cache
def _problem(name: str, power: int) -> tuple[Callable[[Array], Array], Array, Array, float]:
    import optimagic

    problem = optimagic.get_benchmark_problems("more_wild")[name]

    def residuals(at: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num(problem["noise_free_fun"](at), nan=1e12), -1e12, 1e12)

    start = np.array(problem["inputs"]["params"], dtype=float)
    solution = np.array(problem["solution"]["params"], dtype=float)
    if power == 1:
        # Ever sharper soft absolute values lead from the one optimum to the other.
        for softness in abs(residuals(start)).mean() * 10.0 ** -np.arange(1, 8):
            solution = least_squares(residuals, solution, loss="soft_l1", f_scale=softness).x
    return residuals, start, solution, float(np.sum(abs(residuals(solution)) ** power))
