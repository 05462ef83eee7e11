"""The state file, which lets a restarted controller resume at its last operating point."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rcesc_ros.files.text import FileError, read_text

FORMAT, FORMAT_VERSION = "rcesc_ros state", 1
# If one of these differs, the saved numbers were for another actuator or another goal.
_IDENTITY = ("maximize", "control.fields", "control.parameters")
_SAVE_PERIOD = 1.0


def _identity(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {n: list(v) if isinstance(v := settings[n], tuple) else v for n in _IDENTITY}


def load_state(path: Path, settings: Mapping[str, Any]) -> list[float] | None:
    """Return the saved operating point, None if there is no file yet, or raise FileError."""
    if not os.path.lexists(path):
        return None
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
    point = state.get("control")
    if not isinstance(point, list) or not all(
        type(value) in (int, float) and abs(value) < 1e308 for value in point
    ):
        raise FileError(path, "is damaged (its control is not a list of finite numbers)")
    for name, value in _identity(settings).items():
        if state.get(name) != value:
            raise FileError(path, f"was saved with {name} {state.get(name)!r}, not {value!r}")
    bounds = list(zip(settings["control.min"], settings["control.max"]))
    if len(point) != len(bounds):
        raise FileError(path, f"has {len(point)} inputs, but the controller has {len(bounds)}")
    for index, (value, (low, high)) in enumerate(zip(point, bounds)):
        if not low <= value <= high:
            raise FileError(path, f"has input {index} at {value:g}, outside {low:g} to {high:g}")
    return [float(value) for value in point]


def save_state(path: Path, settings: Mapping[str, Any], point: list[float]) -> None:
    """Replace the file in one move, so that a crash leaves the old one or the new one."""
    path = path.resolve()
    state = {"format": FORMAT, "format_version": FORMAT_VERSION, "control": point}
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("w") as file:
            file.write(json.dumps(state | _identity(settings), indent=2) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class StateSaver:
    """Saves `point` from a thread of its own: once a second if it changed, and on closing."""

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self.point: list[float] | None = None
        self.problem = ""
        self._path, self._settings = path, settings
        self._saved: list[float] | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="state saver", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2 * _SAVE_PERIOD)

    def _run(self) -> None:
        while not self._closing.wait(_SAVE_PERIOD):
            self._save()
        self._save()

    def _save(self) -> None:
        point = self.point
        if point is None or point == self._saved:
            return
        try:
            save_state(self._path, self._settings, point)
            self._saved, self.problem = point, ""
        except OSError as error:
            self.problem = f"cannot write the state file {self._path} ({error.strerror})"
