"""A formula's terms: what is kept of its signals, and is enough to work it out again.

A term is an outermost reduction in time, or a signal outside one. Its name is its text, as in
`integral(torque**2)`. A signal with readings in time takes `cost.statistic`, as in `last(power)`.
Each element of an array is a term, as in `error[2]`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rcesc_ros.core.signals import (
    OVER_ELEMENTS,
    STATISTICS,
    TIME,
    Array,
    Series,
    Signal,
    SignalError,
    TooFewReadings,
    common_times,
    reduce_in_time,
)
from rcesc_ros.formula import FUNCTIONS, Call, Formula, Name, Number, Reduction, parts, text_of

#: A reduction of arrays with more elements than this is kept as one term.
MOST_ELEMENTS = 100
_KEEP_ELEMENTS = ("integral", "last")

#: Gives the value of a part, or None for one that is to be worked out. It is told whether the
#: part is inside a reduction in time.
Known = Callable[[Formula, bool], Array | None]


def compute(part: Formula, known: Known, is_inside: bool = False) -> Array:
    """Return the value of `part`. Reductions that are not known are over the elements."""
    if isinstance(part, Number):
        return np.array([part.value])
    if (value := known(part, is_inside)) is not None:
        return value
    if isinstance(part, Name):
        raise SignalError(f"there is no reading of {text_of(part)}")
    if isinstance(part, Reduction):
        if part.function == "integral":
            raise SignalError(
                f"{text_of(part):.60} needs readings in time: a topic, or arrays and their {TIME!r}"
            )
        value = compute(part.argument, known, is_inside or part.function != "sum")
        if part.function == "last":
            return value
        return np.asarray(OVER_ELEMENTS[part.function](value, axis=-1, keepdims=True))
    values = [compute(argument, known, is_inside) for argument in part.arguments]
    if len(sizes := sorted({value.shape[-1] for value in values} - {1})) > 1:
        raise SignalError(f"{text_of(part):.60} has arrays of {sizes[0]} and {sizes[1]} elements")
    value = np.asarray(FUNCTIONS[part.function].apply(*values))
    # As infinity, a division by zero could pass for a number further on, as in `exp(-a / b)`.
    return np.where(values[1] == 0, np.nan, value) if part.function == "/" else value


def element(name: Name, values: Array) -> Array:
    """Return what `name` chooses of its signal's `values`."""
    if name.index is None:
        return values
    if not -values.shape[-1] <= name.index < values.shape[-1]:
        size = values.shape[-1]
        raise SignalError(f"{name.name} has {size} elements, and so no [{name.index}]")
    return values[..., [name.index]]


class Reducer:
    """Makes terms of one sample's signals. `inputs` are by name, `span` as for `reduce_in_time`."""

    def __init__(
        self,
        signals: Mapping[str, Signal],
        inputs: Mapping[str, Array],
        statistic: str,
        span: float | None,
    ) -> None:
        self._values: Mapping[str, Signal] = {**signals, **inputs}
        self._inputs, self._statistic, self._span = inputs, statistic, span

    def terms(self, part: Formula) -> Iterator[tuple[str, float]]:
        if isinstance(part, Name):
            if part.name not in self._inputs:
                is_timed = isinstance(self._values[part.name], Series)
                term = Reduction(self._statistic, part) if is_timed else part
                yield from _by_element(term, compute(part, self._at_the_end))
        elif isinstance(part, Reduction) and (self._timed_in(part) or self._is_large(part)):
            yield from _by_element(part, compute(part, self._at_the_end))
        elif not isinstance(part, Number):
            for argument in part.arguments:
                yield from self.terms(argument)

    def _at_the_end(self, part: Formula, _: bool) -> Array | None:
        if isinstance(part, Name):
            signal = self._values[part.name]
            if not isinstance(signal, Series):
                return element(part, signal)
            if self._statistic == "std" and len(signal.times) < 2:
                raise TooFewReadings("cost.statistic std needs two readings or more")
            return np.asarray(STATISTICS[self._statistic](element(part, signal.values)))
        if not (isinstance(part, Reduction) and (timed := self._timed_in(part))):
            return None
        times = common_times(part.function, list(timed.values()))

        def in_time(inner: Formula, is_inside: bool) -> Array | None:
            if not (isinstance(inner, Name) and inner.name in timed):
                return self._at_the_end(inner, is_inside)
            signal = timed[inner.name]
            is_aligned = np.array_equal(signal.times, times)
            return element(inner, signal.values if is_aligned else signal.at(times))

        return reduce_in_time(part.function, times, compute(part.argument, in_time), self._span)

    def _timed_in(self, reduction: Reduction) -> dict[str, Series]:
        """Return the signals whose readings it reduces."""
        names = () if reduction.function == "sum" else bare_names(reduction.argument)
        return {n: signal for n in names if isinstance(signal := self._values[n], Series)}

    def _is_large(self, reduction: Reduction) -> bool:
        names = {p.name for p in parts(reduction) if isinstance(p, Name) and p.index is None}
        signals = [self._values[name] for name in names]
        sizes = [(s.values if isinstance(s, Series) else s).shape[-1] for s in signals]
        return sum(sizes) > MOST_ELEMENTS


def bare_names(part: Formula) -> Iterator[str]:
    """Yield the names that are outside every reduction in time."""
    if isinstance(part, Name):
        yield part.name
    elif isinstance(part, Call) or (isinstance(part, Reduction) and part.function == "sum"):
        for argument in part.arguments:
            yield from bare_names(argument)


def look_up(
    terms: Mapping[str, Any], statistic: str, part: Formula, is_inside: bool
) -> Array | None:
    """Return the value of `part` if it is among `terms`, else None."""
    if isinstance(part, Reduction):
        return _stored(terms, part, may_be_array=part.function in _KEEP_ELEMENTS)
    if not isinstance(part, Name):
        return None
    for name in dict.fromkeys([part, Name(part.name)]):
        # A statistic says nothing of what another reduction would have given.
        spellings: list[Formula] = [name] if is_inside else [name, Reduction(statistic, name)]
        for term in spellings:
            if (value := _stored(terms, term, may_be_array=True)) is not None:
                return value if name is part else element(part, value)
    return None


def _stored(terms: Mapping[str, Any], term: Formula, may_be_array: bool) -> Array | None:
    text, values = text_of(term), list[Any]()
    while may_be_array and (name := f"{text}[{len(values)}]") in terms:
        values.append(terms[name])
    # One element alone was chosen by its index, and is not the whole array.
    if len(values) > 1:
        return np.stack(values, axis=-1).astype(float)
    return np.asarray(terms[text], dtype=float)[..., None] if text in terms else None


def _by_element(term: Formula, values: Sequence[float] | Any) -> Iterator[tuple[str, float]]:
    text = text_of(term)
    for index, value in enumerate(values):
        yield f"{text}[{index}]" if len(values) > 1 else text, _finite(float(value))


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan
