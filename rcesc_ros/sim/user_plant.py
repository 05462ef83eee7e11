"""A user's own function as the plant."""

from __future__ import annotations

import importlib
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rcesc_ros.parameters import SettingError, did_you_mean
from rcesc_ros.sim.plant import Plant, PlantError


class UserPlant(Plant):
    """Calls `function(control)` or `function(control, time)` once for each cost."""

    def __init__(self, reference: str) -> None:
        self._reference = reference
        self._function = _load(reference)
        self._takes_time = _takes_time(self._function)

    def cost(self, control: list[float], time: float) -> list[float]:
        arguments = (np.array(control), time) if self._takes_time else (np.array(control),)
        try:
            result = self._function(*arguments)
        except Exception as error:
            problem = f"{self._reference} failed at {time:g} s with {_describe(error)}"
            raise PlantError(problem) from error
        values = np.asarray(result)
        if values.dtype.kind not in "biuf" or not values.size:
            raise PlantError(f"{self._reference} must return numbers, not {result!r:.60}")
        return [float(value) for value in values.ravel()]


def _describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _load(reference: str) -> Callable[..., Any]:
    module_name, _, function_name = reference.rpartition(":")
    folder = os.getcwd()
    if module_name.endswith(".py"):
        path = Path(module_name).expanduser().resolve()
        if not path.is_file():
            raise SettingError("plant.model", f"there is no file {module_name}")
        folder, module_name = str(path.parent), path.stem
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        problem = f"cannot import {module_name!r} ({_describe(error)})"
        raise SettingError("plant.model", problem) from None
    function = getattr(module, function_name, None)
    if not callable(function):
        hint = did_you_mean(function_name, dir(module))
        raise SettingError("plant.model", f"{module_name} has no function {function_name!r}{hint}")
    return function


def _takes_time(function: Callable[..., Any]) -> bool:
    try:
        extra = list(inspect.signature(function).parameters.values())[1:2]
    except ValueError:
        return False
    # An optional second argument is some tuning of the user's, unless it is named for the time.
    return any(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
        and (p.default is p.empty or p.name in ("t", "time"))
        for p in extra
    )
