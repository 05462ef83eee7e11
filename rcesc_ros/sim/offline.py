"""The closed loop without ROS. Lock step through the nodes gives the same trajectory."""

from __future__ import annotations

from collections.abc import Iterator

from rcesc_ros.core.costs import read_cost
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.rig import Rig, nanoseconds


def simulate(stepper: Stepper, rig: Rig) -> Iterator[tuple[float, list[float]]]:
    """Step until the rig's duration is over, and yield the time and the cost after each step."""
    period = nanoseconds(stepper.settings["sample_time"])
    control = stepper.control
    while not rig.finished:
        rig.apply(control)
        rig.run_until(rig.time + period)
        cost = rig.measure()
        try:
            control = stepper.advance(read_cost(cost, stepper.settings["cost.size"]))
        except ValueError as error:
            raise PlantError(str(error)) from None
        yield rig.time / 1e9, cost
