"""Keeps a lone wild cost from an integrator, which would turn it into a leap of the control."""

from __future__ import annotations

from collections.abc import Sequence

from rcesc_ros.methods.method import Sample
from rcesc_ros.methods.supervisor import tuning


class GlitchFilter:
    """Replaces a cost that is far from the last by that one. Two in a row are believed."""

    def __init__(self, sigma: float) -> None:
        self._last: tuple[Sequence[float], float] | None = None
        self._usual_change = sigma
        self._has_doubted = False

    def tame(self, sample: Sample, cost: float) -> tuple[Sample, float]:
        """Return `sample` and its summed `cost`, as they are to be believed."""
        last_components, last_cost = self._last or (sample.cost, cost)
        change = abs(cost - last_cost)
        is_wild = change > tuning.GLITCH * self._usual_change > 0
        self._has_doubted = is_wild and not self._has_doubted
        if self._has_doubted:
            return sample._replace(cost=last_components), last_cost
        self._last = sample.cost, cost
        self._usual_change = max(change, tuning.GLITCH_MEMORY * self._usual_change)
        return sample, cost
