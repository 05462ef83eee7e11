"""`rcesc_auto` as a `Method`: its settings, and the search driven one sample at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from rcesc_ros.methods.auto.meter import Task
from rcesc_ros.methods.auto.search import Search
from rcesc_ros.methods.auto.space import Space
from rcesc_ros.methods.method import Limits, Method, MethodSettings, Sample
from rcesc_ros.parameters import Parameter, SettingError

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
    GUARDS_ITSELF = True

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
        self._search = Search(Space(settings), start)
        self._meter = self._search.meter
        self._task: Task[None] | None = None
        self._wanted = start
        # They undo live changes of the cost's target and scale, which are no news of the plant.
        self._cost_gain, self._cost_offset = 1.0, 0.0
        self._adopt(settings)

    def step(self, sample: Sample) -> list[float]:
        meter = self._meter
        meter.applied = sample.sent
        meter.clock += 1
        if self._task is None:
            self._task = self._search.run()
            self._wanted = next(self._task)
        else:
            self._wanted = self._task.send(self._cost_gain * sum(sample.cost) + self._cost_offset)
        self.state = self._search.state
        return self._wanted

    def retune(self, settings: MethodSettings) -> None:
        old, old_limits, estimate = self._settings, self._limits, self._proven_estimate()
        changed = {name for name in settings if settings[name] != old[name]}
        self._adopt(settings)
        if changed & {"cost.target", "cost.scale"}:
            self._cost_gain *= settings["cost.scale"][0] / old["cost.scale"][0]
            shifts = zip(settings["cost.target"], old["cost.target"], settings["cost.scale"])
            shift = self._cost_gain * sum((new - was) / scale for new, was, scale in shifts)
            self._cost_offset += -shift if settings["maximize"] else shift
        if changed & _SPACE_SETTINGS:
            search, limits = self._search, self._limits
            inside = limits.clip(estimate)
            search.move_to(Space(settings), inside)
            search.knows_timing = search.knows_timing and "sample_time" not in changed
            if inside != estimate or _is_freed(estimate, old_limits, limits):
                search.is_resting = False
            self._wanted = limits.clip(self._wanted)
            self.interrupt()
            self.state = search.state

    def interrupt(self) -> None:
        # A reading that was under way is void. What was learnt before stays.
        self._task, self._search.estimate.is_on_trial = None, False

    @property
    def estimate(self) -> Sequence[float]:
        return self._control() if self._search.estimate.is_on_trial else self._proven_estimate()

    @property
    def dither(self) -> Sequence[float]:
        if self._search.is_resting:
            return [0.0] * len(self._wanted)
        return [value - centre for value, centre in zip(self._control(), self.estimate)]

    @property
    def gradient(self) -> Sequence[float]:
        return self._meter.space.per_unit(self._search.estimate.gradient / self._cost_gain)

    def _control(self) -> list[float]:
        return self._limits.move(self._meter.applied, self._wanted)

    def _proven_estimate(self) -> list[float]:
        search = self._search
        if search.is_resting or not self._meter.clock:
            return search.rest_control
        return self._meter.space.control(search.estimate.point)

    def _adopt(self, settings: MethodSettings) -> None:
        self._settings, self._limits = settings, settings.limits
        self._search.probe_interval = settings["auto.probe_interval"] / settings["sample_time"]


def _is_freed(control: Sequence[float], old: Limits, new: Limits) -> bool:
    """Tell whether a bound has given way that an input was at, or next to."""
    for value, low, high, new_low, new_high in zip(control, old.low, old.high, new.low, new.high):
        near = 0.02 * (high - low)
        if (new_low < low and value - low <= near) or (new_high > high and high - value <= near):
            return True
    return False
