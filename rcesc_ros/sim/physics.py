"""Static models of real rigs. scipy is imported late, so that the nodes start sooner."""

from __future__ import annotations

import math
from collections.abc import Sequence

# Single-diode parameters of the CS5P-220M module, as in pvlib's single-diode example.
_SERIES_RESISTANCE = 1.065
_SHUNT_RESISTANCE = 381.68
_THERMAL_VOLTAGE = 2.6373
_BYPASS_VOLTAGE = 0.5

#: (photocurrent, saturation current) in A: full sun, then an illustrative hot and hazy hour.
SOLAR_WEATHER = ((5.114, 8.196e-10), (3.0, 1e-8))
#: The share of full sun on each module of a string, before and after the shade moves.
STRING_LIGHT = ((1.0, 0.8, 0.25), (1.0, 0.25, 0.2))
#: (best slip, peak friction): dry road, then ice.
BRAKE_ROADS = ((0.2, 0.9), (0.4, 0.3))
#: The beam's position in micrometres before and after it moves, by number of axes.
FIBRE_BEAMS = {2: ((9.0, -8.0), (4.0, -11.0)), 4: ((7.0, -6.0, 5.0, 4.0), (3.0, -8.0, 7.0, 1.0))}


def solar_power(voltage: float, photocurrent: float, saturation_current: float) -> float:
    """Return the panel's power in W at `voltage` in V; negative beyond open circuit."""
    from scipy.special import lambertw

    series, shunt, thermal = _SERIES_RESISTANCE, _SHUNT_RESISTANCE, _THERMAL_VOLTAGE
    share = shunt / (series + shunt)
    source = photocurrent + saturation_current
    argument = series * saturation_current * share / thermal
    argument *= math.exp(share * (series * source + voltage) / thermal)
    current = share * (source - voltage / shunt) - thermal / series * lambertw(argument).real
    return float(voltage * current)


def string_power(voltage: float, light: Sequence[float]) -> float:
    """Return the power in W of modules in series, each with its light and a bypass diode."""
    from scipy.optimize import brentq

    full_sun, saturation_current = SOLAR_WEATHER[0]

    def excess_voltage(current: float) -> float:
        modules = (
            _module_voltage(current, share * full_sun, saturation_current) for share in light
        )
        return sum(max(module, -_BYPASS_VOLTAGE) for module in modules) - voltage

    # A blocking diode keeps the current from turning round.
    if voltage <= 0 or excess_voltage(0.0) <= 0:
        return 0.0
    return float(voltage * brentq(excess_voltage, 0.0, max(light) * full_sun))


def _module_voltage(current: float, photocurrent: float, saturation_current: float) -> float:
    from scipy.special import wrightomega

    shunt, thermal = _SHUNT_RESISTANCE, _THERMAL_VOLTAGE
    across_shunt = shunt * (photocurrent + saturation_current - current)
    # Wright's omega is Lambert's W of an exponential, which itself would overflow.
    omega = wrightomega(math.log(saturation_current * shunt / thermal) + across_shunt / thermal)
    return float(across_shunt - current * _SERIES_RESISTANCE - thermal * omega.real)


def brake_friction(slip: float, best_slip: float, peak_friction: float) -> float:
    """Return a tyre's friction coefficient at `slip`."""
    return 2 * peak_friction * best_slip * slip / (best_slip**2 + slip**2)


def fibre_power(position: Sequence[float], beam: Sequence[float]) -> float:
    """Return the power in W that a fibre at `position` takes from a Gaussian beam."""
    return 1e-3 * math.exp(-(math.dist(position, beam) ** 2) / 144)
