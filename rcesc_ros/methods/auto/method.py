"""`rcesc_auto` as a `Method`: its settings, and the search driven one sample at a time.

The search is imported late, since scipy doubles the time that a node takes to start.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rcesc_ros.methods.auto.actuator import Actuator
from rcesc_ros.methods.auto.rest import Rest
from rcesc_ros.methods.auto.space import Space
from rcesc_ros.methods.method import Limits, Method, MethodSettings, Sample
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.parameters import Parameter, SettingError

if TYPE_CHECKING:
    from rcesc_ros.methods.auto.search import Search

_SPACE_SETTINGS = {
    "control.min",
    "control.max",
    "control.max_rate",
    "auto.max_probe",
    "sample_time",
}


class RcescAuto(Method):
    """Finds the optimum from the bounds alone, holds it, and seeks again when it moves."""

    # fmt: off
    PARAMETERS = (
        Parameter("auto.max_probe", float, math.inf,
                  "Furthest that the control may stray from the estimate, in the input's units.",
                  per="input", above=0, allow_infinite=True, live=True),
        Parameter("auto.probe_interval", float, math.inf,
                  "Seconds of holding after which to probe again, though the cost is unchanged.",
                  above=0, allow_infinite=True, live=True),
        Parameter("auto.explore", bool, False,
                  "Look across the bounds for a better optimum, at first and after a big change."),
        Parameter("auto.warm_start", str, None, "A run log to learn from before the first step.",
                  unset="start afresh"),
    )
    # fmt: on
    GUARDS_ITSELF = PLANS_AHEAD = True

    @staticmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        for index, (low, high) in enumerate(zip(settings["control.min"], settings["control.max"])):
            if not math.isfinite(high - low):
                raise SettingError(
                    "control.max" if math.isfinite(low) else "control.min",
                    "rcesc_auto needs a finite control.min and control.max, but input "
                    f"{index} has {low:g} to {high:g}",
                )
        return []

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._adopt(settings)
        self._wanted = self._sent = start
        # They undo live changes of the cost's target and scale, which are no news of the plant.
        self._cost_gain, self._cost_offset = 1.0, 0.0
        self._search = self._new_search(start)

    def step(self, sample: Sample) -> list[float]:
        search, self._sent = self._search, sample.sent
        if search is None:
            self.state = "holding"
            return self._wanted
        values = (
            [self._cost_gain * sum(sample.cost) + self._cost_offset, *sample.signals]
            if sample.cost
            else []
        )
        stage = search.stage
        if type(stage) is Rest:
            alarm = stage.alarm(values, sample.sent, self._probe_interval)
            if not alarm:
                return self._go_on(search)
            search.meter.resume(sample.sent, values, stage.samples)
            search.wake(alarm, stage)
            # Beyond a limit, no sample is spent on reading the same point again.
            if alarm != "limit":
                return self._go_on(search)
        with OneThread():
            if reading := search.meter.take(sample, values):
                search.take(reading)
        return self._go_on(search)

    def retune(self, settings: MethodSettings) -> None:
        old, old_limits, estimate = self._settings, self._limits, list(self.estimate)
        changed = {name for name in settings if settings[name] != old[name]}
        self._adopt(settings)
        if changed & {"cost.target", "cost.scale"}:
            self._cost_gain *= settings["cost.scale"][0] / old["cost.scale"][0]
            shifts = zip(settings["cost.target"], old["cost.target"], settings["cost.scale"])
            shift = self._cost_gain * sum((new - was) / scale for new, was, scale in shifts)
            self._cost_offset += -shift if settings["maximize"] else shift
        if not changed & _SPACE_SETTINGS:
            return
        was, inside = self._search, self._limits.clip(estimate)
        self._wanted = self._limits.clip(self._wanted)
        self._sent = self._limits.clip(self._sent)
        self._search = search = self._new_search(inside)
        if was is None or search is None:
            return
        if "sample_time" not in changed:
            search.meter.timing = was.meter.timing
            search.meter.timing.restart_trace()
        is_valid = inside == estimate and not _is_freed(estimate, old_limits, self._limits)
        if isinstance(was.stage, Rest) and is_valid:
            search.rest_as(was)
        else:
            self.state = "seeking"

    def interrupt(self) -> None:
        if self._search is not None:
            self._search.meter.void_stay()

    def recall(self, history: Sequence[Sample]) -> None:
        from rcesc_ros.methods.auto.history import last_readings

        if self._search is not None:
            space, signals = self._search.knowledge.space, len(self._settings["constraint.min"])
            self._search.recall(last_readings(history, space, signals))

    def way_to_best(self) -> list[list[float]]:
        search = self._search
        if search is None or isinstance(search.stage, Rest):
            return [self._wanted] if search is None else search.meter.way
        return search.meter.actuator.way(search.knowledge.centre, self._sent)

    @property
    def estimate(self) -> Sequence[float]:
        search = self._search
        if search is None or isinstance(search.stage, Rest) or not search.meter.clock:
            return self._wanted
        if search.meter.is_travelling(self._control()):
            return self._control()
        return search.knowledge.space.control(search.estimate)

    @property
    def dither(self) -> Sequence[float]:
        return [value - centre for value, centre in zip(self._control(), self.estimate)]

    @property
    def gradient(self) -> Sequence[float]:
        search = self._search
        if search is None or not (plan := search.plan):
            return [0.0] * len(self._wanted)
        gradient = plan.gradient * (not search.knowledge.broken) / self._cost_gain
        return search.knowledge.space.per_unit(gradient, search.knowledge.centre)

    def _go_on(self, search: Search) -> list[float]:
        stage, self.warning = search.stage, search.warning
        if type(stage) is not Rest:
            self.state = "no_slope" if search.is_lost else "seeking"
            self._wanted = search.meter.wanted
        elif self._sent == stage.control:
            self.state, self._wanted = stage.state, stage.control
        else:
            self.state = "no_slope" if search.is_lost else "seeking"
            self._wanted = search.meter.pass_on(self._sent)
        return self._wanted

    def _control(self) -> list[float]:
        return self._limits.move(self._sent, self._wanted)

    def _new_search(self, start: list[float]) -> Search | None:
        """Return None if no input has room to move."""
        from rcesc_ros.methods.auto.knowledge import Knowledge, limits_of
        from rcesc_ros.methods.auto.meter import Meter
        from rcesc_ros.methods.auto.search import Search

        settings = self._settings
        space = Space(settings)
        if not space.size:
            return None
        lows, highs = settings["constraint.min"] or (), settings["constraint.max"] or ()
        knowledge = Knowledge(space, limits_of(lows, highs), len(lows), space.points(start))
        meter = Meter(space, Actuator(space, settings["control.backlash"]), self._sent)
        return Search(knowledge, meter, settings["auto.explore"])

    def _adopt(self, settings: MethodSettings) -> None:
        self._settings, self._limits = settings, settings.limits
        self._probe_interval = settings["auto.probe_interval"] / settings["sample_time"]


def _is_freed(control: Sequence[float], old: Limits, new: Limits) -> bool:
    """Tell whether a bound has given way that an input was at, or next to."""
    for value, low, high, new_low, new_high in zip(control, old.low, old.high, new.low, new.high):
        near = 0.02 * (high - low)
        if (new_low < low and value - low <= near) or (new_high > high and high - value <= near):
            return True
    return False
