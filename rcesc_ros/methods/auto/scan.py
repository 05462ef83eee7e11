"""Looking further afield when the cost is flat."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.meter import Meter, Task
from rcesc_ros.methods.auto.probe import WIDEST
from rcesc_ros.methods.auto.response import Timing
from rcesc_ros.methods.auto.space import Array
from rcesc_ros.methods.noise import median, scatter

Verdict = Literal["better", "worse", "same"]

_BATCH = 8
_BATCHES_PER_INPUT = 8
# Differences in units of the noise: one that is worth a second look, and one that then counts.
_NOTABLE, _CONFIRMED = 3.5, 3.0
# A dip of this many times the noise is worth reading its whole batch again, slowly.
_DIP = 6.0
_PATIENT = Timing(dwell=6)


class Scan:
    """Spreads points evenly over a widening box. Each scan fills the gaps of those before."""

    def __init__(self, size: int) -> None:
        # Powers of the generalised golden ratio: steps that never line up.
        ratio = 2.0
        for _ in range(40):
            ratio = (1 + ratio) ** (1 / (size + 1))
        self._advance = ratio ** -np.arange(1.0, size + 1)
        self._count = 0

    def run(self, meter: Meter, estimate: Estimate, knows_timing: bool) -> Task[Verdict]:
        """Tell how the cost is elsewhere. `estimate` moves to the first better point."""
        space, centre = meter.space, estimate.point
        for batch in range(_BATCHES_PER_INPUT * space.size):
            radius = np.minimum(space.max_probe, WIDEST * (1.5 + batch / 2))
            low, high = np.maximum(centre - radius, 0.0), np.minimum(centre + radius, 1.0)
            numbers = self._count + np.arange(1, _BATCH + 1)
            self._count += _BATCH
            points = low + (high - low) * ((0.5 + numbers[:, None] * self._advance) % 1)
            verdict, has_dip = yield from _compare(meter, estimate, points)
            if verdict == "same" and has_dip and not knows_timing:
                # A flat cost hides the plant's dead time, so the dip may be an earlier point's.
                timing, meter.timing = meter.timing, _PATIENT
                verdict, _ = yield from _compare(meter, estimate, points)
                meter.timing = timing
            if verdict != "same":
                return verdict
        return "same"


def _compare(meter: Meter, estimate: Estimate, points: Array) -> Task[tuple[Verdict, bool]]:
    """Hold `points` against the estimate. Also tell whether any reading was far below the rest."""
    controls, home = meter.space.controls(points), meter.space.control(estimate.point)
    readings = yield from meter.read([*controls, home])
    *costs, level = readings
    ranking = sorted(range(_BATCH), key=costs.__getitem__)
    best, poor = ranking[0], ranking[-3]
    sigma = meter.noise.sigma(level)
    has_dip = min(readings) < sorted(readings)[-3] - _DIP * sigma
    if costs[best] < level - _NOTABLE * sigma and (
        yield from _is_lower(meter, controls[best], home)
    ):
        estimate.point = points[best]
        return "better", has_dip
    if costs[poor] > level + _NOTABLE * sigma and (
        yield from _is_lower(meter, home, controls[poor])
    ):
        return "worse", has_dip
    return "same", has_dip


def _is_lower(meter: Meter, control: list[float], other: list[float]) -> Task[bool]:
    # Read on both sides of the other in time, so that a change of the plant cannot pass for it.
    readings = yield from meter.read([control] * 2 + [other] * 3 + [control] * 2)
    early, others, late = readings[:2], readings[2:5], readings[5:]
    meter.noise.add_scatter(scatter(early) + scatter(others) + scatter(late))
    level = median(others)
    return median(early + late) < level - _CONFIRMED * meter.noise.sigma(level)
