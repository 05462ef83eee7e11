"""The simulated plants by name, and their parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rcesc_ros.parameters import Parameter, SettingError, did_you_mean, read_values
from rcesc_ros.sim import static_maps
from rcesc_ros.sim.beamline import Beamline
from rcesc_ros.sim.formula_rigs import Coupling, Servo
from rcesc_ros.sim.payload import PayloadVehicle
from rcesc_ros.sim.plant import Plant
from rcesc_ros.sim.user_plant import UserPlant
from rcesc_ros.sim.van_der_pol import VanDerPol

#: Each takes `plant.change_time`.
MODELS: dict[str, Callable[[float], Plant]] = {
    "example1": partial(static_maps.bowl, [(1.0,), (5.0,)]),
    "example2": partial(static_maps.bowl, [(1.0, 2.0), (-1.0, -2.0)]),
    "example3": lambda change_time: VanDerPol(),
    "solar": static_maps.solar,
    "brake": static_maps.brake,
    "fibre": partial(static_maps.fibre, 2),
    "fibre4": partial(static_maps.fibre, 4),
    "shaded": static_maps.shaded_string,
    "beamline": Beamline,
    "coupling": Coupling,
    "servo": Servo,
    "payload": lambda change_time: PayloadVehicle(),
}

# fmt: off
PLANT_PARAMETERS = (
    Parameter("plant.model", str, "example1",
              f"One of {', '.join(MODELS)}; or your own, as `module:function` or "
              "`file.py:function`."),
    Parameter("plant.change_time", float, 500.0, "When a static map's optimum moves, in s.",
              at_least=0, allow_infinite=True),
    Parameter("plant.noise", float, 0.0,
              "Standard deviation of the noise on the cost, and on named signals.", at_least=0),
    Parameter("plant.constraint_noise", float, 0.0,
              "Standard deviation of the noise on the limited signals: one for all, or one each.",
              per="list", at_least=0),
    Parameter("plant.failure_rate", float, 0.0, "The share of shots that fail at random.",
              at_least=0, at_most=1),
    Parameter("plant.seed", int, 0, "Seed of the noise.", at_least=0, at_most=2**31),
    Parameter("plant.lag", float, 0.0, "Time constant of the actuators, in s.", at_least=0),
    Parameter("plant.backlash", float, 0.0,
              "Play: how far a control must turn back before the actuator follows.",
              per="input", at_least=0),
    Parameter("plant.dead_time", float, 0.0, "Delay from a control to its first effect, in s.",
              at_least=0, at_most=1e9),
    Parameter("plant.duration", float, math.inf, "Simulated seconds until the run ends.",
              above=0, allow_infinite=True),
    Parameter("plant.speed", float, 1.0,
              "1 runs on the wall clock. Any other value owns `/clock`, in lock step with the "
              "controller, at up to that multiple of real time; 0 is as fast as possible.",
              at_least=0, allow_infinite=True),
)
# fmt: on


def read_plant_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return all `plant.*` settings, checked. A user's module is not imported yet."""
    values = {p.name: p.default for p in PLANT_PARAMETERS} | read_values(settings, PLANT_PARAMETERS)
    model = values["plant.model"].strip()
    if ":" not in model:
        model = model.lower()
        if model not in MODELS:
            known = f"{', '.join(MODELS)} or module:function"
            problem = f"must be {known}, not {model!r}{did_you_mean(model, MODELS)}"
            raise SettingError("plant.model", problem)
    return values | {"plant.model": model}


def create_plant(settings: Mapping[str, Any]) -> Plant:
    """Make the ideal plant for settings from `read_plant_settings`."""
    model = settings["plant.model"]
    return UserPlant(model) if ":" in model else MODELS[model](settings["plant.change_time"])
