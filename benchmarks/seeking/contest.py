"""Tunes a method for a case on some seeds, and scores it on others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.seeking.cases import draw
from benchmarks.seeking.entrants import ENTRANTS, Setting
from benchmarks.seeking.scoring import Score, run, score

#: The seeds behind every published figure. No method was developed or tuned on them.
HELD_OUT_SEEDS = range(810000, 810020)


@dataclass(frozen=True)
class Result:
    """A score for each seed, and the median over the seeds of the gap at each sample."""

    scores: list[Score]
    gaps: NDArray[np.float64]


#: By method, then by case.
Results = dict[str, dict[str, Result]]


def measure(method: str, setting: Setting, case: str, seeds: Sequence[int]) -> Result:
    scores, all_gaps = [], []
    for seed in seeds:
        problem = draw(case, seed)
        gaps, controls = run(problem, ENTRANTS[method].seeker(problem, *setting), seed)
        scores.append(score(problem, gaps, controls))
        all_gaps.append(gaps)
    return Result(scores, np.median(all_gaps, axis=0))


def tune(method: str, case: str, seeds: Sequence[int]) -> Setting:
    """Return the setting that solves the most runs; of equals, the one with the least regret."""

    def rank(setting: Setting) -> tuple[int, float]:
        scores = measure(method, setting, case, seeds).scores
        return -sum(one.solved for one in scores), median_regret(scores)

    settings = ENTRANTS[method].settings
    return settings[0] if len(settings) == 1 else min(settings, key=rank)


def median_regret(scores: Sequence[Score]) -> float:
    return float(np.median([one.regret for one in scores]))


def pooled(by_case: dict[str, Result], cases: Sequence[str]) -> list[Score]:
    """Return the scores of those `cases` that were run."""
    return [one for case in cases if case in by_case for one in by_case[case].scores]
