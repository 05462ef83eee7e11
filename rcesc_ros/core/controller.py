"""The controller that users hold: it checks their arguments, and speaks numpy."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcesc_ros.core.control_settings import check_rules
from rcesc_ros.core.costs import LARGEST_COST, NoReading, read_cost, read_measured
from rcesc_ros.core.readings import Reading, as_signals, is_failure
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper


class Controller:
    """Seeks the control with the best cost. Make one with `create_controller`.

    Controls are arrays of shape (inputs,), in the plant's own units.
    """

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, settings = stepper, stepper.settings
        self._cost_size = settings["cost.size"]
        self._signals = settings.signals
        self._has_names = bool(settings.formulas.names)
        #: The conditions for which the last control was chosen.
        self._context: Sequence[float] = ()

    def step(
        self,
        cost: ArrayLike | Mapping[str, Any],
        constraint: ArrayLike | None = None,
        feedback: ArrayLike | None = None,
        context: ArrayLike | Mapping[str, Any] | None = None,
    ) -> NDArray[np.float64]:
        """Take what was measured under the last control, and return the next control.

        `cost` is a number, or `cost.size` numbers. `constraint` has a value for each limited
        signal, and `feedback` the measured position of each input. A value that is not finite,
        or a wrong length, raises ValueError and changes nothing. An absurdly large cost is
        ignored. With `cost.on_invalid: avoid`, either kind of unusable cost is a `fail`.

        For formulas, `cost` is a dict of named signals. `context` has the conditions of
        `context.names` that the next control will meet. The cost is taken to be from under those
        in its dict, or else those of the last call.
        """
        position = None if feedback is None else self._read_feedback(feedback)
        if self._has_names or context is not None or isinstance(cost, Mapping):
            return self._learn(self._read_named(cost, constraint, position, context))
        try:
            costs = read_cost(cost, self._cost_size)
        except NoReading:
            if self.settings["cost.on_invalid"] != "avoid":
                raise
            return self._learn(Reading([], (), position))
        signals: Sequence[float] = ()
        if self._signals or constraint is not None:
            if self.settings["cost.on_invalid"] == "avoid" and max(map(abs, costs)) >= LARGEST_COST:
                return self._learn(Reading([], (), position))
            unit = "signal with a constraint.min or constraint.max"
            signals = read_measured(constraint, self._signals, "constraint", unit)
        return np.array(self._stepper.learn(Reading(costs, signals, position)))

    def fail(
        self,
        feedback: ArrayLike | None = None,
        context: ArrayLike | Mapping[str, Any] | None = None,
    ) -> NDArray[np.float64]:
        """Note that the last control gave no reading, and return the next control."""
        position = None if feedback is None else self._read_feedback(feedback)
        before, coming = self._read_context(context)
        return self._learn(Reading([], (), position, context=before or (), next_context=coming))

    def finish(self) -> NDArray[np.float64]:
        """End the search, and return the best control known. Only `reset` starts it again.

        A rate limit or backlash can make the way there take several controls. Apply each, and
        call `finish` or `step` again until `state` is "finished".
        """
        return np.array(self._stepper.finish())

    def reset(self, start: ArrayLike | None = None) -> None:
        """Forget all that was learnt, and begin again at `start` or at `control.initial`."""
        if start is None:
            self._stepper.reset()
            return
        point = np.atleast_1d(np.asarray(start, dtype=float))
        if point.shape != (self.settings.inputs,) or not np.isfinite(point).all():
            raise ValueError(f"the start must be {self.settings.inputs} finite numbers")
        limits = self.settings.limits
        check_rules(self.settings, limits, np.clip(point, limits.low, limits.high).tolist())
        self._stepper.reset(point.tolist())

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change bounds or tunings while running, or raise ValueError and change nothing."""
        self._stepper.update(changes)

    def close(self) -> None:
        """Let another writer have the `study_file`, if there is one."""

    @property
    def control(self) -> NDArray[np.float64]:
        """The control to apply now."""
        return np.array(self._stepper.control)

    @property
    def estimate(self) -> NDArray[np.float64]:
        """The estimate of the best control: the control without its dither."""
        return np.array(self._stepper.estimate)

    @property
    def dither(self) -> NDArray[np.float64]:
        """The probing part of the control."""
        return np.array(self._stepper.dither)

    @property
    def gradient(self) -> NDArray[np.float64]:
        """The estimated slope of the summed cost, in `cost.scale` per unit of each input."""
        return np.array(self._stepper.gradient)

    @property
    def coefficients(self) -> NDArray[np.float64]:
        """The method's adapted coefficients (theta); empty if it has none."""
        return np.array(self._stepper.coefficients)

    @property
    def state(self) -> str:
        """One of seeking, holding, no_slope, blocked, diverged, returning and finished."""
        return self._stepper.state

    @property
    def warning(self) -> str:
        """What the operator should know of the search now, such as a broken limit, or ''."""
        return self._stepper.warning

    @property
    def settings(self) -> Settings:
        """The settings in force, by dotted name, defaults included. Read-only."""
        return self._stepper.settings

    def __repr__(self) -> str:
        stepper = self._stepper
        pairs = zip(self.settings.names, stepper.control)
        control = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        goal = "maximizing" if self.settings["maximize"] else "minimizing"
        warning = f"; {stepper.warning}" if stepper.warning else ""
        return f"<Controller {self.settings['method']}, {goal}, {self.state}: {control}{warning}>"

    def __copy__(self) -> Controller:
        # Two controllers that shared one search would spoil each other's samples.
        return copy.deepcopy(self)

    def _learn(self, reading: Reading) -> NDArray[np.float64]:
        control = self._stepper.learn(reading)
        self._context = reading.next_context or reading.context
        return np.array(control)

    def _read_context(self, context: Any) -> tuple[Sequence[float] | None, Sequence[float]]:
        """Return the conditions that the last control met, if known, and those that are coming."""
        if context is None:
            return self._context or None, ()
        coming = self.settings.formulas.read_context(context)
        read_measured(coming, len(coming), "context", "condition")
        return self._context or coming, coming

    def _read_named(
        self, cost: Any, constraint: Any, position: list[float] | None, context: Any
    ) -> Reading:
        formulas, (before, coming) = self.settings.formulas, self._read_context(context)
        avoids = self.settings["cost.on_invalid"] == "avoid"
        failure = Reading([], (), position, context=before or (), next_context=coming)
        if avoids and is_failure(cost):
            return failure
        if (signals := as_signals(cost, self._has_names)) is not None:
            cost = signals
        else:
            if formulas.cost or formulas.limits:
                raise ValueError(f"step needs {formulas.wanted}, not {cost!r:.60}")
            if not before and formulas.context:
                raise ValueError(f"step needs context=, with {', '.join(formulas.context)}")
            cost = {"cost": cost}
        if constraint is not None:
            if formulas.limits:
                raise ValueError("constraint.formula works out the limited signals; give none")
            cost = {**cost, "constraint": constraint}
        reading = formulas.read(cost, position or self._stepper.control, before)
        read_measured(reading.context, len(formulas.context), "context", "condition")
        try:
            if complaint := formulas.complaint(reading):
                raise NoReading(f"{complaint}, not a finite number")
            read_cost(reading.cost, self._cost_size)
        except NoReading:
            if not avoids:
                raise
            return failure._replace(context=reading.context)
        unit = "signal with a constraint.min or constraint.max"
        limited = constraint if constraint is not None else reading.signals
        read_measured(limited, self._signals, "constraint", unit)
        return reading._replace(position=position, next_context=coming)

    def _read_feedback(self, feedback: ArrayLike) -> list[float]:
        return read_measured(feedback, self.settings.inputs, "feedback", "input")
