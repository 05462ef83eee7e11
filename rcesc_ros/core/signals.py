"""Named signals as numbers, arrays or readings in time, and their reductions.

Every value has its elements along the last axis. A number is an array of one element.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.core.costs import LARGEST_COST, as_floats

Array = NDArray[np.float64]

#: In a user's dict, the times of the arrays that are as long as this one.
TIME = "time"
#: What `cost.statistic` can be, for readings along the first axis.
STATISTICS: dict[str, Callable[[Array], Any]] = {
    "last": lambda values: values[-1],
    "mean": lambda values: values.mean(axis=0),
    "median": lambda values: np.median(values, axis=0),
    "std": lambda values: values.std(axis=0),
}
#: The reductions that make one number of all readings and elements, and `sum`.
OVER_ELEMENTS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "rms": lambda values, **axes: np.sqrt(np.mean(np.square(values), **axes)),
    "std": np.std,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
}
# These give each reading the same weight, so they must not count a slow signal's times as well.
_AVERAGES = ("mean", "median", "rms", "std")


class SignalError(ValueError):
    """Signals that do not fit the formulas: one is missing, or has the wrong form."""


class TooFewReadings(SignalError):
    """A reduction that needs more readings than there are yet."""


class Series(NamedTuple):
    """One signal's readings: `times` in seconds, in order, and a row of `values` for each."""

    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """Return its values at other times: on the line between two readings, or else held.

        A jump to or from a constant value is a step, as of a setpoint, and not a ramp.
        """
        if times is self.times:
            return self.values
        last = len(self.times) - 1
        before = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, last)
        after = np.minimum(before + 1, last)
        is_flat = (self.values[1:] == self.values[:-1]).all(axis=1)
        is_flat = np.concatenate([[False], is_flat, [False, False]])
        gap = self.times[after] - self.times[before]
        is_held = is_flat[before] | is_flat[before + 2] | (gap <= 0) | (last < 2)
        share = np.maximum(times - self.times[before], 0) / np.where(is_held, np.inf, gap)
        return self.values[before] + share[:, None] * (self.values[after] - self.values[before])


Signal = Array | Series


def read_signal(signals: Mapping[str, Any], name: str) -> Signal:
    """Return one entry of a user's dict. What is no reading, such as None or 9.9e37, is NaN."""
    value = signals[name]
    if isinstance(value, Series):
        times = np.asarray(value.times, dtype=float)
        return Series(times, _numbers(value.values, name).reshape(len(times), -1))
    values = _numbers(value, name)
    shape, clock = np.shape(value), signals.get(TIME, 0.0)
    if isinstance(clock, Series) or np.ndim(clock) != 1 or not shape:
        return values
    times = _numbers(clock, TIME)
    if shape[0] != len(times):
        return values
    if (np.diff(times) < 0).any():
        raise SignalError(f"{TIME} must not run backwards")
    return Series(times, values.reshape(len(times), -1))


def common_times(reduction: str, signals: Sequence[Series]) -> Array:
    """Return the times at which a reduction reads all of `signals`."""
    fastest = max((signal.times for signal in signals), key=len)
    if reduction in _AVERAGES or all(np.array_equal(s.times, fastest) for s in signals):
        return fastest
    return np.unique(np.concatenate([signal.times for signal in signals]))


def reduce_in_time(reduction: str, times: Array, values: Array, span: float | None) -> Array:
    """Reduce rows of `values`. An integral is stretched from its readings to `span` seconds."""
    if reduction == "last":
        return np.array(values[-1])
    if reduction != "integral":
        if reduction == "std" and values.size < 2:
            raise TooFewReadings("std needs two readings or more")
        return np.array([OVER_ELEMENTS[reduction](values)])
    covered = times[-1] - times[0]
    if covered <= 0:
        raise TooFewReadings("integral needs readings from two times or more")
    area: Array = np.diff(times) @ (values[1:] + values[:-1]) / 2
    return area * (span / covered) if span else area


def _numbers(value: Any, name: str) -> Array:
    if isinstance(value, np.ndarray) and type(value) is np.ndarray and value.dtype == float:
        values = value.ravel()
    else:
        try:
            values = np.array(as_floats(math.nan if value is None else value, name))
        except ValueError:
            raise SignalError(f"the signal {name} must be numeric, not {value!r:.60}") from None
    if not values.size:
        raise SignalError(f"the signal {name} is empty")
    return np.where(np.abs(values) < LARGEST_COST, values, math.nan)
