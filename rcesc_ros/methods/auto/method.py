"""`rcesc_auto` as a `Method`: its settings, and the search driven one sample at a time.

The search is imported late, since scipy doubles the time that a node takes to start.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rcesc_ros.methods.auto.conditional_settings import check_conditional
from rcesc_ros.methods.findings import Findings
from rcesc_ros.methods.method import Forecast, Limits, Method, MethodSettings, Sample
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.parameters import Parameter, SettingError

if TYPE_CHECKING:
    from rcesc_ros.methods.auto.seeker import Seeker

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
        Parameter("auto.tolerance", float, None,
                  "A gain, in the cost's units, that is not worth more samples.",
                  above=0, live=True, unset="a small share of the noise"),
        Parameter("auto.lag", str, "detect",
                  "Find out how late the rig answers, or take each reading to be prompt.",
                  choices=("detect", "none")),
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
        check_conditional(settings)
        return []

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._adopt(settings)
        self._wanted = self._sent = start
        # They undo live changes of the cost's target and scale, which are no news of the plant.
        self._cost_gain, self._cost_offset = 1.0, 0.0
        self._seeker = self._new_seeker(start)

    def step(self, sample: Sample) -> list[float]:
        seeker, self._sent = self._seeker, sample.sent
        if seeker is None:
            self.state = "holding"
            return self._wanted
        changes = seeker.optimiser.changes
        values = self._values_of(sample, self._problem_for(seeker.optimiser, [sample]))
        if values:
            values[0] = self._cost_gain * values[0] + self._cost_offset
        self._wanted = seeker.step(sample, values, self._probe_interval)
        is_on_the_way = seeker.state in ("hold", "blocked") and self._sent != seeker.meter.way[-1]
        self.state = "seeking" if is_on_the_way else seeker.shown_state
        self.warning = seeker.warning
        self.changes += seeker.optimiser.changes - changes
        return self._wanted

    def retune(self, settings: MethodSettings) -> None:
        old, old_limits, estimate = self._settings, self._limits, list(self.estimate)
        changed = {name for name in settings if settings[name] != old[name]}
        self._adopt(settings)
        if changed & {"cost.target", "cost.scale"}:
            self._cost_gain *= settings["cost.scale"][0] / old["cost.scale"][0]
            shifts = zip(settings["cost.target"], old["cost.target"], settings["cost.scale"])
            shift = self._cost_gain * sum((new - was) / scale for new, was, scale in shifts)
            self._cost_offset += -shift if settings["maximize"] else shift
        if self._seeker:
            self._seeker.optimiser.set_tolerance(self._tolerance())
        if not changed & _SPACE_SETTINGS:
            return
        was, inside = self._seeker, self._limits.clip(estimate)
        self._wanted = self._limits.clip(self._wanted)
        self._sent = self._limits.clip(self._sent)
        self._seeker = seeker = self._new_seeker(inside)
        if was is None or seeker is None:
            return
        if "sample_time" not in changed:
            seeker.meter.lag = was.meter.lag
            seeker.meter.lag.restart_trace()
        is_valid = inside == estimate and not _is_freed(estimate, old_limits, self._limits)
        if was.hold and is_valid:
            seeker.hold_as(was)
        else:
            self.state = "seeking"

    def interrupt(self) -> None:
        if self._seeker is not None:
            self._seeker.meter.void_stay()

    def recall(self, history: Sequence[Sample]) -> None:
        from rcesc_ros.methods.auto.history import readings_of

        if self._seeker is not None:
            optimiser, may_lag = self._seeker.optimiser, self._settings["auto.lag"] == "detect"
            with OneThread():
                optimiser.recall(
                    readings_of(history, self._problem_for(optimiser, history), may_lag)
                )
            self._seeker.follow_optimiser()

    def way_to_best(self) -> list[list[float]]:
        seeker = self._seeker
        if seeker is None or seeker.hold:
            return [self._wanted] if seeker is None else seeker.meter.way
        return seeker.meter.backlash.way(seeker.best_point(), self._sent)

    def forecast(self) -> Forecast | None:
        verdict = self._seeker and self._seeker.optimiser.verdict()
        if not verdict:
            return None
        gain = self._cost_gain
        expected = (verdict.expected - self._cost_offset) / gain
        return Forecast(expected, verdict.error / gain, verdict.remaining / gain)

    def findings(self, control: list[float]) -> Findings | None:
        from rcesc_ros.methods.auto.sections import findings_of

        if self._seeker is None:
            return None
        optimiser, gain = self._seeker.optimiser, self._cost_gain
        found = findings_of(optimiser, optimiser.space.points(control))
        return found and found.scaled(1 / gain, -self._cost_offset / gain)

    @property
    def estimate(self) -> Sequence[float]:
        seeker = self._seeker
        if seeker is None or seeker.hold or not seeker.meter.clock:
            return self._wanted
        if self._control() != seeker.meter.way[-1]:
            return self._control()
        return seeker.optimiser.space.control(seeker.optimiser.estimate)

    @property
    def dither(self) -> Sequence[float]:
        return [value - centre for value, centre in zip(self._control(), self.estimate)]

    @property
    def gradient(self) -> Sequence[float]:
        seeker = self._seeker
        if seeker is None or seeker.hold or not (knowledge := seeker.optimiser.knowledge).models:
            return [0.0] * len(self._wanted)
        cost, centre = knowledge.cost, knowledge.centre
        gradient = cost.curvature(centre)[0] / cost.warp.slope(cost.smooth(centre[None]))
        return knowledge.space.per_unit(gradient / self._cost_gain, centre)

    def _control(self) -> list[float]:
        return self._limits.move(self._sent, self._wanted)

    def _tolerance(self) -> float | None:
        tolerance = self._settings["auto.tolerance"]
        return tolerance and tolerance * self._cost_gain / self._settings["cost.scale"][0]

    def _new_seeker(self, start: list[float]) -> Seeker | None:
        """Return None if no input has room to move."""
        from rcesc_ros.methods.auto.backlash import Backlash
        from rcesc_ros.methods.auto.meter import Meter
        from rcesc_ros.methods.auto.problem import problem_for, problem_of, values_of
        from rcesc_ros.methods.auto.seeker import Seeker
        from rcesc_ros.search.optimiser import Optimiser

        settings, self._values_of, self._problem_for = self._settings, values_of, problem_for
        problem = problem_of(settings)._replace(tolerance=self._tolerance())
        if not (space := problem.space).size:
            return None
        actuator, may_lag = (
            Backlash(space, settings["control.backlash"]),
            settings["auto.lag"] == "detect",
        )
        meter = Meter(space, actuator, self._sent, may_lag)
        return Seeker(Optimiser(problem, space.points(start)), meter)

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
