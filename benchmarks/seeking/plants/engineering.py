"""The mounting of a solar panel in pvlib, and the gains of a PID loop in python-control."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.seeking.plants.budget import budgeted_rig, least
from benchmarks.seeking.rig import Array, Rig

#: Tilt and azimuth in degrees.
_PANEL_BOUNDS = np.array([0.0, 90.0]), np.array([90.0, 270.0])
#: The proportional, integral and derivative gains.
_PID_BOUNDS = np.array([0.05, 0.01, 0.0]), np.array([3.0, 1.2, 3.0])


def panel(seed: int) -> Rig:
    """A clear day's light on a panel. The seed draws the latitude, the day and the start."""
    from pvlib import atmosphere, clearsky, irradiance, solarposition

    random = np.random.default_rng([seed, 0])
    day = pd.Timestamp("2025-01-01", tz="UTC") + pd.Timedelta(days=int(random.integers(365)))
    times = pd.date_range(day, periods=96, freq="15min")
    sun = solarposition.get_solarposition(times, random.uniform(35, 55), 0.0)
    sun = sun[sun["apparent_zenith"] < 88]
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    sky = clearsky.ineichen(zenith, atmosphere.get_relative_airmass(zenith), linke_turbidity=3.0)

    def light(mount: Array) -> float:
        on_panel = irradiance.get_total_irradiance(
            *mount, zenith, azimuth, sky["dni"], sky["ghi"], sky["dhi"]
        )
        return float(on_panel["poa_global"].sum())

    best = -least(lambda mount: -light(mount), _PANEL_BOUNDS, guess=(40, 180))
    start = random.uniform(60, 85), 180 + random.choice([-1, 1]) * random.uniform(40, 80)
    return budgeted_rig(light, best, _PANEL_BOUNDS, start, maximize=True)


def pid(seed: int) -> Rig:
    """The start is timid: in the lowest fifth of each range."""
    low, high = _PID_BOUNDS
    start = low + np.random.default_rng([seed, 0]).uniform(0, 0.2, 3) * (high - low)
    return budgeted_rig(*_pid_cost_and_best(), _PID_BOUNDS, start)


@cache
def _pid_cost_and_best() -> tuple[Callable[[Array], float], float]:
    import control

    process = control.ss(control.tf(1, np.poly([-1.0] * 4)))
    times = np.linspace(0, 24, 61)

    def cost(gains: Array) -> float:
        """The mean absolute error after a step. The derivative is filtered over 0.2 s."""
        kp, ki, kd = gains
        law = control.ss([[0, 0], [0, -5]], [[1], [5]], [[ki, -5 * kd]], [[kp + 5 * kd]])
        response = control.forced_response(control.feedback(process * law), times, 1.0)
        return float(np.mean(abs(1 - response.outputs)))

    return cost, least(cost, _PID_BOUNDS, guess=(1.72, 0.71, 2.47))
