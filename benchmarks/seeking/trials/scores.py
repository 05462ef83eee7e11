"""Scores that several groups share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.seeking.rig import Run
from benchmarks.seeking.scoring import SOLVED_GAP

#: The gap within which a sample or an answer counts as near the optimum.
NEAR = 0.05
#: How many samples make up the end of a run, or of one of its phases.
END = 30

_Verdicts = Sequence[bool] | NDArray[np.bool_]


def samples_until(verdicts: _Verdicts) -> int:
    """Count up to and including the first true one. A miss counts as twice the budget."""
    return next((index + 1 for index, met in enumerate(verdicts) if met), 2 * len(verdicts))


def samples_until_for_good(verdicts: _Verdicts) -> int:
    """Count up to and including the first one from which all are true."""
    return samples_until(np.logical_and.accumulate(verdicts[::-1])[::-1])


def end_gap(run: Run, end: int | None = None) -> float:
    return float(np.mean(run.gaps[:end][-END:]))


def is_solved(run: Run, phases: int = 1) -> bool:
    """Tell whether each of the run's equal `phases` ends at the optimum."""
    length = run.rig.samples // phases
    return all(end_gap(run, length * (1 + phase)) <= SOLVED_GAP for phase in range(phases))


def is_still(run: Run) -> bool:
    """Tell whether the run ends with no movement at all."""
    return not np.ptp(run.controls[-END:], axis=0).any()
