"""Illustrative rigs that give named signals, for a cost that is a formula."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcesc_ros.sim import physics
from rcesc_ros.sim.plant import Labels, Plant

# The source's power swings by this share, in so many seconds. The reference meter gets a tap of it.
_DRIFT, _DRIFT_PERIOD, _REFERENCE_POWER = 0.1, 240.0, 1e-3

# The joint's inertia in kg m^2 without and with its load, its friction in N m s, and the time
# constant of its motor in s.
_INERTIA, _FRICTION, _MOTOR_LAG = (0.5, 1.2), 0.4, 0.03
_STEP, _TIMES = 1.5, np.linspace(0.0, 2.0, 201)
_TORQUE_WEIGHT, _MOST_TORQUE = 0.002, 25.0


@dataclass
class Coupling(Plant):
    """The fibre, lit by a source that drifts. The cost is the share that it takes in."""

    change_time: float
    rest = (0.0, 0.0)
    labels = Labels("position (\N{MICRO SIGN}m)", "coupled / reference")
    NAMES = ("coupled", "reference")

    def cost(self, control: list[float], time: float) -> list[float]:
        return [physics.fibre_power(control, self.optimum(time)) / _REFERENCE_POWER]

    def named(self, control: list[float], time: float) -> dict[str, Any]:
        reference = _REFERENCE_POWER * (1 + _DRIFT * math.sin(2 * math.pi * time / _DRIFT_PERIOD))
        return {"coupled": reference * self.cost(control, time)[0], "reference": reference}

    def optimum(self, time: float) -> tuple[float, ...]:
        return physics.FIBRE_BEAMS[2][time > self.change_time]


@dataclass
class Servo(Plant):
    """A joint under PD control. Each sample is one step response, as arrays with their `time`."""

    change_time: float
    rest = (5.0, 0.5)
    labels = Labels("gain", "error and effort")
    NAMES = ("time", "goal", "angle", "torque")

    def cost(self, control: list[float], time: float) -> list[float]:
        return [_score(control, self._inertia(time))]

    def named(self, control: list[float], time: float) -> dict[str, Any]:
        angle, torque = _step_response(control, self._inertia(time))
        return {"time": _TIMES, "goal": _STEP, "angle": angle, "torque": torque}

    def noise_scale(self, name: str) -> float:
        return {"angle": 1.0, "torque": 10.0}.get(name, 0.0)

    def optimum(self, time: float) -> tuple[float, ...]:
        """Return the best gains under the shipped formula and limit."""
        return _best_gains(self._inertia(time))

    def _inertia(self, time: float) -> float:
        return _INERTIA[time > self.change_time]


def _step_response(gains: Sequence[float], inertia: float) -> tuple[Any, Any]:
    from scipy.linalg import expm  # late, so that the nodes start sooner

    kp, kd = gains
    # The state is the angle's error, the speed and the torque.
    slopes = [
        [0, 1, 0],
        [0, -_FRICTION / inertia, 1 / inertia],
        [-kp / _MOTOR_LAG, -kd / _MOTOR_LAG, -1 / _MOTOR_LAG],
    ]
    states, leap = np.array([[-_STEP, 0.0, 0.0]]), expm(np.array(slopes) * _TIMES[1])
    while len(states) < len(_TIMES):
        states, leap = np.vstack([states, states @ leap.T]), leap @ leap
    return _STEP + states[: len(_TIMES), 0], states[: len(_TIMES), 2]


def _score(gains: Sequence[float], inertia: float) -> float:
    angle, torque = _step_response(gains, inertia)
    rate = (_STEP - angle) ** 2 + _TORQUE_WEIGHT * torque**2
    return float(np.diff(_TIMES) @ (rate[1:] + rate[:-1]) / 2)


@functools.cache
def _best_gains(inertia: float) -> tuple[float, ...]:
    from scipy.optimize import minimize

    def room(gains: Sequence[float]) -> float:
        return _MOST_TORQUE - float(abs(_step_response(gains, inertia)[1]).max())

    limit = {"type": "ineq", "fun": room}
    best = minimize(_score, [15.0, 4.0], (inertia,), "SLSQP", constraints=limit, tol=1e-10)
    return tuple(best.x.tolist())
