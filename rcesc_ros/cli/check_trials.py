"""Checks the settings of trials, as far as that is possible without the robot."""

from __future__ import annotations

import yaml

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.targets import Target, ambiguous_entries, read_targets
from rcesc_ros.core.trial_settings import check_results, has_trials
from rcesc_ros.nodes.template import read_fields
from rcesc_ros.parameters import SettingError


def check_trials(settings: Settings, other_rig: str) -> tuple[list[str], list[str]]:
    """Return warnings and notes, or raise SettingError.

    `other_rig` is the setting by which the file describes a rig that runs no trials, or ''.
    """
    asked = ["control.parameters"] * bool(settings["control.parameters"])
    asked += [name for name in ("trial.reset", "trial.service", "trial.action") if settings[name]]
    notes = [f"the node checks {', '.join(asked)} against the robot when it finds it"] * bool(asked)
    if "control.node" in settings.given:
        notes += [
            f"{text} is {_in_words(target)}, unless {settings['control.node']} has a parameter "
            "with that whole name"
            for text, target in ambiguous_entries(settings).items()
        ]
    if not has_trials(settings):
        return [], notes
    if other_rig:
        raise SettingError("trial", f"cannot go with {other_rig}, which runs no trials")
    check_results(settings, settings.formulas.names)
    _check_request(settings["trial.request"])
    warnings = []
    if not (settings["trial.duration"] or settings["trial.timeout"]):
        warnings.append("trial.timeout: without one, a trial that never ends is waited for")
    if settings["cost.window"]:
        warnings.append("cost.window: only the last seconds of each trial count")
    if settings["on_hold"] == "watch":
        notes.append("no trial runs in a hold; with on_hold: finish, the result comes by itself")
    return warnings, notes


def _in_words(target: Target) -> str:
    element = "" if target.element is None else f"element {target.element} of "
    return f"{element}{target.name} of {target.node}"


def _check_request(text: str | None) -> None:
    root = read_fields(text, "trial.request")
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise SettingError("trial.request", "must give fields by name, as {laps: 1}")
    for key, _ in root.value if root else ():
        if ":" in key.value:
            raise SettingError("trial.request", f"{key.value!r:.60} needs a space after the colon")


def gist_of_trials(settings: Settings) -> list[str]:
    sure = {target.node for target in read_targets(settings, "control.node" in settings.given)}
    nodes = sure | {target.node for target in ambiguous_entries(settings).values()}
    parts = [f"on {'up to ' * (nodes != sure)}{len(nodes)} nodes"] * (len(nodes) > 1)
    if has_trials(settings):
        call, seconds = (
            settings["trial.service"] or settings["trial.action"],
            settings["trial.duration"],
        )
        parts.append(
            "trials" + (f" of {seconds:g} s" if seconds else "") + f" by {call}" * bool(call)
        )
    return parts
