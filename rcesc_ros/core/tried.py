"""The settings whose trials went well. No trial checks the answer, so it must be one of them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence


class Tried:
    def __init__(self) -> None:
        #: The costs, as a method minimises them, since each setting last failed or broke a limit.
        self._costs: dict[tuple[float, ...], list[float]] = {}

    def note(self, control: Sequence[float], cost: Sequence[float], is_allowed: bool) -> None:
        """`cost` is empty for a failed shot."""
        if cost and is_allowed:
            self._costs.setdefault(tuple(control), []).append(sum(cost))
        else:
            self._costs.pop(tuple(control), None)

    def instead_of(
        self, control: list[float], clip: Callable[[list[float]], list[float]]
    ) -> list[float]:
        """Return `control` if it is among them or none is, and else the best one within limits."""
        if tuple(control) in self._costs:
            return control
        ranked = map(list, sorted(self._costs, key=lambda u: statistics.fmean(self._costs[u])))
        allowed = [tried for tried in ranked if tried == clip(tried)]
        # The method's own coordinates may have rounded it.
        same = [tried for tried in allowed if all(map(math.isclose, tried, control))]
        return next(iter(same + allowed), control)
