"""A method inside its checks, bounds and rate limit. `Controller` and `Loop` each drive one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.watchdog import Watchdog
from rcesc_ros.methods.catalogue import create_method
from rcesc_ros.methods.method import Method, Sample
from rcesc_ros.parameters import SettingError

#: A control, its cost and the signals that have limits. Both are empty where the shot failed.
PastSample = tuple[list[float], list[float], list[float]]


class Stepper:
    """Controls are lists of floats, which nobody modifies. Arguments are taken as checked."""

    _method: Method
    _watchdog: Watchdog | None
    _diverged: bool
    _way_to_best: list[list[float]] | None
    #: The control to apply now.
    control: list[float]

    def __init__(self, settings: Settings) -> None:
        self.ignored_costs = 0
        self._adopt(settings)
        self.reset()

    def advance(
        self,
        cost: list[float],
        share: float = 1.0,
        position: list[float] | None = None,
        signals: Sequence[float] = (),
    ) -> list[float]:
        """Learn from the cost under `control`, and return the next control.

        `share` is the part of a sample time that has passed since the last move. `position` is
        where the inputs were measured to be, and `signals` are those that have limits.
        """
        if self._way_to_best is not None:
            return self.finish(share)
        excess = self._excess(cost)
        if excess is None:
            return self._ignore_cost()
        watchdog = self._watchdog
        if watchdog is not None and not self._diverged:
            if watchdog.is_glitch(excess):
                return self._ignore_cost()
            at_bound = self._method.MAY_STICK and self.limits.touches_bound(self.control)
            if watchdog.has_diverged(sum(excess), self.control, at_bound):
                self._diverged, self._refuge = True, watchdog.best_control
        if not self._diverged:
            wanted = self._method.step(
                Sample(excess, self.control, position or self.control, signals)
            )
            if math.isfinite(sum(wanted)):
                self.control = self.limits.move(self.control, wanted, share)
                return self.control
            self._diverged = True
            self._refuge = watchdog.best_control if watchdog else self.control
        safe = self.settings["control.safe"]
        retreat = self.limits.move(self.control, self._refuge, share)
        self.control = list(safe) if safe else retreat
        return self.control

    def fail(self, share: float = 1.0, position: list[float] | None = None) -> list[float]:
        """Note that `control` gave no reading, and return the next control."""
        if self._way_to_best is not None:
            return self.finish(share)
        if self._method.PLANS_AHEAD:
            wanted = self._method.step(Sample((), self.control, position or self.control, ()))
            self.control = self.limits.move(self.control, wanted, share)
        return self.control

    def finish(self, share: float = 1.0) -> list[float]:
        """End the search, and return the next control on the way to the best one known."""
        if self._way_to_best is None:
            self._way_to_best = [self._refuge] if self._diverged else self._method.way_to_best()
        way = [self.limits.clip(control) for control in self._way_to_best]
        while len(way) > 1 and way[0] == self.control:
            del way[0]
        self._way_to_best = way
        self.control = self.limits.move(self.control, way[0], share)
        return self.control

    def recall(self, history: Iterable[PastSample]) -> None:
        """Before the first step, learn from an earlier run, oldest sample first."""
        samples = [
            Sample(excess, control, control, signals)
            for control, cost, signals in history
            if (excess := self._excess(cost)) is not None
        ]
        self._method.recall(samples)

    def reset(self, start: Sequence[float] | None = None) -> None:
        """Forget all that was learnt, and begin again at `start` or at `control.initial`."""
        start = self.settings["control.initial"] if start is None else start
        self.control = self._refuge = self.limits.clip(start)
        self._method = create_method(self.settings, list(self.control))
        self._watchdog = None if self._method.GUARDS_ITSELF else Watchdog(self.control)
        self._diverged = False
        self._way_to_best = None

    def relocate(self, control: list[float]) -> None:
        """Note that the rig has `control` instead. What was learnt stays."""
        self.control = self.limits.clip(control)

    def interrupt(self) -> None:
        """Note that time has passed without steps, as in a pause or a fault."""
        self._method.interrupt()

    def check_update(self, changes: Mapping[str, Any]) -> Settings:
        """Return the settings that `update` would put in force, or raise ValueError."""
        settings = self.settings.changed(changes)
        limits = settings.limits
        for index, (was, inside) in enumerate(zip(self.control, limits.clip(self.control))):
            if abs(inside - was) > limits.stride[index]:
                raise SettingError(
                    "control.min" if inside > was else "control.max",
                    f"input {index} is at {was:g}, and control.max_rate forbids a jump to "
                    f"{inside:g}; move the bound in smaller steps",
                )
        return settings

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change bounds or tunings while running, or raise ValueError and change nothing."""
        self._adopt(self.check_update(changes))
        self.control = self.limits.clip(self.control)
        self._method.retune(self.settings)
        if self._watchdog is not None and {"cost.target", "cost.scale"} & set(changes):
            self._watchdog = Watchdog(self.control)

    @property
    def estimate(self) -> list[float]:
        return self.limits.clip(self.control if self._diverged else self._method.estimate)

    @property
    def dither(self) -> list[float]:
        return self._unless_diverged(self._method.dither)

    @property
    def gradient(self) -> list[float]:
        gradient = self._unless_diverged(self._method.gradient)
        return [0.0 - slope for slope in gradient] if self.settings["maximize"] else gradient

    @property
    def coefficients(self) -> list[float]:
        return self._unless_diverged(self._method.coefficients)

    @property
    def state(self) -> str:
        if self._way_to_best is not None:
            return "finished"
        return "diverged" if self._diverged else self._method.state

    @property
    def has_finished(self) -> bool:
        """Whether `control` has reached the best one, after `finish`."""
        return self._way_to_best == [self.control]

    @property
    def warning(self) -> str:
        """What the operator should know of the search, or ''."""
        return self._method.warning

    def _adopt(self, settings: Settings) -> None:
        self.settings, self.limits = settings, settings.limits
        sign = -1.0 if settings["maximize"] else 1.0
        scales = [sign * scale for scale in settings["cost.scale"]]
        self._units = list(zip(settings["cost.target"], scales))

    def _excess(self, cost: list[float]) -> list[float] | None:
        """Return `cost` as methods see it, or None if it is too large to be a reading."""
        excess = []
        for value, (target, scale) in zip(cost, self._units):
            scaled = (value - target) / scale
            if not (-LARGEST_COST < value < LARGEST_COST and -1e100 < scaled < 1e100):
                return None
            excess.append(scaled)
        return excess

    def _ignore_cost(self) -> list[float]:
        self.ignored_costs += 1
        return self.control

    def _unless_diverged(self, values: Sequence[float]) -> list[float]:
        return [0.0] * len(values) if self._diverged else list(map(float, values))
