"""The arguments of `Study.ask` and `Study.tell`, checked."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

from rcesc_ros.core.costs import LARGEST_COST, as_floats, read_measured
from rcesc_ros.core.readings import is_failure
from rcesc_ros.core.settings import Settings
from rcesc_ros.files.log_format import Entry, formulas_of
from rcesc_ros.parameters import did_you_mean


def read_setting(settings: Settings, x: Any) -> list[float]:
    """`x` has each input by name, or all in their order."""
    if hasattr(x, "keys"):
        for name in x.keys():  # noqa: SIM118 (a row of a DataFrame iterates over its values)
            if name not in settings.names:
                hint = did_you_mean(str(name), settings.names)
                raise ValueError(f"x has {name!r:.60}, which is not an input{hint}")
        if missing := [name for name in settings.names if name not in x]:
            raise ValueError(f"x lacks {', '.join(missing)}")
        x = [x[name] for name in settings.names]
    return read_measured(x, settings.inputs, "x", "input")


def read_context(settings: Settings, context: Any) -> list[float]:
    names = settings.formulas.context
    if context is None and names:
        raise ValueError(f"context= must give {', '.join(names)}")
    if not names and context is not None and not (isinstance(context, Mapping) and not context):
        raise ValueError("context= needs the setting context.names")
    values = settings.formulas.read_context(context) if names else []
    return read_measured(values, len(names), "context", "condition")


def read_entry(
    settings: Settings, control: list[float], cost: Any, error: Any, context: Any, constraint: Any
) -> Entry:
    formulas = settings.formulas
    signals = dict(cost) if hasattr(cost, "keys") else None
    if context is None and signals and formulas.context and set(formulas.context) <= set(signals):
        context = signals
    conditions = dict(zip(formulas.context, read_context(settings, context)))
    failure = Entry(control, [], [], {}, conditions, 0.0, formulas_of(settings))
    if cost is None or is_failure(cost):
        return failure
    if signals is None and formulas.cost:
        raise ValueError(f"with cost.formula, tell needs {formulas.wanted}, not {cost!r:.60}")
    signals = {**({"cost": cost} if signals is None else signals), **conditions}
    if isinstance(constraint, Mapping):
        signals |= constraint
    elif constraint is not None:
        if formulas.limits or not settings.signals:
            reason = "constraint.formula works them out" if formulas.limits else "none has a limit"
            raise ValueError(f"constraint= gives limited signals, but {reason}")
        signals["constraint"] = constraint
    is_lacking = not {"constraint", *(settings["constraint.names"] or ())} & set(signals)
    if settings.signals and is_lacking and not formulas.limits:
        raise ValueError(f"constraint= must give {', '.join(settings.signal_names)}")
    reading = formulas.read(signals, control, list(conditions.values()))
    if len(reading.cost) != settings["cost.size"]:
        problem = f"the cost has {len(reading.cost)} values, but cost.size is"
        raise ValueError(f"{problem} {settings['cost.size']}; limited signals go in constraint=")
    if len(reading.signals) != settings.signals:
        problem = f"{settings.signals} signals have limits, but {len(reading.signals)} came"
        raise ValueError(problem)
    # Signals that no formula uses today may serve another one later.
    others = {
        str(name): float(value)
        for name, value in signals.items()
        if isinstance(value, numbers.Real) and name not in ("cost", "constraint", *conditions)
    }
    terms = {n: v for n, v in {**others, **reading.terms}.items() if abs(v) < LARGEST_COST}
    if not all(abs(value) < LARGEST_COST for value in (*reading.cost, *reading.signals)):
        return failure._replace(terms=terms)
    return failure._replace(
        cost=reading.cost, signals=list(reading.signals), terms=terms, error=_read_error(error)
    )


def _read_error(error: Any) -> float:
    values = [0.0] if error is None else as_floats(error, "error")
    if len(values) != 1 or not 0 <= values[0] < LARGEST_COST:
        raise ValueError(f"error must be the cost's standard error, 0 or more, not {error!r:.60}")
    return values[0]
