"""Looking further afield when the cost is flat."""

from __future__ import annotations

import numpy as np

from rcesc_ros.core.auto.estimate import Estimate
from rcesc_ros.core.auto.meter import Meter, Task
from rcesc_ros.core.auto.noise import agreed_mean, scatter
from rcesc_ros.core.auto.probe import WIDEST

_BATCH = 8
_BATCHES_PER_INPUT = 8


class Scan:
    """Spreads points evenly over a widening box. Each scan fills the gaps of those before."""

    def __init__(self, size: int) -> None:
        # Powers of the generalised golden ratio: steps that never line up.
        ratio = 2.0
        for _ in range(40):
            ratio = (1 + ratio) ** (1 / (size + 1))
        self._advance = ratio ** -np.arange(1.0, size + 1)
        self._count = 0

    def run(self, meter: Meter, estimate: Estimate) -> Task[bool]:
        """Move `estimate` to the first better point, and tell whether there was one."""
        space, centre = meter.space, estimate.point
        home = space.control(centre)
        for batch in range(_BATCHES_PER_INPUT * space.size):
            radius = np.minimum(space.max_probe, min(WIDEST * (1.5 + batch / 2), 1.0))
            low, high = np.maximum(centre - radius, 0.0), np.minimum(centre + radius, 1.0)
            numbers = self._count + np.arange(1, _BATCH + 1)
            self._count += _BATCH
            points = low + (high - low) * ((0.5 + numbers[:, None] * self._advance) % 1)
            *costs, level = yield from meter.read([*space.controls(points), home])
            best = int(np.argmin(costs))
            if costs[best] > level - 3.5 * meter.noise.sigma(level):
                continue
            found = space.control(points[best])
            readings = yield from meter.read([found] * 3 + [home] * 3)
            meter.noise.add_scatter(scatter(readings[:3]) + scatter(readings[3:]))
            sigma = meter.noise.sigma(level)
            there, here = (agreed_mean(part, 4 * sigma) for part in (readings[:3], readings[3:]))
            if there < here - 2.5 * sigma:
                estimate.point = points[best]
                return True
        return False
