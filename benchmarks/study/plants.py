"""Random wells whose optimum, widths and couplings are known. Each input runs from 0 to 1."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

import rcesc_ros

#: The correlation within a coupled pair.
COUPLING = 0.9


@dataclass
class Well:
    """The cost is q, or 1 - exp(-q) if it `levels_off`, for a quadratic form q around `optimum`."""

    optimum: np.ndarray
    form: np.ndarray
    levels_off: bool
    noise: float
    random: np.random.Generator
    offset: float = 0.0

    @classmethod
    def drawn(cls, seed: int, has_idle: bool = False, has_pair: bool = False) -> Well:
        """Two to four inputs matter. Their lengths differ by up to six times; an idle one is last.

        The noise is 0.3 to 3 % of the gap at the start, which is the middle of the bounds.
        """
        random = np.random.default_rng(seed)
        count = 2 + seed % 3
        stretch = np.append(6 ** random.uniform(0, 1, count), [0.0] * has_idle)
        correlation = np.eye(len(stretch))
        correlation[0, 1] = correlation[1, 0] = COUPLING * has_pair * random.choice([-1, 1])
        offsets = random.uniform(0.1, 0.3, len(stretch)) * random.choice([-1, 1], len(stretch))
        form = correlation * np.outer(stretch, stretch)
        form /= offsets @ form @ offsets
        well = cls(0.5 + offsets, form, seed % 2 == 1, 0.0, random)
        well.noise = 0.003 * 10 ** random.uniform(0, 1) * well.gap(np.full(len(stretch), 0.5))
        return well

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        return {f"x{index}": (0.0, 1.0) for index in range(len(self.optimum))}

    def gap(self, x: np.ndarray) -> float:
        """Return how much worse than the optimum `x` is, without noise."""
        height = float((x - self.optimum) @ self.form @ (x - self.optimum))
        return -math.expm1(-height) if self.levels_off else height

    def share_left(self, x: np.ndarray) -> float:
        return self.gap(x) / self.gap(np.full(len(x), 0.5))

    def shoot(self, study: rcesc_ros.Study, shots: int) -> None:
        for _ in range(shots):
            x = study.ask()
            cost = self.gap(np.array(list(x.values()))) + self.offset
            study.tell(x, cost + self.noise * self.random.normal())
