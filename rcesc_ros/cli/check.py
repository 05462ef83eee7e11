"""`rcesc check`: what the nodes, and ROS's own parser, would make of a parameter file."""

from __future__ import annotations

import math
import os
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rcesc_ros.cli.check_message import check_message
from rcesc_ros.cli.check_trials import check_trials, gist_of_trials
from rcesc_ros.cli.options import controllers
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signal_settings import check_wiring
from rcesc_ros.core.trial_settings import has_trials
from rcesc_ros.files.parameter_file import ParameterFile, plant_beside
from rcesc_ros.files.result_file import ResultFile, obstacle_to
from rcesc_ros.files.scenario import split_plant
from rcesc_ros.files.text import FileError, UnreadableFile, printable, user_path
from rcesc_ros.files.warm_start import read_history
from rcesc_ros.instruments.parameters import split_instruments
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.parameters import SettingError, did_you_mean
from rcesc_ros.sim.catalogue import MODELS, create_plant, read_plant_settings
from rcesc_ros.sim.user_code import names_a_file


@dataclass
class _Findings:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)


def run(options: Namespace) -> int:
    code, noted = 0, set()
    for path in options.files:
        try:
            found = _check(ParameterFile(path), options)
        except FileError as error:
            found = _Findings([str(error)])
            code = 2 if isinstance(error, UnreadableFile) else code
        lines = [f"error: {error}" for error in found.errors]
        lines += [f"warning: {warning}" for warning in found.warnings]
        lines += [f"note: {path}: {note}" for note in found.notes if note not in noted]
        lines += [] if found.errors else found.verdicts
        print("\n".join(map(printable, dict.fromkeys(lines))))
        noted.update(found.notes)
        code = max(code, int(bool(found.errors)))
    return code


def _check(file: ParameterFile, options: Namespace) -> _Findings:
    found = _Findings(list(map(str, file.rejections)), list(map(str, file.doubts)))
    nodes = controllers(options, file)
    readers = nodes + [plant_beside(node) for node in nodes]
    for section in file.sections:
        if not any(map(section.matches, readers)):
            # With --node, the file's other controllers are not this one's business.
            is_lost = section.looks_like_ours and not any(map(section.matches, file.controllers()))
            problem = FileError(file.path, section.why_unmatched(nodes[0]), section.line)
            (found.errors if is_lost else found.warnings).append(str(problem))
    for node in nodes:
        try:
            _check_controller(file, node, found)
        except FileError as error:
            found.errors.append(str(error))
        except SettingError as error:
            name = str(error).partition(":")[0]
            if not any(f": {name}: " in known for known in found.errors):
                found.errors.append(f"{file.path}: {error}")
    return found


def _check_controller(file: ParameterFile, node: str, found: _Findings) -> None:
    values, plant_values = split_plant(file.values_for(node, plant_beside(node)))
    settings = Settings(split_instruments(values)[0])
    driver = driver_settings(file.values_for(node))
    plant = read_plant_settings(plant_values)
    if "plant.model" in plant_values:
        _check_plant(plant, settings)
    else:
        check_wiring(settings, settings.formulas)
    other_rig = "instruments" if driver else "plant.model" * ("plant.model" in plant_values)
    doubts, notes = check_message(settings)
    trial_doubts, trial_notes = check_trials(settings, other_rig)
    doubts, notes = doubts + trial_doubts, notes + trial_notes
    doubts += settings.warnings + _doubts_about_files(settings, plant["plant.model"])
    bounds = settings["control.min"] + settings["control.max"]
    if not plant_values and not all(map(math.isfinite, bounds)):
        doubts.append("hardware.launch.py needs a finite control.min and control.max")
    if node.count("/") == 1 and not any(s.matches(f"/other{node}") for s in file.sections):
        doubts.append("under a namespace ROS would ignore this file; the key /** fits any")
    gist = _gist(settings)
    if driver:
        doubts += driver.warnings
        notes += filter(None, [driver.missing])
        gist += f", {_counted(len(driver.instruments), 'instrument')}"
    found.warnings += [f"{file.path}: {doubt}" for doubt in doubts]
    found.notes += settings.notices + notes
    found.verdicts.append(f"{file.path}: fine for {node} ({gist})")


def _check_plant(values: dict[str, Any], settings: Settings) -> None:
    """A user's own plant is a program, which a check does not run."""
    model = values["plant.model"]
    if model not in MODELS:
        return
    plant = create_plant(values)
    rest = list(plant.rest or settings["control.initial"])
    # A file that gives no list may be meant to lie over the example's own.
    if settings.inputs not in (1, len(rest)):
        problem = f"{model} takes {_counted(len(rest), 'input')}, not {settings.inputs}"
        raise SettingError("plant.model", problem)
    for name in settings.formulas.names:
        if name not in plant.NAMES:
            hint = did_you_mean(name, plant.NAMES)
            raise SettingError("plant.model", f"{model} has no signal {name}{hint}")
    signals = len(plant.signals(rest, 0.0))
    if settings.signals not in (0, signals) and not settings.formulas.limits:
        problem = f"{model} has {_counted(signals, 'signal')} to limit, not {settings.signals}"
        raise SettingError("plant.model", problem)


def _doubts_about_files(settings: Settings, model: str) -> list[str]:
    """These are no errors, as the run may start in another folder or on another machine."""
    doubts, source = [], model.rpartition(":")[0]
    if names_a_file(source) and not os.path.isfile(user_path(source)):
        doubts.append(f"plant.model: there is no file {source} from this folder")
    if log := settings.get("auto.warm_start"):
        try:
            read_history(Path(log), settings)
        except FileError as error:
            doubts.append(f"auto.warm_start: {error}")
    for check in (ResultFile, _check_study):
        try:
            check(settings)
        except SettingError as error:
            doubts.append(str(error))
    return doubts


def _check_study(settings: Settings) -> None:
    if not settings["study_file"]:
        return
    path = user_path(settings["study_file"])
    if obstacle := obstacle_to(path, "study_file", settings):
        raise SettingError("study_file", f"{path} {obstacle}")
    # Opening a study that is not there would make its folder.
    if path.exists():
        # pandas is slow to import.
        from rcesc_ros.files.study_file import StudyFile

        try:
            StudyFile(path, settings, take=lambda rows: None).close()
        except FileError as error:
            raise SettingError("study_file", str(error)) from None


def _gist(settings: Settings) -> str:
    parts = [settings["method"], _counted(settings.inputs, "input")]
    kinds = {"step": "on a grid", "logarithmic": "logarithmic", "backlash": "with backlash"}
    for name, words in kinds.items():
        if count := sum(map(bool, settings[f"control.{name}"])):
            parts.append(f"{count} {words}")
    rules = len(settings["control.rules"] or ())
    parts += [_counted(rules, "rule")] * bool(rules)
    parts += [_counted(settings.signals, "limited signal")] * bool(settings.signals)
    parts += [_counted(len(names), "named signal")] if (names := settings.formulas.names) else []
    parts += [_counted(len(names), "condition")] if (names := settings.formulas.context) else []
    parts += gist_of_trials(settings)
    if has_trials(settings):
        return ", ".join(parts)
    parts += ["avoids failed shots"] * (settings["cost.on_invalid"] == "avoid")
    parts += ["explores"] * bool(settings.get("auto.explore"))
    return ", ".join([*parts, f"sample_time {settings['sample_time']:g} s"])


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
