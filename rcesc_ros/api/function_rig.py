"""A Python function as a rig: each control is one call, and counts as one sample time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

from rcesc_ros.api.history import History, Shot
from rcesc_ros.api.problem import Probe
from rcesc_ros.core.constraints import Constraints
from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.core.loop import Loop, Observer, Operator, Rig, Start, Step
from rcesc_ros.core.loop.cadence import Cadence
from rcesc_ros.core.loop.ending import Ending, Result, Tally
from rcesc_ros.core.loop.timeline import Timeline, nanoseconds
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.stepper import Stepper


class FunctionRig(Rig, Observer):
    """`after_shot` is told if a shot was one of the search, and returns True to end that."""

    target = "the function"

    def __init__(
        self,
        stepper: Stepper,
        probe: Probe,
        history: History,
        after_shot: Callable[[Shot, bool], bool],
    ) -> None:
        super().__init__(stepper.settings)
        self._stepper, self._probe, self._history = stepper, probe, history
        self._after_shot, self._constraints = after_shot, Constraints(stepper.settings)
        self._time, self._period = 0, nanoseconds(stepper.settings["sample_time"])
        self._wanted: list[float] | None = None
        self._called_with, self._told = stepper.control, 0
        Loop(Start(stepper), self, lambda: self._time, observers=[self])

    def open(self, loop: Loop) -> None:
        super().open(loop)
        loop.readings.expect_whole_readings()

    def send(self, control: list[float]) -> None:
        self._wanted = control

    def stepped(self, step: Step) -> None:
        loop, self._told = self.loop, len(self._history.shots)
        self._history.write_last(loop.outlook.state if step.is_of_search else loop.state, loop.best)
        loop.tally.is_asked_to_end = self._after_shot(self._history.shots[-1], step.is_of_search)

    def seek(self) -> None:
        """Call the function until the loop has its result."""
        loop, self._wanted = self.loop, None
        loop.connect(True)
        while loop.result is None:
            control, self._wanted, self._time = self._wanted, None, self._time + self._period
            if control:
                loop.readings.report(self._shoot(control).reading, loop.receive)
            loop.poll()

    def return_after_interrupt(self) -> None:
        """Ctrl-C can land between any two lines, so a new loop takes the rig to the best."""
        stepper, shots, before = self._stepper, self._history.shots, self.loop.tally
        if not shots:
            return
        if self._told < len(shots) and before.ending is None:
            stepper.relocate(shots[-1].x)
            if not shots[-1].failed or stepper.settings["cost.on_invalid"] == "avoid":
                stepper.learn(shots[-1].reading)
        start = Start(stepper)
        start.origin = shots[-1].x
        loop = Loop(start, self, lambda: self._time, observers=[self])
        self._history.write_last(stepper.state, loop.best)
        self._replay(loop.tally)
        loop.cadence.samples, loop.tally.affordable_way = len(shots), before.affordable_way
        Operator(loop).finish(Ending.INTERRUPTED if before.ending is None else before.ending)
        self.seek()

    def abandon(self, ending: Ending) -> tuple[Ending, Result]:
        """Say how a run ends that leaves the rig where it is."""
        settings, shots = self._stepper.settings, self._history.shots
        self._history.write_last(self.loop.state, self.loop.best)
        tally = Tally(settings, Cadence(Timeline(settings)))
        self._replay(tally)
        tally.ending = ending
        return ending, tally.result(shots[-1].x if shots else [])

    def make_safe(self) -> None:
        limits = self._stepper.limits
        # The call that failed may have moved the rig.
        control, last = limits.safe, self._called_with
        try:
            while limits.safe and (control := limits.towards_safe(last)) not in (last, limits.safe):
                self._probe.apply(last := control)
            if control:
                self._probe.apply(control)
        except Exception as error:
            warnings.warn(f"control.safe may not have reached the rig: {error!r}", stacklevel=3)

    def _replay(self, tally: Tally) -> None:
        for shot in self._history.shots:
            tally.note(shot.x, shot.reading)

    def _shoot(self, control: list[float]) -> Shot:
        self._history.announce(control)
        self._called_with = control
        reading = self._probe.read(control)
        cost, values = reading.cost, reading.signals
        signals = self._probe.constraints.signals(values)
        if all(abs(value) < LARGEST_COST for value in (*cost, *signals)):
            is_allowed = not self._constraints.broken(signals)
            shot = Shot(control, cost, values, False, is_allowed, reading._replace(signals=signals))
        else:
            failure = Reading([], context=reading.context)
            shot = Shot(control, [math.nan] * len(cost), values, True, False, failure)
        self._history.shots.append(shot)
        return shot
