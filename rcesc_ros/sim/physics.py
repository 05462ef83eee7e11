"""Static models of three real rigs."""

from __future__ import annotations

import math
from collections.abc import Sequence

from scipy.special import lambertw

# Single-diode parameters of the CS5P-220M module, as in pvlib's single-diode example.
_SERIES_RESISTANCE = 1.065
_SHUNT_RESISTANCE = 381.68
_THERMAL_VOLTAGE = 2.6373

#: (photocurrent, saturation current) in A: full sun, then an illustrative hot and hazy hour.
SOLAR_WEATHER = ((5.114, 8.196e-10), (3.0, 1e-8))
#: (best slip, peak friction): dry road, then ice.
BRAKE_ROADS = ((0.2, 0.9), (0.4, 0.3))
#: The beam's position in micrometres before and after it moves, by number of axes.
FIBRE_BEAMS = {2: ((9.0, -8.0), (4.0, -11.0)), 4: ((7.0, -6.0, 5.0, 4.0), (3.0, -8.0, 7.0, 1.0))}


def solar_power(voltage: float, photocurrent: float, saturation_current: float) -> float:
    """Return the panel's power in W at `voltage` in V; negative beyond open circuit."""
    series, shunt, thermal = _SERIES_RESISTANCE, _SHUNT_RESISTANCE, _THERMAL_VOLTAGE
    share = shunt / (series + shunt)
    source = photocurrent + saturation_current
    argument = series * saturation_current * share / thermal
    argument *= math.exp(share * (series * source + voltage) / thermal)
    current = share * (source - voltage / shunt) - thermal / series * lambertw(argument).real
    return float(voltage * current)


def brake_friction(slip: float, best_slip: float, peak_friction: float) -> float:
    """Return a tyre's friction coefficient at `slip`."""
    return 2 * peak_friction * best_slip * slip / (best_slip**2 + slip**2)


def fibre_power(position: Sequence[float], beam: Sequence[float]) -> float:
    """Return the power in W that a fibre at `position` takes from a Gaussian beam."""
    return 1e-3 * math.exp(-(math.dist(position, beam) ** 2) / 144)
