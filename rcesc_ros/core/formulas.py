"""Turns named signals into a cost, limited signals and conditions. It has no clock."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rcesc_ros.core.readings import Reading
from rcesc_ros.core.signals import STATISTICS, Array, Series, Signal, SignalError, read_signal
from rcesc_ros.core.terms import Known, Reducer, bare_names, compute, element, look_up
from rcesc_ros.formula import Call, Formula, Name, Number, Reduction, parts, text_of
from rcesc_ros.parameters import did_you_mean

#: The names that a trial gives: its length in seconds, and the fields of its response or result.
DURATION, RESULT = "duration", "result."


def signals_in(formulas: Sequence[Formula], inputs: Collection[str]) -> tuple[str, ...]:
    names = [part.name for formula in formulas for part in parts(formula) if isinstance(part, Name)]
    return tuple(name for name in dict.fromkeys(names) if name not in inputs)


class Formulas:
    """`cost.formula`, `constraint.formula` and `context.names`, any of which may be unset.

    Signals that do not fit raise SignalError. A value that is undefined comes back as NaN.
    """

    def __init__(
        self,
        settings: Mapping[str, Any],
        inputs: Sequence[str],
        cost: Formula | None,
        limits: Sequence[Formula],
    ) -> None:
        self.inputs, self.cost, self.limits = tuple(inputs), cost, tuple(limits)
        self.context: tuple[str, ...] = settings["context.names"] or ()
        self.statistic: str = settings["cost.statistic"]
        self._ranges = list(zip(settings["constraint.min"], settings["constraint.max"]))
        self._limit_names: tuple[str, ...] = settings["constraint.names"] or ()
        self._all = (*filter(None, [cost]), *limits)
        #: The signals that the cost needs, and those that any of the three does.
        self.cost_names = signals_in([cost] if cost else [], inputs)
        self.names = tuple(dict.fromkeys(signals_in(self._all, inputs) + self.context))
        reductions = [p for f in self._all for p in parts(f) if isinstance(p, Reduction)]
        in_time = [r.argument for r in reductions if r.function not in ("sum", "last")]
        #: The signals of which more than the last reading matters.
        self.reduced = frozenset(name for argument in in_time for name in bare_names(argument))
        #: Whether any of them reduces readings, and so has a use for their `time`.
        self.is_in_time = any(r.function != "sum" for r in reductions)
        is_spread = self.statistic == "std" or any(r.function == "std" for r in reductions)
        #: Whether readings from a small part of a step would mislead.
        self.needs_a_span = is_spread or any(r.function == "integral" for r in reductions)

    @property
    def wanted(self) -> str:
        """Say what a user's dict must hold."""
        return f"a dict with {', '.join(['cost'] * (self.cost is None) + [*self.names]):.200}"

    def read(
        self,
        signals: Mapping[str, Any],
        control: Sequence[float],
        context: Sequence[float] | None = None,
        limits: int | None = None,
    ) -> Reading:
        """As `measure`, for a user's dict, which holds the whole sample.

        What has no formula is under `cost`, and under `constraint` or the `constraint.names`.
        `limits` is how many limited signals it should hold, if not all.
        """
        reading = self.measure(signals, control, context=context)
        if self.cost is None:
            reading = reading._replace(cost=self.entry(signals, "cost").tolist())
        if self._ranges and limits != 0 and not self.limits:
            is_whole = "constraint" in signals or not self._limit_names
            entries = [
                self.entry(signals, n) for n in ["constraint"] * is_whole or self._limit_names
            ]
            reading = reading._replace(signals=np.concatenate(entries).tolist())
        return reading

    def measure(
        self,
        signals: Mapping[str, Any],
        control: Sequence[float],
        span: float | None = None,
        context: Sequence[float] | None = None,
    ) -> Reading:
        """Return what the formulas make of numbers, arrays or `Series` under `control`.

        Integrals are stretched to `span` seconds. `context` stands in for missing conditions.
        """
        terms = self._terms(self._all, signals, control, span)
        if context is None or all(name in signals for name in self.context):
            context = self.read_context(signals)
        return self.from_terms(terms, control)._replace(context=context)

    def from_terms(self, terms: Mapping[str, float], control: Sequence[float]) -> Reading:
        """Work the formulas out from a `Reading.terms`, which other weights may have made."""
        values = [self._value(formula, terms, control) for formula in self._all]
        costs = int(self.cost is not None)
        return Reading(values[:costs], values[costs:], terms=terms)

    def from_table(self, terms: Mapping[str, Any], controls: Array) -> tuple[Array, Array]:
        """As `from_terms`, for columns of terms and rows of controls. A formula is a column."""
        known, values = self.known(terms, controls), np.empty((len(controls), len(self._all)))
        for column, formula in zip(values.T, self._all):
            with np.errstate(all="ignore"):
                column[:] = _only_element(text_of(formula), compute(formula, known))
        values[~np.isfinite(values)] = math.nan
        costs = int(self.cost is not None)
        return values[:, :costs], values[:, costs:]

    def read_context(self, given: Any) -> list[float]:
        """Return the conditions in a dict by name, or in a number or a list in their order."""
        if not isinstance(given, Mapping):
            values = self.entry({"context": given}, "context").tolist()
            if len(values) != len(self.context):
                wanted = f"one value for each of context.names ({len(self.context)})"
                raise SignalError(f"context needs {wanted}, not {len(values)}")
            return list(values)
        statistic = "mean" if self.statistic == "std" else self.statistic
        return [_one(name, self.entry(given, name, statistic)) for name in self.context]

    def complaint(self, reading: Reading) -> str:
        """Say why a reading from `measure` is unusable, or return ''."""
        named = [*reading.terms.items(), *zip(self.context, reading.context)]
        named += [("cost.formula", value) for value in reading.cost if self.cost]
        named += zip(map(text_of, self.limits), reading.signals)
        return next((f"{n:.60} is {v}" for n, v in named if not math.isfinite(v)), "")

    def broken_so_far(self, signals: Mapping[str, Any], control: Sequence[float]) -> int | None:
        """Return the index of a limit that is broken whatever readings follow, or None.

        That is a maximum on `max(...)` or `duration`, say, or any limit on the latest reading.
        """
        for index, (formula, (low, high)) in enumerate(zip(self.limits, self._ranges)):
            is_instant = self.statistic == "last" and not any(map(_needs_the_end, parts(formula)))
            trend = _trend(formula)
            if not (trend or is_instant):
                continue
            try:
                value = self._value(formula, self._terms([formula], signals, control), control)
            except SignalError:
                continue
            if (value > high and trend != -1) or (value < low and trend != 1):
                return index
        return None

    def known(self, terms: Mapping[str, Any], control: Sequence[float] | Array) -> Known:
        """Return the look-up of terms and inputs that `compute` takes."""
        stored = partial(look_up, terms, self.statistic)

        def known(part: Formula, is_inside: bool) -> Array | None:
            if isinstance(part, Name) and part.name in self.inputs:
                return element(part, np.asarray(control)[..., self.inputs.index(part.name), None])
            return stored(part, is_inside)

        return known

    def _terms(
        self,
        formulas: Sequence[Formula],
        signals: Mapping[str, Any],
        control: Sequence[float],
        span: float | None = None,
    ) -> dict[str, float]:
        values = {name: _signal(signals, name) for name in signals_in(formulas, self.inputs)}
        inputs = {name: np.array([value], float) for name, value in zip(self.inputs, control)}
        reducer = Reducer(values, inputs, self.statistic, span)
        with np.errstate(all="ignore"):
            return dict(term for formula in formulas for term in reducer.terms(formula))

    def _value(
        self, formula: Formula, terms: Mapping[str, float], control: Sequence[float]
    ) -> float:
        with np.errstate(all="ignore"):
            value = _one(text_of(formula), compute(formula, self.known(terms, control)))
        return value if math.isfinite(value) else math.nan

    def entry(self, signals: Mapping[str, Any], name: str, statistic: str = "") -> Array:
        """Return one signal, as it counts outside a reduction."""
        signal = _signal(signals, name)
        if isinstance(signal, Series):
            return np.asarray(STATISTICS[statistic or self.statistic](signal.values))
        return signal


def _signal(signals: Mapping[str, Any], name: str) -> Signal:
    if name not in signals:
        names = [str(key) for key in signals]
        hint = did_you_mean(name, names) or f"; there are {', '.join(names) or 'none'}"
        hint += "; or set cost.formula" * (name == "cost")
        raise SignalError(f"there is no signal {name!r:.60}{hint:.200}")
    return read_signal(signals, name)


def _one(text: str, values: Array) -> float:
    return float(_only_element(text, values))


def _only_element(text: str, values: Array) -> Array:
    if values.shape[-1] != 1:
        problem = f"{text:.60} has {values.shape[-1]} elements, and must be one number"
        raise SignalError(f"{problem}; choose one with [0], or reduce them with sum or rms")
    return values[..., 0]


def _needs_the_end(part: Formula) -> bool:
    if isinstance(part, Name):
        return part.name == DURATION or part.name.startswith(RESULT)
    return isinstance(part, Reduction) and part.function != "sum"


def _trend(part: Formula) -> int | None:
    """Return 1 if more readings can only raise it, -1 if only lower it, 0 for a constant."""
    if isinstance(part, Number):
        return 0
    if isinstance(part, Name):
        return 1 if part.name == DURATION else None
    if isinstance(part, Reduction):
        if any(map(_needs_the_end, parts(part.argument))):
            return None
        if part.function == "integral":
            return 1 if _is_never_negative(part.argument) else None
        return {"max": 1, "min": -1}.get(part.function)
    trends, last = [_trend(argument) for argument in part.arguments], part.arguments[-1]
    signs = [1.0] * len(trends)
    if part.function == "negative":
        signs = [-1.0]
    elif part.function == "*" and isinstance(first := part.arguments[0], Number):
        signs = [0.0, first.value]
    elif part.function in ("*", "/") and isinstance(last, Number):
        signs = [last.value, 0.0]
    elif part.function not in ("+", "min", "max", "sqrt"):
        return None
    found = {t if t is None else int(np.sign(sign * t)) for sign, t in zip(signs, trends)} - {0}
    return found.pop() if len(found) == 1 else None


def _is_never_negative(part: Formula) -> bool:
    if not isinstance(part, Call):
        return False
    power = part.arguments[-1]
    is_even = part.function == "pow" and isinstance(power, Number) and power.value % 2 == 0
    return is_even or part.function in ("abs", "hypot", "sqrt", "exp")
