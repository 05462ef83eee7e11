"""The controller's settings, checked and complete."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from rcesc_ros.core.constraints import complete_constraints, signal_names
from rcesc_ros.core.control_settings import (
    actuator_warnings,
    check_actuators,
    check_rules,
    clip_start,
    complete_control,
    input_names,
)
from rcesc_ros.core.limits import Limits
from rcesc_ros.core.loop_settings import LOOP_PARAMETERS, RIG_PARAMETERS, complete_loop
from rcesc_ros.core.rules import Rule, read_rules
from rcesc_ros.core.shared_parameters import MAX_COST_COMPONENTS, MAX_INPUTS, SHARED_PARAMETERS
from rcesc_ros.core.signal_settings import FORMULA_PARAMETERS, read_formulas, unused_signals
from rcesc_ros.core.trial_settings import complete_trials
from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.methods.method import MethodSettings
from rcesc_ros.parameters import Parameter, SettingError, declarations_for, flatten, read_values

__all__ = ["FILES", "METHOD_PARAMETERS", "PARAMETERS", "SHARED_PARAMETERS", "Settings"]

METHOD_PARAMETERS = tuple(
    dict.fromkeys(p for method in METHODS.values() for p in method.PARAMETERS)
)
_OF_EVERY_METHOD = SHARED_PARAMETERS + FORMULA_PARAMETERS + LOOP_PARAMETERS
PARAMETERS = _OF_EVERY_METHOD + METHOD_PARAMETERS

#: The settings that name a file.
FILES = ("log_file", "state_file", "study_file", "result_file", "auto.warm_start")

_UNNAMED_METHOD = (
    "method is not named, which means rcesc: it needs cost.target, the best attainable cost, and "
    "a tuning that suits the plant. rcesc_auto needs only control.min and control.max"
)


class Settings(MethodSettings):
    """Checked, complete settings by dotted name. Per-input and per-cost values are tuples."""

    limits: Limits

    def __init__(
        self, settings: Mapping[str, Any], rules: Sequence[Rule] = (), before: Limits | None = None
    ) -> None:
        """`rules` are added to `control.rules`. `before` are the limits before a live change."""
        if not isinstance(settings, Mapping):
            kind = type(settings).__name__
            raise SettingError("settings", f"must map parameter names to values, not be a {kind}")
        self._given = read_values(settings, PARAMETERS)
        #: The names that the user set. The others have their defaults.
        self.given = frozenset(self._given)
        method = METHODS[self._given.get("method", "rcesc")]
        in_use = declarations_for(self._given, _OF_EVERY_METHOD + method.PARAMETERS)
        values = {p.name: self._given.get(p.name, p.default) for p in in_use}
        _check_paths(values)
        _complete_names(values)
        self.inputs = _count_inputs(values, in_use)
        _expand_lists(values, in_use, self.inputs)
        complete_control(values)
        check_actuators(values)
        #: What to call each input.
        self.names, self._added_rules = input_names(values), rules
        typed = read_rules(values["control.rules"] or (), self.names, values["control.step"])
        # The grid stays where the first bounds put it.
        self.limits = Limits(values, before.origins if before else None, [*typed, *rules])
        is_asked_for = "control.initial" in self.given and not before
        check_rules(values, self.limits, values["control.initial"] if is_asked_for else None)
        values["control.initial"] = tuple(self.limits.clip(values["control.initial"]))
        values["control.step"] = self.limits.step
        #: The number of signals that have limits.
        self.signals = complete_constraints(values)
        trial_warnings = complete_trials(values, self._given)
        complete_loop(values)
        self.signal_names = signal_names(values)
        self.formulas = read_formulas(values, self.names)
        #: What is probably a mistake, and what is only worth saying once.
        self.warnings = method.complete(values) + actuator_warnings(values, self.limits)
        self.warnings += unused_signals(values, self.formulas)
        self.warnings += trial_warnings
        self.notices = [] if "method" in self.given else [_UNNAMED_METHOD]
        unused = [
            p.name
            for p in METHOD_PARAMETERS
            if p.name not in values and self._given.get(p.name, p.default) != p.default
        ]
        if unused:
            self.warnings.append(f"{', '.join(unused)}: no effect with method {values['method']}")
        self._values = values

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """Return these settings with `changes`, which must be ones that can apply live."""
        changes = flatten(changes)
        typed = read_values(changes, PARAMETERS)
        given = {name: value for name, value in self._given.items() if name not in changes} | typed
        for parameter in declarations_for(changes, PARAMETERS):
            name = parameter.name
            if name not in changes:
                continue
            if name not in self and name in typed and name.startswith("signals."):
                raise SettingError(name, "cannot change while running; restart to change it")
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
        given["control.initial"] = tuple(map(clip_start, self["control.initial"], *values.values()))
        settings = Settings(given, self._added_rules, self.limits)
        # A default that is merely repeated stays a default.
        repeated = {name for name in self if settings[name] == self[name]}
        settings.given -= (repeated | {"control.initial"}) - self.given
        return settings

    def as_given(self) -> dict[str, Any]:
        """Return values that make these settings again, with the defaults left out."""
        return {name: self[name] for name in self if name in self._given}

    def unwired(self, kept: Collection[str] = ()) -> dict[str, Any]:
        """As `as_given`, without a rig's wiring. What that told stays: sizes and names."""
        wiring = {parameter.name for parameter in RIG_PARAMETERS} - set(kept)
        wiring |= {name for name in self if name.startswith("signals.")}
        values = {name: value for name, value in self.as_given().items() if name not in wiring}
        values |= {name: self[name] for name in ("control.min", "cost.size")}
        if self.signals:
            values |= {name: self[name] for name in ("constraint.min", "constraint.max")}
        bare = dict.fromkeys(self) | values | {"control.initial": self["control.initial"]}
        if input_names(bare) != self.names:
            values["control.names"] = self.names
        if self.signals and signal_names(bare) != self.signal_names:
            values["constraint.names"] = self.signal_names
        return values

    def without_grid(self) -> Settings:
        """Return these settings with limits that do not round."""
        if not any(self.limits.step):
            return self
        settings = copy.copy(self)
        bounds = {"control.min": self.limits.low, "control.max": self.limits.high}
        no_grid = {"control.step": (0.0,) * self.inputs}
        settings.limits = Limits(self._values | bounds | no_grid, rules=self.limits.rules)
        return settings

    def __repr__(self) -> str:
        return f"Settings({ {name: self[name] for name in self if name in self.given} })"


def _check_paths(values: dict[str, Any]) -> None:
    for name in FILES:
        if "\0" in (path := values.get(name) or ""):
            raise SettingError(name, f"{path!r:.80} is not a file name")


def _complete_names(values: dict[str, Any]) -> None:
    lists: tuple[str, ...] = ("cost.field", "control.fields", "control.parameters")
    lists += ("control.names", "control.rules", "constraint.names")
    for name in (*lists, "constraint.formula", "context.names"):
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
    lists += ["control.names"] * bool(values["control.names"])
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
