"""Solar modules in series, each with a bypass diode, and each in a light of its own."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.signal import find_peaks

from benchmarks.seeking.plants.shapes import NOISE, generator
from benchmarks.seeking.rig import Array, Rig, Truth
from rcesc_ros.sim import physics

PHASE = 300
_OPEN_CIRCUIT = 59.0
_BYPASS_DROP = 0.5


def module_curve(light: float) -> tuple[Array, Array]:
    """Return rising currents up to the short circuit, and the module's voltage at each."""
    full, saturation = physics.SOLAR_WEATHER[0]
    volts = np.linspace(62, 0.01, 600)
    return np.array([physics.solar_power(v, light * full, saturation) / v for v in volts]), volts


def shaded_string(modules: int, explore: bool, seed: int) -> Rig:
    """The power has one peak for each module. The shade changes half way."""
    random = generator(seed)
    curves = [_string_curve(random, modules) for _ in range(2)]
    best = [float(power.max()) for _, power in curves]

    def truth(voltage: Array, sample: int) -> Truth:
        power = float(np.interp(voltage[0], *curves[sample // PHASE]))
        return Truth(power, 1 - power / best[sample // PHASE])

    low, high = modules * _OPEN_CIRCUIT * np.array([[0.05], [0.95]])
    start, noise, settings = random.uniform(low, high), NOISE * best[0], {"auto.explore": explore}
    return Rig(low, high, start, truth, 2 * PHASE, noise, maximize=True, settings=settings)


def _string_curve(random: Generator, modules: int) -> tuple[Array, Array]:
    """Return rising voltages and the power at each, in a shade that makes distinct peaks."""
    amperes = np.linspace(physics.SOLAR_WEATHER[0][0], 0, 4000)
    while True:
        lights = [random.uniform(0.7, 1), *random.uniform(0.1, 0.8, modules - 1)]
        each = [np.interp(amperes, *module_curve(one), right=-_BYPASS_DROP) for one in lights]
        volts = np.sum(each, axis=0)
        power = amperes * volts
        if len(find_peaks(power, prominence=0.03 * power.max())[0]) == modules:
            return volts, power
