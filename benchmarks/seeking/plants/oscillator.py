"""The paper's Example 3, within bounds that are drawn at random."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.seeking.plants.shapes import generator
from benchmarks.seeking.rig import Array, Rig, Truth
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.van_der_pol import VanDerPol

SAMPLE_TIME = 5.0


def oscillator(seed: int) -> Rig:
    """Each bound is drawn between 3 and 10 from zero. The gap says whether the gains are stable."""
    low, high = generator(seed).uniform(3, 10, (2, 2)) * [[-1], [1]]

    def truth(gains: Array, _: int) -> Truth:
        return Truth(0.0, float(not (gains[0] < 1 and gains[1] < -1)))

    def dynamics(
        state: tuple[VanDerPol, float] | None, gains: Array, _: float
    ) -> tuple[tuple[VanDerPol, float], float]:
        plant, time = state or (VanDerPol(), 0.0)
        try:
            plant.hold(gains.tolist(), time, time + SAMPLE_TIME)
        except PlantError:
            return (plant, time), math.nan
        return (plant, time + SAMPLE_TIME), plant.cost(gains.tolist(), time)[0]

    return Rig(low, high, np.zeros(2), truth, 120, 0.0, dynamics=dynamics)
