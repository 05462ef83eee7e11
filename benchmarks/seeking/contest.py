"""Tunes a method for a case on some seeds, and scores it on others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.seeking.cases import draw
from benchmarks.seeking.entrants import ENTRANTS, Setting
from benchmarks.seeking.scoring import Score, run, score


@dataclass(frozen=True)
class Result:
    """For each seed, a score and the gap at each sample."""

    scores: list[Score]
    gaps: list[NDArray[np.float64]]


def measure(method: str, setting: Setting, case: str, seeds: Sequence[int]) -> Result:
    scores, all_gaps = [], []
    for seed in seeds:
        problem = draw(case, seed)
        gaps, controls = run(problem, ENTRANTS[method].seeker(problem, *setting), seed)
        scores.append(score(problem, gaps, controls))
        all_gaps.append(gaps)
    return Result(scores, all_gaps)


def tune(method: str, case: str, seeds: Sequence[int]) -> Setting:
    """Return the setting that solves the most runs; of equals, the one with the least regret."""

    def rank(setting: Setting) -> tuple[int, float]:
        scores = measure(method, setting, case, seeds).scores
        return -sum(one.solved for one in scores), float(np.median([one.regret for one in scores]))

    settings = ENTRANTS[method].settings
    return settings[0] if len(settings) == 1 else min(settings, key=rank)
