"""Runs of the shipped examples, each of which is solved or not."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.offline import simulate
from rcesc_ros.sim.plant import PlantError
from rcesc_ros.sim.scenario import load_simulation
from rcesc_ros.sim.simulator import Simulator

Changes = Mapping[str, Any]
_DITHER = ("dither.amplitude", "dither.decay", "dither.frequency")


class PhaseEnd(NamedTuple):
    """The true cost of the control at the end of a phase, and what it is measured against."""

    state: str
    cost: float
    best: float
    #: The cost of the run's first control, or of the optimum before, whichever is further off.
    first: float

    @property
    def gap_left(self) -> float:
        return (self.cost - self.best) / (self.first - self.best)


def random_dithers(count: int, seed: int) -> list[Changes]:
    """Amplitudes from 0.03 to 2, decays from 0.05 to 0.7 and frequencies from 0.3 to 2.5."""
    source = random.Random(seed)
    ranges = ((0.03, 2.0), (0.05, 0.7), (0.3, 2.5))
    return [
        {name: low * (high / low) ** source.random() for name, (low, high) in zip(_DITHER, ranges)}
        for _ in range(count)
    ]


def phase_ends(example: str, changes: Changes) -> Iterator[PhaseEnd]:
    """Run an example whose optimum moves once. A plant that blows up raises PlantError."""
    scenario = load_simulation(example, None, changes)
    stepper, rig = Stepper(scenario.settings), Simulator(scenario.plant)
    starts = [stepper.control]
    for time, _ in simulate(stepper, rig):
        if time == scenario.plant["plant.change_time"] or rig.finished:
            optimum = list(rig.plant.optimum(time) or ())
            cost, best, *firsts = (
                rig.plant.cost(control, time)[0] for control in (stepper.control, optimum, *starts)
            )
            yield PhaseEnd(stepper.state, cost, best, max(firsts, key=lambda c: abs(c - best)))
            starts.append(optimum)


def ends_both_phases_low(example: str, changes: Changes) -> bool:
    return all(end.cost < 0.05 for end in phase_ends(example, changes))


def closes_both_gaps(example: str, changes: Changes) -> bool:
    return all(end.gap_left < 0.05 for end in phase_ends(example, changes))


def stills_the_oscillator(example: str, changes: Changes) -> bool:
    """Tell whether the cost is below 0.01 for the last 200 s."""
    scenario = load_simulation(example, None, changes)
    try:
        run = list(simulate(Stepper(scenario.settings), Simulator(scenario.plant)))
    except PlantError:
        return False
    return all(cost[0] < 0.01 for time, cost in run if time >= run[-1][0] - 200)
