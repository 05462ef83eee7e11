"""`rcesc_auto` as a generator of the gest-api standard, for Xopt, optimas and libEnsemble."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rcesc_ros.api.sources import Sources, gather
from rcesc_ros.api.study import Study
from rcesc_ros.core.costs import read_measured

try:
    from gest_api import vocs as kinds
    from gest_api.generator import Generator
except ImportError as error:
    raise ImportError("rcesc_ros.gest needs the gest extra: pip install gest-api") from error

__all__ = ["RcescGenerator"]

#: The VOCS says all that these would.
_SET_BY_VOCS = (
    "maximize", "control.names", "control.min", "control.max", "cost.size", "cost.formula",
    "constraint.names", "constraint.min", "constraint.max", "constraint.formula", "context.names",
)  # fmt: skip


class _Input(NamedTuple):
    low: float
    high: float
    step: float = 0.0
    #: A discrete variable's values, in order and of the user's own types.
    values: tuple[Any, ...] = ()
    is_integer: bool = False

    def value(self, control: float) -> Any:
        if self.values:
            return min(self.values, key=lambda value: abs(value - control))
        return round(control) if self.is_integer else control


class RcescGenerator(Generator):
    """Suggests points for one objective, within the constraints.

    Args:
        vocs: The problem. A discrete variable's values must be evenly spaced numbers. Points are
            suggested for the last ingested values of the contextual variables, and omit them.
        settings: Further parameters, as for a `Study`, such as `control.rules`.

    What is not supported raises ValueError. `study.result()` gives the answer.
    """

    def __init__(self, vocs: kinds.VOCS, settings: Sources = None) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._inputs = _inputs_of(vocs)
        self._context = {name: 0.0 for name in vocs.variables if name not in self._inputs}
        ((self._objective, sense),) = vocs.objectives.items()
        bounds = {name: (one.low, one.high) for name, one in self._inputs.items()}
        maximize = isinstance(sense, kinds.MaximizeObjective)
        self.study = Study(None, bounds, maximize=maximize, settings=self._settings(settings))

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return `num_points` points, or one. They differ from those that are still awaited."""
        count = 1 if num_points is None else num_points
        if not isinstance(count, numbers.Integral) or count < 0:
            raise ValueError(f"num_points must be a whole number, 0 or more, not {count!r:.60}")
        constants = {name: one.value for name, one in self.vocs.constants.items()}
        settings = [self.study.ask(self._context) for _ in range(count)]
        return [
            {name: one.value(setting[name]) for name, one in self._inputs.items()} | constants
            for setting in settings
        ]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Learn from any points. An output of None or NaN marks a failed evaluation.

        If one of `results` is malformed, it raises ValueError and learns from none.
        """
        for told in [self._read(result, index) for index, result in enumerate(results)]:
            self.study.tell(**told)
            self._context = told["context"]

    def _validate_vocs(self, vocs: kinds.VOCS) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise ValueError(f"vocs must be a gest_api.vocs.VOCS, not {vocs!r:.60}")
        if len(vocs.objectives) != 1:
            raise ValueError(f"RcescGenerator needs one objective, not {len(vocs.objectives)}")
        for name, sense in vocs.objectives.items():
            if not isinstance(sense, kinds.MinimizeObjective | kinds.MaximizeObjective):
                raise ValueError(f"objective {name!r} must be MINIMIZE or MAXIMIZE")
        for name, field in (vocs.variables | vocs.objectives | vocs.constraints).items():
            if _dtype_of(name, field).kind not in "iuf":
                raise ValueError(f"{name!r} must be one real number, not of dtype {field.dtype}")
        if not _inputs_of(vocs):
            raise ValueError("RcescGenerator needs a variable that is not contextual")

    def _settings(self, settings: Sources) -> dict[str, Any]:
        given, inputs = gather(settings), self._inputs
        for name in _SET_BY_VOCS:
            if name in given:
                raise ValueError(f"{name}: the VOCS sets that, so leave it out of settings")
        values: dict[str, Any] = {"context.names": list(self._context)} if self._context else {}
        if any(one.step for one in inputs.values()):
            if "control.step" in given:
                raise ValueError("control.step: the VOCS has discrete variables, which set that")
            values["control.step"] = [one.step for one in inputs.values()]
        starts = [self.vocs.variables[name].default_value for name in inputs]
        if any(start is not None for start in starts):
            values["control.initial"] = [
                one.value(one.low / 2 + one.high / 2) if start is None else start
                for start, one in zip(starts, inputs.values())
            ]
        if constraints := self.vocs.constraints:
            lows, highs = zip(*(_range_of(*item) for item in constraints.items()))
            values |= {"constraint.min": list(lows), "constraint.max": list(highs)}
            values["constraint.names"] = list(constraints)
        return values | given

    def _read(self, result: Mapping[str, Any], index: int) -> dict[str, Any]:
        """Return the arguments of `Study.tell`."""
        if not isinstance(result, Mapping):
            raise ValueError(f"ingest takes a list of dicts, but item {index} is {result!r:.60}")
        outputs = [self._objective, *self.vocs.constraints]
        # Xopt leaves out the outputs of an evaluation that raised an exception.
        needed = [*self.vocs.variables, *outputs * (not result.get("xopt_error"))]
        if missing := [name for name in needed if name not in result]:
            raise ValueError(f"result {index} lacks {', '.join(missing)}")
        values = {
            name: read_measured(result[name], 1, f"result {index}: {name}", "point")[0]
            for name in self.vocs.variables
        }
        cost, *signals = (_output(result.get(name), f"result {index}: {name}") for name in outputs)
        has_failed = not all(map(math.isfinite, [cost, *signals]))
        return {
            "x": {name: values[name] for name in self._inputs},
            "cost": None if has_failed else cost,
            "constraint": signals if signals and not has_failed else None,
            "context": {name: values[name] for name in self._context},
        }


def _output(value: Any, what: str) -> float:
    try:
        return math.nan if value is None else float(np.reshape(value, ()))
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be one number or None, not {value!r:.60}") from None


def _dtype_of(name: str, field: kinds.BaseField) -> np.dtype[Any]:
    try:
        return np.dtype(field.dtype or float)
    except TypeError:
        raise ValueError(f"{name!r} must be one real number, not of dtype {field.dtype}") from None


def _inputs_of(vocs: kinds.VOCS) -> dict[str, _Input]:
    return {
        name: _input_of(name, variable)
        for name, variable in vocs.variables.items()
        if not isinstance(variable, kinds.ContextualVariable)
    }


def _input_of(name: str, variable: kinds.BaseVariable) -> _Input:
    if isinstance(variable, kinds.ContinuousVariable):
        low, high = variable.domain
        if not math.isfinite(high - low):
            raise ValueError(f"variable {name!r} needs finite bounds, not {low:g} to {high:g}")
        if _dtype_of(name, variable).kind == "f":
            return _Input(low, high)
        if math.ceil(low) > high:
            raise ValueError(f"variable {name!r} has no whole number from {low:g} to {high:g}")
        return _Input(math.ceil(low), math.floor(high), 1.0, is_integer=True)
    if not isinstance(variable, kinds.DiscreteVariable):
        raise ValueError(f"variable {name!r}: {type(variable).__name__} is not supported")
    if not all(isinstance(one, numbers.Real) and math.isfinite(one) for one in variable.values):
        raise ValueError(f"variable {name!r} must have finite numbers as values, not categories")
    values = tuple(sorted(variable.values))
    low, high = float(values[0]), float(values[-1])
    step = (high - low) / max(len(values) - 1, 1)
    if not np.allclose(np.diff(np.array(values, dtype=float)), step, rtol=1e-6, atol=0):
        raise ValueError(f"variable {name!r} must have evenly spaced values; use their indices")
    return _Input(low, high, step, values)


def _range_of(name: str, constraint: kinds.BaseConstraint) -> tuple[float, float]:
    if isinstance(constraint, kinds.LessThanConstraint):
        return -math.inf, constraint.value
    if isinstance(constraint, kinds.GreaterThanConstraint):
        return constraint.value, math.inf
    if isinstance(constraint, kinds.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    raise ValueError(f"constraint {name!r}: {type(constraint).__name__} is not supported")
