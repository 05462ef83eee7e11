"""Turns the arguments of `optimize`, which follow scipy's habits, into settings and readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from rcesc_ros.core.costs import as_floats
from rcesc_ros.core.formulas import Formulas
from rcesc_ros.core.readings import Reading, as_signals, is_failure, is_nothing, read_result
from rcesc_ros.core.rules import Array, Rule
from rcesc_ros.parameters import SettingError

# So many times None from the start is more likely a forgotten `return` than failed shots.
_NOTHINGS_BY_MISTAKE = 5


def read_pairs(pairs: Any, name: str) -> tuple[list[Any], list[Any]]:
    """Return the minima and maxima in `(min, max)` pairs, or in one pair. None is no limit."""
    if isinstance(pairs, Bounds):
        low, high = np.broadcast_arrays(np.atleast_1d(pairs.lb), np.atleast_1d(pairs.ub))
        return low.tolist(), high.tolist()
    try:
        rows = list(pairs)
        if not any(map(np.ndim, rows)):
            rows = [rows]
        lows, highs = zip(*rows, strict=True)
    except (TypeError, ValueError):
        raise SettingError(name, f"must be (min, max) pairs, not {pairs!r:.60}") from None
    return (
        [-math.inf if low is None else low for low in lows],
        [math.inf if high is None else high for high in highs],
    )


class Constraint:
    """One of scipy's: `low <= function(x) <= high`. The rows with `keep_feasible` are rules."""

    def __init__(self, given: Any) -> None:
        if isinstance(given, NonlinearConstraint):
            self._function, sides = given.fun, (given.lb, given.ub, given.keep_feasible)
        elif isinstance(given, LinearConstraint):
            matrix = given.A if hasattr(given.A, "shape") else np.array(given.A)
            self._function, sides = matrix.dot, (given.lb, given.ub, given.keep_feasible)
        elif given.get("type") == "ineq" and callable(given.get("fun")):
            self._function = lambda x: given["fun"](x, *given.get("args", ()))
            sides = (0, math.inf, False)
        else:
            problem = "a dict needs the type 'ineq' and a 'fun'"
            raise SettingError("constraints", f"{problem}; a measured signal cannot be held equal")
        self._set_rows(*sides)

    def learn_size(self, start: Sequence[float]) -> None:
        """As in scipy, one `lb` and `ub` stand for all that the function gives at the start."""
        try:
            size = len(self._call(start))
        except Exception as error:
            if self.is_rule.any():
                problem = f"with keep_feasible, a function must work at {list(start)}: {error!r}"
                raise SettingError("constraints", problem) from error
            # It may read what the cost's function has yet to measure.
            return
        if len(self.low) not in (1, size):
            raise self._misfit(size)
        self._set_rows(self.low, self.high, self.is_rule, np.empty(size))

    def values(self, control: Sequence[float]) -> list[float]:
        values = self._call(control)
        if len(self.low) == 1 < len(values):
            # Its size could not be learnt, so the worst value stands for all.
            excess = np.maximum(self.low - values, values - self.high)
            return [values[np.argmax(excess)]]
        if len(values) != len(self.low):
            raise self._misfit(len(values))
        return values

    def excess(self, controls: Array) -> Array:
        values = np.reshape([self.values(control) for control in controls], (-1, len(self.low)))
        sides = [(self.low, -1.0), (self.high, 1.0)]
        rows = [(self.is_rule & np.isfinite(side), side, sign) for side, sign in sides]
        return np.hstack([sign * (values[:, kept] - side[kept]) for kept, side, sign in rows])

    def _call(self, control: Sequence[float]) -> list[float]:
        return as_floats(self._function(np.array(control)), "a constraint")

    def _set_rows(self, *sides: Any) -> None:
        try:
            low, high, is_rule, *_ = np.broadcast_arrays(*map(np.ravel, sides))
            self.low, self.high = low.astype(float), high.astype(float)
        except (TypeError, ValueError):
            raise SettingError("constraints", "lb and ub must be numbers of one length") from None
        self.is_rule = is_rule.astype(bool)
        if not (self.low < self.high).all():
            raise SettingError("constraints", "lb must be below ub; an equality cannot be held")

    def _misfit(self, size: int) -> SettingError:
        problem = f"a function gave {size} values, but has an lb and a ub for {len(self.low)}"
        return SettingError("constraints", problem)


class ConstraintArgument:
    """The argument: pairs for signals that the cost's function returns, or scipy's constraints."""

    def __init__(self, given: Any) -> None:
        kinds = (Mapping, LinearConstraint, NonlinearConstraint)
        given = [given] if isinstance(given, kinds) else given
        #: The limits on the signals that are measured.
        self.low: list[Any] = []
        self.high: list[Any] = []
        self.rules: list[Rule] = []
        self.of_scipy: list[Constraint] = []
        is_list = isinstance(given, list | tuple)
        if not is_list or (given and not any(isinstance(item, kinds) for item in given)):
            self.low, self.high = read_pairs(given, "constraints")
        elif all(isinstance(item, kinds) for item in given):
            self.of_scipy = list(map(Constraint, given))
        else:
            raise SettingError("constraints", "must be all (min, max) pairs, or all of scipy's")

    def sort_rows(self, start: Sequence[float]) -> None:
        """Make each row of scipy's constraints a rule or a limited signal."""
        for index, constraint in enumerate(self.of_scipy):
            constraint.learn_size(start)
            self.low += constraint.low[~constraint.is_rule].tolist()
            self.high += constraint.high[~constraint.is_rule].tolist()
            if constraint.is_rule.any():
                self.rules.append(Rule(f"constraints[{index}]", constraint.excess))

    def signals(self, values: Sequence[float]) -> list[float]:
        """Return those of the values of all rows that are limited signals."""
        is_rule = [flag for constraint in self.of_scipy for flag in constraint.is_rule]
        return [value for value, flag in zip_longest(values, is_rule) if not flag]


class Probe:
    """Calls the user's functions for one control, and checks the form of what they return."""

    def __init__(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        constraints: ConstraintArgument,
        costs: int,
        signals: int,
        trusts_none: bool,
        formulas: Formulas,
    ) -> None:
        self._formulas = formulas
        self._function, self._args, self.constraints = function, args, constraints
        own = sum(len(constraint.low) for constraint in constraints.of_scipy)
        #: How many values the result's `constraint` has, and how many of them `function` gives.
        self.rows = own + signals - (len(constraints.low) if own else 0)
        self._costs, self._signals = costs, self.rows - own
        self._nothings_left = math.inf if trusts_none else _NOTHINGS_BY_MISTAKE

    def apply(self, control: Sequence[float]) -> Any:
        return self._function(np.array(control), *self._args)

    def read(self, control: Sequence[float]) -> Reading:
        """Return a value for each cost and each signal: NaN where there was none."""
        result = self.apply(control)
        nothing = Reading([math.nan] * self._costs, [math.nan] * self.rows)
        if is_nothing(result):
            self._nothings_left -= 1
            if not self._nothings_left:
                raise ValueError(
                    "the function has returned only None. It must return the cost; if these "
                    "were failed shots, return NaN or set cost.on_invalid: avoid"
                )
            return nothing
        self._nothings_left = math.inf
        try:
            reading = self._split(result, control)
        except ValueError as error:
            raise ValueError(f"the function {error}") from None
        cost, signals = reading.cost, reading.signals
        if not all(map(math.isfinite, reading.context)):
            return nothing
        if not all(map(math.isfinite, cost)):
            return nothing._replace(context=reading.context)
        if len(cost) != self._costs:
            raise ValueError(
                f"the function returned {len(cost)} costs, but cost.size is {self._costs}; "
                "limited signals need their limits in `constraints`"
            )
        if len(signals) != self._signals:
            problem = f"there are limits for {self._signals} signals, but {len(signals)} came"
            raise SettingError("constraints", f"{problem}; return (cost, [signal, ...])")
        own = [value for each in self.constraints.of_scipy for value in each.values(control)]
        return reading._replace(signals=[*own, *signals])

    def _split(self, result: Any, control: Sequence[float]) -> Reading:
        formulas = self._formulas
        if (signals := as_signals(result, bool(formulas.names))) is not None:
            try:
                return formulas.read(signals, control, limits=self._signals)
            except ValueError as error:
                raise ValueError(f"returned signals that do not fit: {error}") from None
        if formulas.names and not is_failure(result):
            raise ValueError(f"must return {formulas.wanted}, not {result!r:.60}")
        return read_result(result, self._signals)
