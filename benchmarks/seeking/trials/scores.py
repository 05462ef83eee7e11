"""Scores that several groups share."""

from __future__ import annotations

from collections.abc import Sequence

#: The gap within which a sample or an answer counts as near the optimum.
NEAR = 0.05


def samples_until(verdicts: Sequence[bool]) -> int:
    """Count up to and including the first true one. A miss counts as twice the budget."""
    return next((index + 1 for index, met in enumerate(verdicts) if met), 2 * len(verdicts))
