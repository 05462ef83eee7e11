"""The controller's settings: those that all methods share, and the checks between them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from rcesc_ros.core.limits import Limits
from rcesc_ros.core.loop_settings import LOOP_PARAMETERS, complete_loop
from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.methods.method import MethodSettings
from rcesc_ros.parameters import Parameter, SettingError, flatten, read_values

MAX_INPUTS = 32
MAX_COST_COMPONENTS = 16

# fmt: off
SHARED_PARAMETERS = (
    Parameter("method", str, "rcesc", "The seeking method.", choices=tuple(METHODS)),
    Parameter("sample_time", float, 1.0, "Seconds between steps (T_s).",
              at_least=1e-4, at_most=1e6, live=True),
    Parameter("maximize", bool, False, "Seek the highest cost instead of the lowest."),
    Parameter("control.initial", float, None,
              f"The start. Its length is the number of inputs, at most {MAX_INPUTS}.",
              per="input", unset="middle of the bounds, else 0"),
    Parameter("control.min", float, -math.inf, "Lower bound of the control, dither included.",
              per="input", allow_infinite=True, live=True),
    Parameter("control.max", float, math.inf, "Upper bound of the control, dither included.",
              per="input", allow_infinite=True, live=True),
    Parameter("control.max_rate", float, math.inf, "Fastest change, in units per second.",
              per="input", above=0, allow_infinite=True, live=True),
    Parameter("control.safe", float, None,
              "Sent on a fault and at shutdown, at once, whatever the bounds and the rate limit.",
              per="input", live=True, unset="hold"),
    Parameter("control.names", str, None, "What to call the inputs in messages and reports.",
              per="list", unset="the names of their fields or parameters"),
    Parameter("control.step", float, 0.0,
              "Every control is `control.min` plus a whole number of these. 0: any value.",
              per="input", at_least=0),
    Parameter("control.logarithmic", bool, False,
              "Probe by ratios, for an input that spans decades.", per="input"),
    Parameter("control.backlash", float, 0.0,
              "The most play that the actuator has. Readings are approached from below.",
              per="input", at_least=0),
    Parameter("constraint.min", float, None, "The lowest allowed value of each limited signal.",
              per="list", allow_infinite=True, unset="no minimum"),
    Parameter("constraint.max", float, None, "The highest allowed value of each limited signal.",
              per="list", allow_infinite=True, unset="no maximum"),
    Parameter("cost.on_invalid", str, "drop",
              "Skip an unusable cost, or take it that the setting failed and avoid it.",
              choices=("drop", "avoid")),
    Parameter("cost.size", int, None, "Number of cost components (p).",
              at_least=1, at_most=MAX_COST_COMPONENTS, unset="one for each `cost.field`, else 1"),
    Parameter("cost.target", float, 0.0, "The best attainable cost, which `rcesc` must know.",
              per="cost", live=True),
    Parameter("cost.scale", float, 1.0,
              "The cost's unit: methods see (cost - target) / scale. It also weighs components.",
              per="cost", above=0, live=True),
)
# fmt: on
METHOD_PARAMETERS = tuple(
    dict.fromkeys(p for method in METHODS.values() for p in method.PARAMETERS)
)
PARAMETERS = SHARED_PARAMETERS + LOOP_PARAMETERS + METHOD_PARAMETERS


class Settings(MethodSettings):
    """Checked, complete settings by dotted name. Per-input and per-cost values are tuples."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        if not isinstance(settings, Mapping):
            kind = type(settings).__name__
            raise SettingError("settings", f"must map parameter names to values, not be a {kind}")
        self._given = read_values(settings, PARAMETERS)
        #: The names that the user set. The others have their defaults.
        self.given = frozenset(self._given)
        method = METHODS[self._given.get("method", "rcesc")]
        in_use = SHARED_PARAMETERS + LOOP_PARAMETERS + method.PARAMETERS
        values = {p.name: self._given.get(p.name, p.default) for p in in_use}
        _complete_names(values)
        self.inputs = _count_inputs(values, in_use)
        _expand_lists(values, in_use, self.inputs)
        _complete_control(values)
        #: The number of signals that have limits.
        self.signals = _complete_constraints(values)
        complete_loop(values)
        self.warnings = method.complete(values)
        unused = [
            p.name
            for p in METHOD_PARAMETERS
            if p.name not in values and self._given.get(p.name, p.default) != p.default
        ]
        if unused:
            self.warnings.append(f"{', '.join(unused)}: no effect with method {values['method']}")
        self._values = values
        self.limits: Limits = Limits(values)

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """Return these settings with `changes`, which must be ones that can apply live."""
        changes = flatten(changes)
        typed = read_values(changes, PARAMETERS)
        given = {name: value for name, value in self._given.items() if name not in changes} | typed
        for parameter in PARAMETERS:
            name = parameter.name
            if name not in changes:
                continue
            if name not in self and name in typed and typed[name] != parameter.default:
                raise SettingError(name, f"has no effect with method {self['method']}")
            if name in self and not parameter.live:
                value, now = typed.get(name, parameter.default), self[name]
                if isinstance(now, tuple) and not isinstance(value, tuple):
                    value = (value,) * len(now)
                if value != now and typed.get(name) != self._given.get(name):
                    raise SettingError(name, "cannot change while running; restart to change it")
        # The start fixes the number of inputs, and must not stand in the way of tighter bounds.
        bounds = tuple(p for p in PARAMETERS if p.name in ("control.min", "control.max"))
        values = {p.name: given.get(p.name, p.default) for p in bounds}
        _expand_lists(values, bounds, self.inputs)
        given["control.initial"] = tuple(map(_clip, self["control.initial"], *values.values()))
        settings = Settings(given)
        if "control.initial" not in self.given:
            settings.given -= {"control.initial"}
        return settings

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def _clip(value: float, low: float, high: float) -> float:
    clipped = min(max(value, low), high)
    return clipped if math.isfinite(clipped) else value


def _complete_names(values: dict[str, Any]) -> None:
    for name in ("cost.field", "control.fields", "control.parameters"):
        if isinstance(values[name], str):
            values[name] = (values[name],)
    fields = len(values["cost.field"] or ())
    if fields > MAX_COST_COMPONENTS:
        raise SettingError("cost.field", f"has {fields} fields; the limit is {MAX_COST_COMPONENTS}")
    values["cost.size"] = values["cost.size"] or fields or 1


def _count_inputs(values: dict[str, Any], declared: tuple[Parameter, ...]) -> int:
    lists = [p.name for p in declared if p.per == "input" and isinstance(values[p.name], tuple)]
    # A lone field may be a whole array, and so says nothing of the number of inputs.
    lists += ["control.fields"] * (len(values["control.fields"] or ()) > 1)
    lists += ["control.parameters"] * bool(values["control.parameters"])
    if not lists:
        return 1
    inputs = len(values[lists[0]])
    if inputs > MAX_INPUTS:
        raise SettingError(lists[0], f"has {inputs} inputs; the limit is {MAX_INPUTS}")
    for name in lists[1:]:
        if len(values[name]) != inputs:
            raise SettingError(name, f"has length {len(values[name])}, but {lists[0]} has {inputs}")
    return inputs


def _expand_lists(values: dict[str, Any], declared: tuple[Parameter, ...], inputs: int) -> None:
    for parameter in declared:
        value = values[parameter.name]
        if parameter.per not in ("input", "cost") or value is None:
            continue
        per_input = parameter.per == "input"
        length = inputs if per_input else values["cost.size"]
        if not isinstance(value, tuple):
            values[parameter.name] = (value,) * length
        elif len(value) != length:
            source = "the number of inputs" if per_input else "cost.size"
            raise SettingError(parameter.name, f"has length {len(value)}, but {source} is {length}")


def _complete_constraints(values: dict[str, Any]) -> int:
    """Give every limited signal a minimum and a maximum, and return how many there are."""
    no_limit = {"constraint.min": -math.inf, "constraint.max": math.inf}
    given = {
        n: v if isinstance(v := values[n], tuple) else (v,)
        for n in no_limit
        if values[n] is not None
    }
    count = max(map(len, given.values()), default=0)
    for name, default in no_limit.items():
        values[name] = given.get(name, (default,) * count)
        if len(values[name]) != count:
            raise SettingError(
                name, f"has length {len(values[name])}, but there are {count} signals"
            )
    return count


def _complete_control(values: dict[str, Any]) -> None:
    bounds = list(zip(values["control.min"], values["control.max"]))
    for index, (low, high) in enumerate(bounds):
        if low > high or low == math.inf or high == -math.inf:
            problem = f"{low:g} must be below control.max, {high:g} (input {index})"
            raise SettingError("control.min", problem)
    if values["control.initial"] is None:
        values["control.initial"] = tuple(
            low / 2 + high / 2 if math.isfinite(low / 2 + high / 2) else _clip(0.0, low, high)
            for low, high in bounds
        )
    for index, (value, (low, high)) in enumerate(zip(values["control.initial"], bounds)):
        if not low <= value <= high:
            problem = f"{value:g} is outside the bounds {low:g} to {high:g} (input {index})"
            raise SettingError("control.initial", problem)
