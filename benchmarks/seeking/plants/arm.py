"""The servo gains of a two-link arm under gravity, in MuJoCo."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from benchmarks.seeking.plants.budget import budgeted_rig, least
from benchmarks.seeking.rig import Array, Rig

_MODEL = """
<mujoco>
  <option timestep="0.01" integrator="implicitfast"><flag contact="disable"/></option>
  <default>
    <joint axis="0 1 0" damping="0.05"/>
    <geom type="capsule" size="0.03" fromto="0 0 0 0 0 -0.4"/>
  </default>
  <worldbody>
    <body>
      <joint name="shoulder"/><geom mass="2"/>
      <body pos="0 0 -0.4"><joint name="elbow"/><geom mass="1"/></body>
    </body>
  </worldbody>
  <actuator><position joint="shoulder"/><position joint="elbow"/></actuator>
</mujoco>
"""
_TARGET = np.array([0.8, -0.6])
_EFFORT_WEIGHT = 5e-4
#: The stiffness of the shoulder and of the elbow, and then their damping.
_BOUNDS = np.array([5.0, 2.0, 0.2, 0.1]), np.array([150.0, 60.0, 20.0, 8.0])


def gains(seed: int) -> Rig:
    """The start is soft and barely damped: in the lowest fifth of each range."""
    low, high = _BOUNDS
    start = low + np.random.default_rng([seed, 0]).uniform(0, 0.2, 4) * (high - low)
    return budgeted_rig(*_cost_and_best(), _BOUNDS, start)


@cache
def _cost_and_best() -> tuple[Callable[[Array], float], float]:
    import mujoco

    model = mujoco.MjModel.from_xml_string(_MODEL)
    data = mujoco.MjData(model)

    def cost(gains: Array) -> float:
        """The mean square of the error, and a little of the torque's, in a move of 1.5 s."""
        model.actuator_gainprm[:, 0] = gains[:2]
        model.actuator_biasprm[:, 1:3] = -gains.reshape(2, 2).T
        mujoco.mj_resetData(model, data)
        data.ctrl[:] = _TARGET
        angles, torques = np.empty((2, 50, 2))
        for index in range(50):
            mujoco.mj_step(model, data, nstep=3)
            angles[index], torques[index] = data.qpos, data.actuator_force
        return float(np.mean((angles - _TARGET) ** 2 + _EFFORT_WEIGHT * torques**2))

    return cost, least(cost, _BOUNDS, guess=np.mean(_BOUNDS, axis=0))
