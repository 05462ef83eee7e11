"""Rigs that change as they run: a circling optimum, a swinging level, a source that goes dark."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator

from benchmarks.seeking.plants.budget import least
from benchmarks.seeking.plants.shapes import NOISE, direction, generator, peak
from benchmarks.seeking.rig import Array, Rig, Truth
from rcesc_ros.sim import physics

#: The samples that are left for the first search, before a loss is counted or the light changes.
LEAD_IN = 300
DRIFT_ENDS, DARK_ENDS = 2300, 600
_SWINGING_SAMPLES = 1500
_VOLTS = np.array([10.0]), np.array([55.0])


def circling(period: int, seed: int) -> Rig:
    """The peak exp(-|u - c|² / 0.09). Its centre circles at a radius of 0.4, and then stops."""
    first_angle = generator(seed).uniform(0, math.tau)

    def truth(position: Array, sample: int) -> Truth:
        angle = first_angle + math.tau * min(sample, DRIFT_ENDS) / period
        centre = 0.4 * math.cos(angle), 0.4 * math.sin(angle)
        height = math.exp(-(math.dist(position, centre) ** 2) / 0.09)
        return Truth(height, 1 - height)

    return Rig(-np.ones(2), np.ones(2), np.zeros(2), truth, DRIFT_ENDS + 500, NOISE, maximize=True)


def jumps(random: Generator, samples: int) -> Array:
    """Light that jumps between 100 and 20 %, and stays for 40 to 150 samples."""
    stays = random.integers(40, 151, samples // 40 + 1)
    return np.repeat(np.resize([0.2, 1.0], len(stays)), stays)[:samples]


def waves(random: Generator, samples: int) -> Array:
    """Light that swings smoothly from 100 to 20 % and back, once in 40 to 150 samples."""
    return 0.6 + 0.4 * np.cos(math.tau * np.arange(samples) / random.uniform(40, 150))


def swinging(swing: Callable[[Generator, int], Array], steady: int, seed: int) -> Rig:
    """A solar panel whose best voltage stays, and whose light swings after `steady` samples."""
    light = swing(generator(seed), _SWINGING_SAMPLES - steady)
    return _lit(_panel_share, _VOLTS, np.array([20.0]), np.append(np.ones(steady), light))


def dark_panel(_: int) -> Rig:
    return _lit(_panel_share, _VOLTS, np.array([20.0]), _blackout())


def dark_beam(seed: int) -> Rig:
    random = generator(seed)
    centre = random.uniform(0.3, 0.7, 2)
    start = centre + 0.2 * direction(random, 2)
    return _lit(lambda at: peak(at, centre, 0.12), (np.zeros(2), np.ones(2)), start, _blackout())


def _blackout() -> Array:
    return np.repeat([1.0, 0.0, 1.0], [LEAD_IN, DARK_ENDS - LEAD_IN, 300])


def _lit(
    share: Callable[[Array], float], bounds: tuple[Array, Array], start: Array, light: Array
) -> Rig:
    """The gap is the share of the available power that is lost, whatever the light."""

    def truth(position: Array, sample: int) -> Truth:
        taken = share(position)
        return Truth(light[sample] * taken, 1 - taken)

    return Rig(*bounds, start, truth, len(light), NOISE, maximize=True)


def _panel_share(volts: Array) -> float:
    return _power(volts) / _best_power()


def _power(volts: Array) -> float:
    return physics.solar_power(volts[0], *physics.SOLAR_WEATHER[0])


@cache
def _best_power() -> float:
    return -least(lambda volts: -_power(volts), _VOLTS, guess=[45.0])
