"""Turns the arguments of `optimize`, which follow scipy's habits, into settings and readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from rcesc_ros.core.costs import as_floats
from rcesc_ros.core.readings import Reading, is_nothing, read_result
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


class Limited(NamedTuple):
    """The limits on signals, and the functions that give those that have one of their own."""

    low: list[Any]
    high: list[Any]
    functions: list[Callable[[Any], Any]]


def read_constraints(constraints: Any) -> Limited:
    """Take pairs for signals that the cost's function returns, or scipy's constraints."""
    kinds = (Mapping, LinearConstraint, NonlinearConstraint)
    if isinstance(constraints, kinds):
        constraints = [constraints]
    is_list = isinstance(constraints, list | tuple)
    if not is_list or (constraints and not any(isinstance(item, kinds) for item in constraints)):
        return Limited(*read_pairs(constraints, "constraints"), [])
    limited = Limited([], [], [])
    for item in constraints:
        if not isinstance(item, kinds):
            raise SettingError("constraints", "must be all (min, max) pairs, or all of scipy's")
        function, bounds = _from_scipy(item)
        low, high = read_pairs(bounds, "constraints")
        limited.low.extend(low)
        limited.high.extend(high)
        limited.functions.append(function)
    return limited


def _from_scipy(constraint: Any) -> tuple[Callable[[Any], Any], Bounds]:
    if isinstance(constraint, NonlinearConstraint):
        return constraint.fun, Bounds(constraint.lb, constraint.ub)
    if isinstance(constraint, LinearConstraint):
        return lambda x: constraint.A @ x, Bounds(constraint.lb, constraint.ub)
    if constraint.get("type") != "ineq" or not callable(constraint.get("fun")):
        problem = "a dict needs the type 'ineq' and a 'fun'; a measured signal cannot be held equal"
        raise SettingError("constraints", problem)
    return lambda x: constraint["fun"](x, *constraint.get("args", ())), Bounds(0, math.inf)


class Probe:
    """Calls the user's functions for one control, and checks the form of what they return."""

    def __init__(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        signal_functions: Sequence[Callable[[Any], Any]],
        costs: int,
        signals: int,
        trusts_none: bool,
    ) -> None:
        self._function, self._args, self._signal_functions = function, args, signal_functions
        self._costs, self._signals = costs, signals
        self._nothings_left = math.inf if trusts_none else _NOTHINGS_BY_MISTAKE

    def apply(self, control: Sequence[float]) -> Any:
        return self._function(np.array(control), *self._args)

    def read(self, control: Sequence[float]) -> Reading:
        """Return a value for each cost and each signal: NaN where there was none."""
        result = self.apply(control)
        nothing = Reading([math.nan] * self._costs, [math.nan] * self._signals)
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
            cost, signals = read_result(result, 0 if self._signal_functions else self._signals)
        except ValueError as error:
            raise ValueError(f"the function {error}") from None
        if not all(map(math.isfinite, cost)):
            return nothing
        if len(cost) != self._costs:
            raise ValueError(
                f"the function returned {len(cost)} costs, but cost.size is {self._costs}; "
                "limited signals need their limits in `constraints`"
            )
        for function in self._signal_functions:
            signals = [*signals, *as_floats(function(np.array(control)), "a constraint")]
        if len(signals) != self._signals:
            how = "return (cost, [signal, ...])"
            if self._signal_functions:
                how = "use a NonlinearConstraint with an lb and a ub for each value"
            problem = f"there are limits for {self._signals} signals, but {len(signals)} came"
            raise SettingError("constraints", f"{problem}; {how}")
        return Reading(cost, signals)
