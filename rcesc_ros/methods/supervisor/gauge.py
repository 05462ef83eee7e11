"""What the supervisor knows of the cost as such: its units, noise, delay and resolution."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from statistics import median_low

from rcesc_ros.methods.method import MethodSettings
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Base
from rcesc_ros.methods.supervisor.still_cost import StillCost

_ROUNDING, _SMALLEST = 1e-12, 1e-200


class Gauge:
    """Costs stay in the units of the start: a new target or scale is no news of the plant."""

    def __init__(self) -> None:
        self._factor, self._target = 1.0, 0.0
        self._sigmas: deque[float] = deque(maxlen=tuning.MEMORY)
        # One slow recovery from a far excursion does not make a slow plant.
        self._delays = deque([0], maxlen=tuning.MEMORY)
        self._span = 0.0

    def cost(self, excess: Sequence[float]) -> float:
        return self._factor * sum(excess) + self._target

    def retune(self, old: MethodSettings, new: MethodSettings) -> None:
        self._factor *= new["cost.scale"][0] / old["cost.scale"][0]
        targets = zip(new["cost.target"], old["cost.target"], new["cost.scale"])
        shift = self._factor * sum((now - was) / scale for now, was, scale in targets)
        self._target += -shift if new["maximize"] else shift

    def note_gain(self, gain: float) -> None:
        self._span = max(self._span, gain)

    def note_change(self) -> None:
        """Let one huge gain long ago not blunt every later search."""
        self._span /= 2

    def learn(self, reading: StillCost, has_moved: bool) -> None:
        self._sigmas.append(reading.sigma)
        if has_moved and (delay := reading.delay) is not None:
            self._delays.append(delay)

    @property
    def knows_noise(self) -> bool:
        return len(self._sigmas) == tuning.MEMORY

    def base(self, control: list[float], level: float) -> Base:
        sigma = typical_size(self._sigmas)
        excess = level - self._target
        coarsest = max(tuning.COARSEST * abs(excess), tuning.RESOLUTION * self._factor)
        resolution = (
            min(tuning.RESOLUTION * self._span, coarsest) + _ROUNDING * abs(level) + _SMALLEST
        )
        delay = median_low(self._delays)
        return Base(control, level, sigma, resolution, delay, excess)
