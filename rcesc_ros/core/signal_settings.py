"""The settings of named signals and of the formulas on them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from rcesc_ros.core.formulas import DURATION, RESULT, Formulas, signals_in
from rcesc_ros.core.loop_settings import check_field
from rcesc_ros.core.signals import TIME
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.formula import Formula, FormulaError, parse
from rcesc_ros.parameters import Parameter, SettingError, check_ros_name, did_you_mean

MAX_NAMED_SIGNALS = 64
MAX_CONDITIONS = 8
PREFIX = "signals."
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
TOLD_TO_PLANT = (
    *("cost.on_invalid", "cost.formula", "context.names"),
    *(f"constraint.{key}" for key in ("min", "max", "field", "names", "formula")),
)

# fmt: off
FORMULA_PARAMETERS = (
    Parameter("cost.formula", str, None,
              "The cost as arithmetic on named signals and inputs, such as `power / speed`.",
              unset="the cost is measured whole"),
    Parameter("constraint.formula", str, None,
              "One formula for each limit, such as `max(abs(torque))`.",
              per="list", unset="the limited signals are measured whole"),
    Parameter("context.names", str, None,
              "Named signals that move the best setting, and are measured but not set.",
              per="list", unset="none"),
    Parameter("signals.NAME.topic", str, None, "Where the signal called NAME comes from.",
              unset="required on ROS"),
    Parameter("signals.NAME.field", str, None,
              "Its numeric field or array, such as `effort[elbow]`.", unset="`data`"),
)
# fmt: on


def signal_topics(values: Mapping[str, Any]) -> dict[str, tuple[str, str | None]]:
    """Return the topic and the field of each signal that is declared."""
    names = dict.fromkeys(name.split(".")[1] for name in values if name.startswith(PREFIX))
    return {n: (values[f"{PREFIX}{n}.topic"], values[f"{PREFIX}{n}.field"]) for n in names}


def is_told_to_plant(name: str) -> bool:
    """Tell whether a controller's setting says what a plant is to publish, or that shots fail."""
    return name in TOLD_TO_PLANT or (name.startswith(PREFIX) and name.endswith(".topic"))


def is_of_trial(name: str) -> bool:
    return name == DURATION or name.startswith(RESULT)


def read_formulas(values: Mapping[str, Any], inputs: Sequence[str]) -> Formulas:
    """Check the signals and parse the formulas. Where no signal is declared, any name is one."""
    declared = signal_topics(values)
    _check_declarations(values, declared, inputs)
    _check_sources(values)
    of_trials = [DURATION, RESULT] * has_trials(values)
    names = [*declared, *of_trials, *inputs] if declared or of_trials else None
    text = values["cost.formula"]
    cost = _parse("cost.formula", text, names, inputs) if text else None
    limits = [
        _parse("constraint.formula", text, names, inputs)
        for text in values["constraint.formula"] or ()
    ]
    _check_context(values, declared if names else None, inputs)
    formulas = Formulas(values, inputs, cost, limits)
    if len(formulas.names) > MAX_NAMED_SIGNALS:
        problem = f"has {len(formulas.names)} signals; the limit is {MAX_NAMED_SIGNALS}"
        raise SettingError("cost.formula" if cost else "constraint.formula", problem)
    return formulas


def unused_signals(values: Mapping[str, Any], formulas: Formulas) -> list[str]:
    used = (*formulas.names, TIME)
    unused = [PREFIX + name for name in signal_topics(values) if name not in used]
    return [f"{', '.join(unused)}: in no formula or context.names, so not read"] * bool(unused)


def check_wiring(values: Mapping[str, Any], formulas: Formulas) -> None:
    """Refuse a signal without a source, for a rig that gets no dict of them."""
    for name in formulas.names:
        if name not in signal_topics(values) and not (is_of_trial(name) and has_trials(values)):
            setting = "context.names" if name in formulas.context else "constraint.formula"
            hint = did_you_mean(name, formulas.inputs) or f"; set {PREFIX}{name}.topic"
            raise SettingError(
                "cost.formula" if name in formulas.cost_names else setting,
                f"{name!r:.60} is not a known name{hint}",
            )


def _parse(setting: str, text: str, names: list[str] | None, inputs: Sequence[str]) -> Formula:
    try:
        formula = parse(text, names or inputs, reductions=True, any_name=names is None)
    except FormulaError as error:
        raise SettingError(setting, str(error)) from None
    if not signals_in([formula], inputs):
        hint = "; control.rules limits the inputs" * (setting == "constraint.formula")
        raise SettingError(setting, f"{text!r:.60} uses no signal{hint}")
    return formula


def _check_declarations(
    values: Mapping[str, Any], declared: Mapping[str, tuple[str, str | None]], inputs: Sequence[str]
) -> None:
    for name, (topic, field) in declared.items():
        setting = PREFIX + name
        if not _NAME.fullmatch(name):
            raise SettingError(setting, "a signal's name takes letters, digits and _")
        if name in inputs or (is_of_trial(name) and has_trials(values)):
            owner = "an input's" if name in inputs else "the trial's"
            raise SettingError(setting, f"that name is {owner}; give the signal another")
        if topic is None:
            raise SettingError(f"{setting}.topic", f"must name the topic that has {field}")
        check_ros_name(f"{setting}.topic", topic)
        check_field(f"{setting}.field", field or "data")


def _check_sources(values: Mapping[str, Any]) -> None:
    for kind, default in (("cost", "cost"), ("constraint", ("constraint",))):
        is_wired = values[f"{kind}.field"] or values[f"{kind}.topic"] != default
        if values[f"{kind}.formula"] and is_wired:
            problem = f"replaces {kind}.topic and {kind}.field; declare those under signals"
            raise SettingError(f"{kind}.formula", problem)
    if values["cost.formula"] and values["cost.size"] != 1:
        raise SettingError("cost.formula", "gives one cost, so cost.size must be 1")
    for text in (values["constraint.formula"] or ())[:-1]:
        if text.count("(") > text.count(")"):
            problem = f"{text!r:.60} lacks a ); in a YAML list, a formula with a comma needs quotes"
            raise SettingError("constraint.formula", problem)
    formulas, limits = len(values["constraint.formula"] or ()), len(values["constraint.min"])
    if formulas and formulas != limits:
        problem = f"has length {formulas}, but constraint.min and constraint.max give {limits}"
        raise SettingError("constraint.formula", f"{problem} limits")


def _check_context(
    values: Mapping[str, Any], declared: Collection[str] | None, inputs: Sequence[str]
) -> None:
    names = values["context.names"] or ()
    if names and values["method"] != "rcesc_auto":
        problem = f"{values['method']} cannot learn from conditions; set method: rcesc_auto"
        raise SettingError("context.names", problem)
    if len(names) > MAX_CONDITIONS:
        raise SettingError("context.names", f"has {len(names)}; the limit is {MAX_CONDITIONS}")
    for name in names:
        if names.count(name) > 1 or name in inputs:
            problem = "is an input, which is set" if name in inputs else "is there twice"
            raise SettingError("context.names", f"{name!r:.60} {problem}")
        if declared is not None and name not in declared:
            hint = did_you_mean(name, declared) or f"; set {PREFIX}{name}.topic"
            raise SettingError("context.names", f"{name!r:.60} is not a known signal{hint:.200}")
        if not _NAME.fullmatch(name):
            problem = f"{name!r:.60}: a signal's name takes letters, digits and _"
            raise SettingError("context.names", problem)
