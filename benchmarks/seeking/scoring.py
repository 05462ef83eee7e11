"""One run of a seeker on a problem, and its scores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.seeking.problem import Bench, Problem

#: Takes the cost under the last control, at first the problem's start, and returns the next.
Seeker = Callable[[float], Sequence[float]]

SOLVED_GAP = 0.01
_QUIET_SHARE = 0.001


@dataclass(frozen=True)
class Score:
    """`quiet` is None where the optimum never stands still."""

    final_gap: float
    quiet: bool | None
    regret: float

    @property
    def solved(self) -> bool:
        return self.final_gap <= SOLVED_GAP

    @property
    def solved_and_quiet(self) -> bool:
        return self.solved and self.quiet is not False


def run(
    problem: Problem, seeker: Seeker, seed: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the gap and the control at each sample."""
    bench = Bench(problem, seed)
    control: Sequence[float] = problem.start
    gaps, controls = [], []
    for _ in range(2 * problem.phase_length):
        reading, gap = bench.apply(control)
        gaps.append(gap)
        controls.append(control)
        control = seeker(reading)
    return np.array(gaps), np.array(controls)


def score(problem: Problem, gaps: NDArray[np.float64], controls: NDArray[np.float64]) -> Score:
    length = problem.phase_length
    tails = [slice(end - length // 10, end) for end in (length, 2 * length)]
    ranges = np.subtract(problem.high, problem.low)
    is_still = all((np.ptp(controls[t], axis=0) <= _QUIET_SHARE * ranges).all() for t in tails)
    return Score(
        final_gap=float(max(gaps[tail].mean() for tail in tails)),
        quiet=None if problem.drift else is_still,
        regret=float(gaps.mean()),
    )
