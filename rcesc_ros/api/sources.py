"""Gathers settings from mappings and parameter files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.core.settings import Settings
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.text import FileError
from rcesc_ros.instruments.parameters import split_instruments
from rcesc_ros.parameters import SettingError, flatten

Source = Mapping[str, Any] | str | os.PathLike[str]
Sources = Source | Sequence[Source] | None


def gather(sources: Sources) -> dict[str, Any]:
    """Return the settings by dotted name, as typed. Later sources win."""
    values: dict[str, Any] = {}
    if sources is None:
        return values
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, Settings):
            values |= source.as_given()
        elif isinstance(source, Mapping):
            values |= flatten(source)
        elif isinstance(source, str | os.PathLike):
            values |= _read_file(os.fspath(source))
        else:
            problem = "must map parameter names to values, or be the path of a parameter file"
            raise SettingError("settings", f"{problem}, not a {type(source).__name__}")
    return values


def _read_file(path: str) -> dict[str, Any]:
    file = ParameterFile(path)
    controller, *others = file.controllers()
    if others:
        raise FileError(path, f"is for {controller} and {others[0]}; give each a file of its own")
    for doubt in file.doubts:
        warnings.warn(str(doubt), stacklevel=4)
    values, _ = split_instruments(file.values_for(controller))
    return {name: value for name, value in values.items() if not name.startswith("plant.")}
