"""The settings of trials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rcesc_ros.parameters import Parameter, SettingError

# fmt: off
TRIAL_PARAMETERS = (
    Parameter("trial.reset", str, None,
              "A service or an action that is called before each trial, with an empty request.",
              unset="no reset"),
    Parameter("trial.service", str, None, "A service of any type that runs one trial."),
    Parameter("trial.action", str, None, "An action of any type that runs one trial."),
    Parameter("trial.request", str, None,
              "The request or the goal, as text in the YAML of `ros2 service call`.",
              unset="zeros"),
    Parameter("trial.duration", float, None, "A trial ends this many seconds after its start.",
              above=0, unset="with the response or the result"),
    Parameter("trial.timeout", float, None,
              "Seconds after which a trial is a failed shot, and a reset is a fault.",
              above=0, live=True, unset="no limit"),
)
# fmt: on

_STARTERS = ("trial.service", "trial.action", "trial.duration")
#: What trials imply: each one answers its own setting, and may fail.
_IMPLIED = {"trigger": "message", "cost.on_invalid": "avoid", "auto.lag": "none"}


def has_trials(values: Mapping[str, Any]) -> bool:
    return any(values.get(name) for name in _STARTERS)


def complete_trials(values: dict[str, Any], given: Mapping[str, Any]) -> list[str]:
    """Set what trials imply, and return warnings. Refuse settings that do not go together."""
    if values["trial.service"] and values["trial.action"]:
        raise SettingError("trial.action", "cannot go with trial.service; give one of them")
    if values["trial.request"] and not (values["trial.service"] or values["trial.action"]):
        raise SettingError("trial.request", "needs a trial.service or a trial.action to go to")
    if not has_trials(values):
        for name in ("trial.reset", "trial.timeout"):
            if values[name]:
                raise SettingError(name, f"needs a trial; set one of {', '.join(_STARTERS)}")
        return []
    duration, timeout = values["trial.duration"], values["trial.timeout"]
    if duration and timeout and timeout <= duration:
        problem = f"{timeout:g} would fail every trial, as trial.duration is {duration:g}"
        raise SettingError("trial.timeout", problem)
    implied = {name: value for name, value in _IMPLIED.items() if name in values}
    values.update(implied)
    return [
        f"{name}: is always {value} with trials, so {given[name]} has no effect"
        for name, value in implied.items()
        if given.get(name, value) != value
    ]


def check_results(values: Mapping[str, Any], signals: Iterable[str]) -> None:
    """Refuse a formula's `result.FIELD` where nothing answers."""
    for name in signals:
        if name.startswith("result.") and not (values["trial.service"] or values["trial.action"]):
            raise SettingError(name, "needs a trial.service or a trial.action to come from")
