"""The state file, which lets a restarted controller resume at its last operating point."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rcesc_ros.files.new_file import replacing
from rcesc_ros.files.text import FileError, read_text

FORMAT, FORMAT_VERSION = "rcesc_ros state", 1
# If one of these differs, the saved numbers were for another actuator or another goal.
_IDENTITY = ("maximize", "control.fields", "control.parameters")
_SAVE_PERIOD = 1.0


class State(NamedTuple):
    #: The best setting known, if a step was ever made.
    point: list[float] | None = None
    #: The last control, which may be `control.safe`. Files of release 0.1.0 lack it.
    left_at: list[float] | None = None


def _identity(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {n: list(v) if isinstance(v := settings[n], tuple) else v for n in _IDENTITY}


def load_state(path: Path, settings: Mapping[str, Any]) -> State:
    """Return what was saved, which is nothing if there is no file yet, or raise FileError."""
    if not os.path.lexists(path):
        return State()
    if not path.is_file():
        raise FileError(path, "is not a regular file")
    try:
        state = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FileError(path, f"is damaged ({error})") from None
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise FileError(path, "is not a state file of rcesc_ros")
    if state.get("format_version") != FORMAT_VERSION:
        version = state.get("format_version")
        raise FileError(
            path, f"has format version {version!r}; this release reads {FORMAT_VERSION}"
        )
    left_at = None if state.get("left_at") is None else _numbers(path, state, "left_at")
    is_pointless = left_at is not None and state.get("control") is None
    point = None if is_pointless else _numbers(path, state, "control")
    for name, value in _identity(settings).items():
        if state.get(name) != value:
            raise FileError(path, f"was saved with {name} {state.get(name)!r}, not {value!r}")
    bounds = list(zip(settings["control.min"], settings["control.max"]))
    for saved in (point, left_at):
        if saved is not None and len(saved) != len(bounds):
            raise FileError(path, f"has {len(saved)} inputs, but the controller has {len(bounds)}")
    for index, (value, (low, high)) in enumerate(zip(point or (), bounds)):
        if not low <= value <= high:
            raise FileError(path, f"has input {index} at {value:g}, outside {low:g} to {high:g}")
    return State(point, left_at)


def _numbers(path: Path, state: dict[str, Any], key: str) -> list[float]:
    values = state.get(key)
    if not isinstance(values, list) or not all(
        type(value) in (int, float) and abs(value) < 1e308 for value in values
    ):
        raise FileError(path, f"is damaged (its {key} is not a list of finite numbers)")
    return [float(value) for value in values]


def save_state(path: Path, settings: Mapping[str, Any], saved: State) -> None:
    state: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION}
    state |= {"control": saved.point, "left_at": saved.left_at}
    with replacing(path) as file:
        file.write((json.dumps(state | _identity(settings), indent=2) + "\n").encode())


class StateSaver:
    """Saves a state from a thread of its own: when it changes, but at most once a second."""

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self.problem = ""
        self._path, self._settings = path, settings
        self._state = self._saved = State()
        self._is_closing = False
        self._news, self._hurry = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="state saver", daemon=True)
        self._thread.start()

    def keep(self, state: State, is_urgent: bool = False) -> None:
        self._state = state
        if state != self._saved:
            self._news.set()
        if is_urgent:
            self._hurry.set()

    def close(self) -> None:
        self._is_closing = True
        self._news.set()
        self._hurry.set()
        self._thread.join(2 * _SAVE_PERIOD)

    def _run(self) -> None:
        while not self._is_closing:
            # After a kill, the next run starts from `left_at`, so a slow loop's must not lag.
            self._news.wait(_SAVE_PERIOD)
            self._news.clear()
            self._hurry.clear()
            if self._save() and not self._is_closing:
                self._hurry.wait(_SAVE_PERIOD)
        self._save()

    def _save(self) -> bool:
        """Tell whether there was anything to save."""
        state = self._state
        if state == self._saved:
            return False
        try:
            save_state(self._path, self._settings, state)
            self._saved, self.problem = state, ""
        except OSError as error:
            self.problem = f"cannot write the state file {self._path} ({error.strerror})"
        return True
