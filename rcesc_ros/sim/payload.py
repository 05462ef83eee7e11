"""An illustrative vehicle, whose most economical speed depends on its payload."""

from __future__ import annotations

import math
from typing import Any

from rcesc_ros.sim.plant import Labels, Plant

#: In kg: the empty vehicle, and the two payloads that it carries in turn.
VEHICLE, PAYLOADS = 10.0, (40.0, 160.0)
# What it draws at rest in W; rolling in J/(m kg); and losses in J/(m kg) per (m/s)^2.
_IDLE_POWER, _ROLLING, _LOSSES = 100.0, 0.01, 0.15
_TRIP_TIME = 30.0


class PayloadVehicle(Plant):
    """The cost is the energy per metre. Trips take 30 s, and the load is weighed before each."""

    rest = (0.8,)
    labels = Labels("speed (m/s)", "energy (J/m)")
    NAMES = ("power", "speed", "payload")

    def cost(self, control: list[float], time: float) -> list[float]:
        speed = control[0]
        return [power(speed, _payload(time)) / speed if speed > 0 else math.nan]

    def named(self, control: list[float], time: float) -> dict[str, Any]:
        speed, payload = control[0], _payload(time)
        return {"power": power(speed, payload), "speed": speed, "payload": payload}

    def coming(self, time: float) -> dict[str, float]:
        return {"payload": _payload(time + 1e-6)}

    def noise_scale(self, name: str) -> float:
        return float(name == "power")

    def optimum(self, time: float) -> tuple[float]:
        return (best_speed(_payload(time)),)


def _payload(time: float) -> float:
    """The reading at the very end of a trip still has that trip's load."""
    return PAYLOADS[max(math.ceil(time / _TRIP_TIME) - 1, 0) % 2]


def power(speed: float, payload: float) -> float:
    """Return the power in W at `speed` in m/s."""
    return _IDLE_POWER + (VEHICLE + payload) * speed * (_ROLLING + _LOSSES * speed**2)


def best_speed(payload: float) -> float:
    """Return the speed that takes the least energy per metre."""
    return float((_IDLE_POWER / (2 * _LOSSES * (VEHICLE + payload))) ** (1 / 3))
