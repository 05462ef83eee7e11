"""A simulated plant as a rig, without ROS. Lock step through the nodes gives the same run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from rcesc_ros.core.loop import Loop, Observer, Rig, Start, Step
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.signals import TIME
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.sim.plant import Expectation, PlantError
from rcesc_ros.sim.simulator import Simulator

# Where it matters when a reading comes, the sensors give so many in a sample time.
_READINGS_PER_STEP = 10


class SimulatedRig(Rig, Observer):
    """The actuators stand at the search's start, and the clock is the simulator's."""

    target = "the plant"

    def __init__(self, stepper: Stepper, simulator: Simulator) -> None:
        super().__init__(settings := stepper.settings)
        self._simulator = simulator
        self._period = nanoseconds(settings["sample_time"])
        is_timely = settings["feedback.topic"] or settings["cost.statistic"] != "last"
        # A plant that gives whole traces has no more to say ten times a step.
        is_timely = is_timely or (settings.formulas.reduced and TIME not in simulator.plant.NAMES)
        self._slices = _READINGS_PER_STEP if is_timely else 1
        # A driver that answers each control reads as soon as the rig has settled.
        settled = nanoseconds(settings["cost.settling_time"] * (1 + 1e-6))
        self._shot_time = (
            max(settled, self._period // _READINGS_PER_STEP) if settled else self._period
        )
        self._shots_asked = 0
        self._steps: list[Step] = []
        Loop(Start(stepper), self, lambda: simulator.time, observers=[self])
        topics = {name: source.topic for name, source in self.loop.readings.named.sources.items()}
        simulator.expected = self._expected = replace(Expectation.of(settings), named=topics)

    def send(self, control: list[float]) -> None:
        self._apply(control)
        self._shots_asked += 1

    def stepped(self, step: Step) -> None:
        self._steps.append(step)

    def run(self) -> Iterator[list[Step]]:
        """Yield the steps of each stretch of time, until the duration or the search is over."""
        loop, simulator = self.loop, self._simulator
        self._apply(loop.output)
        loop.connect(True)
        self._measure_inputs()
        loop.poll()
        while not (simulator.finished or loop.result):
            self._steps = []
            if loop.cadence.IS_TIMED:
                self._run_a_period()
            else:
                self._run_a_shot()
            yield self._steps

    def _run_a_period(self) -> None:
        start = self._simulator.time
        for number in range(1, self._slices + 1):
            self._simulator.run_until(start + self._period * number // self._slices)
            self._measure_inputs()
            self._measure()
            if number == self._slices:
                self.loop.tick()
            else:
                self.loop.poll()

    def _run_a_shot(self) -> None:
        self._simulator.run_until(self._simulator.time + self._shot_time)
        self._measure_inputs()
        if self._shots_asked:
            self._shots_asked -= 1
            self._measure()
        self.loop.poll()

    def _apply(self, control: list[float]) -> None:
        try:
            self._simulator.apply(control)
        except ValueError as error:
            raise PlantError(str(error)) from None

    def _measure_inputs(self) -> None:
        if feedback := self.loop.readings.feedback:
            self.loop.receive(feedback, self._simulator.position)

    def _measure(self) -> None:
        settings = self.loop.stepper.settings
        reading = Reading(self._simulator.measure(), self._simulator.signals)
        costs = settings["cost.size"] if self._expected.cost else len(reading.cost)
        limited = self._expected.signals
        for values, size, what in (
            (reading.cost, costs, "costs, but cost.size is"),
            (reading.signals, limited, "signals, but the number of limited signals is"),
        ):
            if reading.cost and len(values) != size:
                raise PlantError(f"the plant gives {len(values)} {what} {size}")
        named = self.loop.readings.named
        # The conditions come first, or they would count as the next sample's.
        for source in sorted(named.sources.values(), key=lambda s: s not in named.conditions):
            self.loop.receive(source, self._simulator.named[source.name])
        named.coming = dict(self._simulator.plant.coming(self._simulator.time / 1e9))
        self.loop.readings.report(reading, self.loop.receive)


def simulate(stepper: Stepper, simulator: Simulator) -> Iterator[tuple[float, list[float]]]:
    """Yield the time and the cost after each step. The cost of a failed shot is empty."""
    for steps in SimulatedRig(stepper, simulator).run():
        yield from ((step.time, step.reading.cost) for step in steps)
