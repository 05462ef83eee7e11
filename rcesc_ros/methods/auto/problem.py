"""Settings and samples, as the optimiser takes them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rcesc_ros.methods.method import MethodSettings, Sample
from rcesc_ros.search.barriers import limits_of
from rcesc_ros.search.optimiser import Optimiser, Problem
from rcesc_ros.search.space import Space


def problem_of(settings: MethodSettings) -> Problem:
    lows, highs = settings["constraint.min"] or (), settings["constraint.max"] or ()
    tolerance = settings["auto.tolerance"]
    return Problem(
        Space(settings),
        len(lows),
        limits_of(lows, highs),
        tolerance and tolerance / settings["cost.scale"][0],
        settings["auto.explore"],
        formula=settings.composition,
    )


def problem_for(optimiser: Optimiser, samples: Sequence[Sample]) -> Problem:
    """Return the optimiser's problem. The first sample that has terms settles their number."""
    is_open = optimiser.problem.formula and not optimiser.problem.terms
    if is_open and (count := next((len(one.terms) for one in samples if one.terms), 0)):
        optimiser.expect_terms(count)
    return optimiser.problem


def values_of(sample: Sample, problem: Problem) -> list[float]:
    """Return the cost, the limited signals and the formula's terms. Empty for a failed shot."""
    if not sample.cost:
        return []
    terms = sample.terms if len(sample.terms) == problem.terms else [math.nan] * problem.terms
    return [sum(sample.cost), *sample.signals, *terms]
