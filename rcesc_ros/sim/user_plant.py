"""A user's own function as the plant."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rcesc_ros.core.costs import as_floats
from rcesc_ros.core.readings import Reading, is_nothing, read_result
from rcesc_ros.sim.plant import Expectation, Plant, PlantError
from rcesc_ros.sim.user_code import describe, load_function


class UserPlant(Plant):
    """Calls `function(control)` or `function(control, time)` once for each reading."""

    def __init__(self, reference: str) -> None:
        self._reference = reference
        self._function = load_function(reference)
        self._takes_time = _takes_time(self._function)

    def cost(self, control: list[float], time: float) -> list[float]:
        return self.read(control, time, Expectation())[0].cost

    def read(
        self, control: list[float], time: float, expected: Expectation
    ) -> tuple[Reading, Mapping[str, Any]]:
        arguments = (np.array(control), time) if self._takes_time else (np.array(control),)
        try:
            result = self._function(*arguments)
        except (Exception, SystemExit) as error:
            problem = f"{self._reference} failed at {time:g} s with {describe(error)}"
            raise PlantError(problem) from error
        if expected.failed_shots and is_nothing(result):
            return Reading([math.nan]), {}
        try:
            if isinstance(result, Mapping):
                return _unnamed_part(result, expected), result
            return read_result(result, expected.signals), {}
        except ValueError as error:
            raise PlantError(f"{self._reference} {error}") from None


def _unnamed_part(signals: Mapping[str, Any], expected: Expectation) -> Reading:
    """Return what the controller takes without a formula. It looks at no other cost."""
    for key, is_taken in (("cost", expected.cost), ("constraint", expected.signals)):
        if is_taken and key not in signals:
            raise ValueError(f"returned a dict without {key!r}, and there is no {key}.formula")
    cost = signals["cost"] if expected.cost else 0.0
    limited = as_floats(signals["constraint"], "constraint") if expected.signals else []
    return Reading(as_floats(math.nan if cost is None else cost, "cost"), limited)


def _takes_time(function: Callable[..., Any]) -> bool:
    try:
        extra = list(inspect.signature(function).parameters.values())[1:2]
    except ValueError:
        return False
    # An optional second argument is some tuning of the user's, unless it is named for the time.
    return any(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
        and (p.default is p.empty or p.name in ("t", "time"))
        for p in extra
    )
