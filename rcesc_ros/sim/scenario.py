"""Gathers a simulation's settings from a shipped example, a user's file and the command line."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.core.signals import TIME
from rcesc_ros.files.parameter_file import CONTROLLER, ParameterFile, plant_beside
from rcesc_ros.files.scenario import Scenario, file_warnings, load_hardware, split_plant
from rcesc_ros.parameters import SettingError, did_you_mean, read_values
from rcesc_ros.sim.catalogue import MODELS, create_plant, read_plant_settings

__all__ = ["config_folder", "example_name", "load_hardware", "load_simulation"]


def config_folder() -> Path:
    """Return the shipped config folder, in a checkout or in an installation."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config"
    for prefix in package.parents:
        if (folder := prefix / "share" / "rcesc_ros" / "config").is_dir():
            return folder
    raise SettingError("example", "the installation lacks share/rcesc_ros/config")


def example_name(text: str) -> str:
    """Return the name of a shipped example, which may be given as just its number."""
    name = text.strip().lower()
    name = f"example{name}" if name.isdigit() else name
    if name not in MODELS:
        hint = did_you_mean(name, MODELS)
        raise SettingError("example", f"must be one of {', '.join(MODELS)}, not {text!r}{hint}")
    return name


def load_simulation(
    example: str | None,
    file: ParameterFile | None,
    overrides: Mapping[str, Any],
    controller: str = f"/{CONTROLLER}",
    fallbacks: Mapping[str, Any] | None = None,
    kept: Collection[str] = (),
) -> Scenario:
    """Lay `file` over the example's config and `fallbacks`, and `overrides` over them all.

    A file or an override that names its own `plant.model` needs no example. Of a rig's wiring,
    only the parameters in `kept` stay.
    """
    warnings = file_warnings(file)
    own = file.values_for(controller, plant_beside(controller)) if file else {}
    own.update(overrides)
    shipped: dict[str, Any] = {}
    if example:
        method = read_values({"method": own.get("method")}, PARAMETERS).get("method")
        shipped = _shipped_values(example_name(example), method, warnings)
        if "plant.model" not in overrides:
            own["plant.model"] = shipped["plant.model"]
    elif "plant.model" not in own:
        return load_simulation("example1", file, overrides, controller, fallbacks, kept)
    # The rig's own answer and samples must not be mixed with simulated ones.
    for rigs_file in {"result_file", "study_file"} - set(overrides):
        own.pop(rigs_file, None)
    values, plant_values = split_plant({**(fallbacks or {}), **shipped, **own})
    plant = read_plant_settings(plant_values)
    rest = create_plant(plant).rest
    if rest is not None:
        _check_inputs(read_values(split_plant(own)[0], PARAMETERS), plant["plant.model"], len(rest))
    try:
        on_the_rig = Settings(values)
        given = on_the_rig.unwired(kept) | {"control.initial": on_the_rig["control.initial"]}
        settings = Settings(given := given | _signal_topics(on_the_rig))
    except SettingError as error:
        name = str(error).partition(":")[0]
        if name not in shipped or name in own:
            raise
        raise ValueError(
            f"{error}. That {name} is {plant['plant.model']}'s, so give one that suits the rest"
        ) from None
    if rest is not None and len(rest) != settings.inputs:
        problem = f"{plant['plant.model']} takes {len(rest)} inputs, so give a list of that length"
        raise SettingError("control.initial", problem)
    return Scenario(given, settings, plant, warnings)


def _signal_topics(settings: Settings) -> dict[str, str]:
    """Return where `plant_sim` is to publish each named signal, if topics can have those names."""
    names = [*settings.formulas.names, *[TIME] * settings.formulas.is_in_time]
    if not all(name.isascii() and name.isidentifier() for name in names):
        return {}
    return {f"signals.{name}.topic": f"signals/{name}" for name in names}


def _check_inputs(given: Mapping[str, Any], model: str, inputs: int) -> None:
    """Blame the user's own list, and not the example's, if their lengths differ."""
    names = [p.name for p in PARAMETERS if p.per == "input"]
    names += ["control.names", "control.parameters", "control.fields"]
    for name in names:
        count = len(given[name]) if isinstance(given.get(name), tuple) else inputs
        # A lone field may be a whole array.
        if count == inputs or (name, count) == ("control.fields", 1):
            continue
        fitting = [
            other for other, create in MODELS.items() if len(create(0.0).rest or ()) == count
        ]
        choice = f"one that takes {count} ({', '.join(fitting)})" if fitting else "your own"
        problem = f"has length {count}, but {model} takes {inputs}; for a plant, choose {choice}"
        raise SettingError(name, problem)


def _shipped_values(example: str, method: str | None, warnings: list[str]) -> dict[str, Any]:
    paths = [config_folder() / f"{example}_{m}.yaml" for m in (method or "rcesc", "rcesc_auto")]
    if method and not paths[0].is_file():
        warnings.append(f"method: {example} has no tuning for {method}, so its defaults apply")
    return ParameterFile(paths[not paths[0].is_file()]).values_for(f"/{CONTROLLER}")
