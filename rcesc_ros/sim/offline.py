"""The closed loop without ROS. Lock step through the nodes gives the same trajectory."""

from __future__ import annotations

from collections.abc import Iterator

from rcesc_ros.core.costs import read_cost, read_measured
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.plant import Expectation, PlantError
from rcesc_ros.sim.simulator import Simulator


def simulate(stepper: Stepper, rig: Simulator) -> Iterator[tuple[float, list[float]]]:
    """Step until the rig's duration is over, and yield the time and the cost after each step.

    The cost of a failed shot is empty. `rig.signals` has the limited signals that came with it.
    """
    period = nanoseconds(stepper.settings["sample_time"])
    rig.expected = Expectation.of(stepper.settings)
    control = stepper.control
    while not rig.finished:
        rig.apply(control)
        rig.run_until(rig.time + period)
        cost = rig.measure()
        try:
            control = _step(stepper, rig, cost)
        except ValueError as error:
            raise PlantError(str(error)) from None
        yield rig.time / 1e9, cost


def _step(stepper: Stepper, rig: Simulator, cost: list[float]) -> list[float]:
    settings = stepper.settings
    if not cost:
        if settings["cost.on_invalid"] != "avoid":
            raise ValueError(
                f"the plant's cost is nan at {rig.time / 1e9:g} s; if that is a failed shot, "
                "set cost.on_invalid: avoid"
            )
        return stepper.fail()
    signals = read_measured(rig.signals, settings.signals, "the plant", "limited signal")
    return stepper.advance(read_cost(cost, settings["cost.size"]), signals=signals)
