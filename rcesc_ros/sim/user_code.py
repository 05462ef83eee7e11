"""Finds a user's function by `module:function` or `file.py:function`."""

from __future__ import annotations

import hashlib
import importlib
import importlib.machinery
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from rcesc_ros.files.text import user_path
from rcesc_ros.parameters import SettingError, did_you_mean

# The folder that was added to the path for the last plant, and the modules loaded before that.
_searched: dict[Path, set[str]] = {}


def describe(error: BaseException) -> str:
    """Return an exception as one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def names_a_file(source: str) -> bool:
    """Tell whether what stands before the colon is a file's path, and not a module's name."""
    return source.lower().endswith(".py")


def load_function(reference: str) -> Callable[..., Any]:
    """Return the function, or raise SettingError. A file runs anew, so no state carries over."""
    source, _, name = reference.rpartition(":")
    is_file = names_a_file(source)
    if is_file and not user_path(source).is_file():
        raise SettingError("plant.model", f"there is no file {source}")
    try:
        module = _run_file(user_path(source).resolve()) if is_file else _import(source)
    except (Exception, SystemExit) as error:
        raise SettingError("plant.model", f"cannot import {source!r} ({describe(error)})") from None
    function = getattr(module, name, None)
    if not callable(function):
        hint = did_you_mean(name, dir(module))
        if not is_file and not hint and Path(f"{source}.py").is_file():
            hint = f"; for the file of that name, write {source}.py:{name}"
        raise SettingError("plant.model", f"{source} has no function {name!r}{hint}")
    return function


def _import(name: str) -> ModuleType:
    _look_in(Path.cwd())
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    _look_in(path.parent, path.stem)
    # Under its own name it could clash with another plant's file, or with a library.
    name = f"_plant_{hashlib.sha256(os.fsencode(path)).hexdigest()[:16]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _look_in(folder: Path, own_name: str = "") -> None:
    """Let imports find the modules in `folder`, and no longer those beside an earlier plant."""
    for earlier, names_before in _searched.items():
        for name in sys.modules.keys() - names_before:
            if _is_from(earlier, name):
                del sys.modules[name]
        if str(earlier) in sys.path:
            sys.path.remove(str(earlier))
    _searched.clear()
    if str(folder) not in sys.path:
        _searched[folder] = set(sys.modules)
        # A plant that is named like a library must not hide it.
        is_taken = own_name.isidentifier() and importlib.machinery.PathFinder.find_spec(own_name)
        sys.path.insert(len(sys.path) if is_taken else 0, str(folder))
    importlib.invalidate_caches()


def _is_from(folder: Path, name: str) -> bool:
    """Tell whether a module was found in `folder` itself, and not in a venv somewhere below."""
    top = name.partition(".")[0]
    spec = getattr(sys.modules[name], "__spec__", None)
    if spec is None or top == __name__.partition(".")[0]:
        return False
    places = [
        Path(place) for place in (spec.origin, *(spec.submodule_search_locations or ())) if place
    ]
    return any(
        place == folder / f"{top}.py" or place.is_relative_to(folder / top) for place in places
    )
