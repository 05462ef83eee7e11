"""What a user's function may return for one control: a cost, limited signals, or a failure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rcesc_ros.core.costs import as_floats


class Reading(NamedTuple):
    """What was measured under one control. For a search, the cost of a failed shot is empty."""

    cost: list[float]
    #: The signals that have limits.
    signals: Sequence[float] = ()
    #: Where the inputs were measured to be.
    position: list[float] | None = None
    #: What is kept of the signals in the formulas, by the names of `core/terms.py`.
    terms: Mapping[str, float] = {}
    #: The conditions of `context.names` under which it was measured, and the newest that are known.
    context: Sequence[float] = ()
    next_context: Sequence[float] = ()
    #: The standard error of the summed cost, in the cost's units, if it was told.
    error: float = 0.0


def read_result(result: Any, signals: int) -> Reading:
    """Split `cost`, `(cost, [signal, ...])` or `(cost, signal, ...)`, or raise ValueError.

    In a flat run of numbers, the last `signals` are the signals and the others are the cost.
    """
    try:
        if _is_pair(result, signals):
            reading = Reading(as_floats(result[0], "cost"), as_floats(result[1], "signals"))
        else:
            values = as_floats(result, "cost")
            costs = max(len(values) - signals, 1)
            reading = Reading(values[:costs], values[costs:])
    except ValueError:
        reading = Reading([])
    if not reading.cost:
        raise ValueError(f"must return numbers, not {' '.join(repr(result).split()):.60}")
    return reading


def _is_pair(result: Any, signals: int) -> bool:
    if not isinstance(result, tuple | list) or len(result) != 2:
        return False
    # Without limits, two parts of one shape are the components of a cost.
    return bool(signals) or np.shape(result[0]) != np.shape(result[1])


def is_nothing(result: Any) -> bool:
    """Tell whether a function returned None for its cost."""
    first = result[0] if isinstance(result, tuple | list) and result else result
    return first is None


def is_failure(result: Any) -> bool:
    """Tell whether a function gave one NaN or infinity, and so no signals."""
    return isinstance(result, float | np.floating) and not np.isfinite(result)


def as_signals(result: Any, has_names: bool) -> Mapping[str, Any] | None:
    """Return `result` as a dict of named signals, or None if it is plain numbers.

    pandas' rows and tables have names too, but count as plain numbers unless the settings use any.
    """
    if isinstance(result, Mapping):
        return result
    return dict(result) if has_names and hasattr(result, "keys") else None
