"""An illustrative rig with limits and failed shots: two magnets that focus a beam."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rcesc_ros.sim.plant import Labels, Plant

# Currents in A: where the most beam gets through the aperture, and where the spot is smallest.
_MOST_FLUX, _FOCUS = (4.0, 4.0), (7.5, 7.5)
# Below this share of the flux, the camera finds no spot.
_LEAST_VISIBLE_FLUX = 0.1
# The cooling water in degrees Celsius, before and after the change, and the coil's rise per A^2.
_WATER, _HEATING = (20.0, 32.0), 1.0
_LEAST_FLUX, _HOTTEST_COIL = 0.5, 60.0
_APERTURE = 12.5


@dataclass
class Beamline(Plant):
    """The cost is the spot's size. The signals are the flux and the first coil's temperature."""

    change_time: float
    rest = _MOST_FLUX
    labels = Labels("current (A)", "spot size (mm)")

    def cost(self, control: list[float], time: float) -> list[float]:
        if _flux(control) < _LEAST_VISIBLE_FLUX:
            return [math.nan]
        return [math.hypot(0.2, 0.5 * math.dist(control, _FOCUS))]

    def signals(self, control: list[float], time: float) -> list[float]:
        return [_flux(control), _WATER[time > self.change_time] + _HEATING * control[0] ** 2]

    def optimum(self, time: float) -> tuple[float, float]:
        """Return the best control under the shipped limits: on the flux's, as the coil allows."""
        radius = math.sqrt(-_APERTURE * math.log(_LEAST_FLUX))
        hottest = math.sqrt((_HOTTEST_COIL - _WATER[time > self.change_time]) / _HEATING)
        first = min(radius / math.sqrt(2), hottest - _MOST_FLUX[0])
        return _MOST_FLUX[0] + first, _MOST_FLUX[1] + math.sqrt(radius**2 - first**2)


def _flux(control: list[float]) -> float:
    return math.exp(-(math.dist(control, _MOST_FLUX) ** 2) / _APERTURE)
