"""A run log that is opened again and continued, by one writer at a time."""

from __future__ import annotations

import contextlib
import csv
import errno
import inspect
import json
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from rcesc_ros.core.settings import Settings
from rcesc_ros.files.log_entries import logged_names
from rcesc_ros.files.log_format import CONTEXT_NAMES, Columns, LogLines, quoted
from rcesc_ros.files.log_header import NUMERIC_COLUMN, Header
from rcesc_ros.files.log_reader import EmptyLog, RunLog, parse_parts
from rcesc_ros.files.log_table import sniff, whole_lines
from rcesc_ros.files.new_file import create_new_file, replacing
from rcesc_ros.files.text import PADDING, FileError, open_text, user_path

#: Seconds. Quicker rows survive a kill at once, and a power cut only after this long.
_SYNC_PERIOD = 1.0
_LONGEST_ROW = 1_000_000
_LONGEST_START = 400_000
_OF_THE_SEARCH = (
    "control.min", "control.max", "control.step", "control.rules", "constraint.min",
    "constraint.max", "constraint.formula", "cost.formula", "cost.scale", "auto.tolerance",
)  # fmt: skip


class StudyFile:
    """Raises FileError for a file that does not fit `settings`. Only `begin` and `append` write."""

    def __init__(
        self,
        path: Path | str,
        settings: Settings,
        take: Callable[[RunLog], object],
        has_feedback: bool = False,
    ) -> None:
        """`take` is given the earlier runs' rows, part by part."""
        self.path = user_path(path)
        if str(path).endswith(("/", os.sep)) or (self.path.exists() and not self.path.is_file()):
            raise FileError(path, "is not a regular file; give a file name")
        # A change of the working folder must not move the study.
        self.path = Path(os.path.realpath(self.path))
        self._settings, self._lock = settings, _lock(self.path)
        self.columns = Columns.of(settings, has_feedback)._replace(has_terms=True, is_study=True)
        #: The earlier runs' last rows, and the number of their shots.
        self.last: RunLog | None = None
        self.shots = 0
        self._size, self._synced_at = 0, -_SYNC_PERIOD
        try:
            self._read(take)
        except BaseException:
            self.close()
            raise

    @property
    def has_held(self) -> bool:
        """Whether the last run ended in a hold, and sought what these settings do."""
        if self.last is None or self.last.state[-1] != "holding":
            return False
        then, now = self.last.last_settings, json.loads(json.dumps(dict(self._settings)))
        return all(then.get(name) == now.get(name) for name in _OF_THE_SEARCH)

    def begin(self, plant_settings: Mapping[str, Any] | None = None) -> LogLines:
        """Make the file ready for more rows, and return what makes them."""
        try:
            if self.last is None:
                self.path.write_bytes(self.columns.header.encode())
            elif self._begins_with(self.columns.header):
                self._mend_last_row()
            else:
                self._save_anew()
            self._size = self.path.stat().st_size
        except (OSError, csv.Error) as error:
            self.close()
            reason = getattr(error, "strerror", None) or error
            raise FileError(self.path, f"cannot be written ({reason})") from None
        time_before = float(self.last.time[-1]) if self.last else 0.0
        return LogLines(self.columns, plant_settings or {}, time_before)

    def append(self, data: bytes) -> int:
        """Write all of `data`, or none of it and raise OSError."""
        # Opened each time: a file that an editor has replaced would take rows that nobody sees.
        with open(self.path, "r+b", buffering=0) as file:
            if file.seek(0, os.SEEK_END) != self._size:
                raise OSError(errno.EBUSY, "another program has changed it; open it again")
            try:
                rest = memoryview(data)
                while rest:
                    rest = rest[file.write(rest) :]
                if time.monotonic() - self._synced_at >= _SYNC_PERIOD:
                    os.fsync(file.fileno())
                    self._synced_at = time.monotonic()
            except BaseException:
                file.truncate(self._size)
                raise
            self._size += len(data)
        return len(data)

    def close(self) -> None:
        if self._size and self._lock.is_locked:
            with contextlib.suppress(OSError), open(self.path, "r+b") as file:
                os.fsync(file.fileno())
        self._lock.release()

    def _read(self, take: Callable[[RunLog], object]) -> None:
        if _is_unused(self.path):
            return
        with contextlib.suppress(EmptyLog):
            for part in parse_parts(self.path, whole_lines(self.path, None), is_exact=True):
                for logged in part.settings_from.values():
                    _check_fit(self.path, logged, self._settings)
                self.last, self.shots = part, self.shots + int(part.is_shot.sum())
                take(part)
        if self.last is None:
            return
        with open_text(self.path, errors="replace") as file:
            start = file.read(_LONGEST_START).lstrip("\ufeff")
        self._header_line, self._header, self._decimal = sniff(self.path, start)
        line = start.split("\n")[self._header_line]
        cells = next(_rows(iter([line]), self._header))
        context = (*self.last.last_settings[CONTEXT_NAMES], *self.columns.context)
        own = self._header.places
        self._added = [place for place in range(len(cells)) if place not in own.values()]
        self.columns = self.columns._replace(
            is_measured=self.columns.is_measured or self.last.feedback.shape[1] > 0,
            context=tuple(dict.fromkeys(context)),
            added=tuple(cells[place] for place in self._added),
        )

    def _begins_with(self, header: str) -> bool:
        """Tell whether it is a log of this version and dialect, with such a header."""
        assert self.last
        with self.path.open("rb") as file:
            is_same = file.readline(_LONGEST_START).startswith(header.encode())
        return is_same and self._decimal == "." and self.last.settings["format_version"] == 3

    def _mend_last_row(self) -> None:
        with self.path.open("r+b") as file:
            start = file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_ROW, 0))
            tail = file.read()
            end = tail.rfind(b"\n") + 1
            row = tail[end:].rstrip(PADDING.encode())
            is_whole = row and not self._header.is_cut_off(row.decode(errors="replace"))
            if tail[end:]:
                file.truncate(file.seek(start + end + (len(row) if is_whole else 0)))
                file.write(b"\n" if is_whole else b"")

    def _save_anew(self) -> None:
        """Give an older log, or one that a spreadsheet saved, this study's columns and dialect.

        The original is kept beside it, unless it only gains columns.
        """
        mode = self.path.stat().st_mode
        if not self._begins_with("time,cost_0,"):
            with create_new_file(f"{self.path}.bak") as copy, self.path.open("rb") as original:
                shutil.copyfileobj(original, copy)
        with replacing(self.path) as file:
            file.write(self.columns.header.encode())
            for cells in _rows(self._whole_rows(), self._header):
                if any(cell.strip() for cell in cells):
                    file.write(self._converted(cells).encode())
        self.path.chmod(mode)

    def _whole_rows(self) -> Iterator[str]:
        lines = (line for text in whole_lines(self.path, None) for line in _lines(text))
        for index, line in enumerate(lines):
            is_torn = not line.endswith("\n") and self._header.is_cut_off(line)
            if index > self._header_line and not is_torn:
                yield line

    def _converted(self, cells: list[str]) -> str:
        cells += [""] * (len(self._header.names) - len(cells))
        row = {name: cells[place] for name, place in self._header.places.items()}
        if self._decimal == ",":
            row |= {n: c.replace(",", ".") for n, c in row.items() if NUMERIC_COLUMN.fullmatch(n)}
        for index in range(self.columns.inputs):
            row.setdefault(f"best_{index}", row[f"estimate_{index}"])
        row["format_version"] = "3" * ("{" in row["settings"])
        own = [row.get(name, "") for name in self.columns._replace(added=()).names[:-1]]
        added = [cells[place] for place in self._added]
        return ",".join(map(quoted, [*own, *added, row.get("failed", "0")])) + "\n"


def _lines(text: str) -> list[str]:
    *whole, last = text.split("\n")
    return [f"{line}\n" for line in whole] + [last] * bool(last)


def _rows(lines: Iterator[str], header: Header) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=header.separator, skipinitialspace=True)


def _lock(path: Path) -> filelock.BaseFileLock:
    """The lock is on a file beside the study, since on Windows it would keep readers out."""
    # The node's writer thread releases it. Early releases of filelock always allow that.
    has_choice = "thread_local" in inspect.signature(filelock.FileLock.__init__).parameters
    options: Any = {"thread_local": False} if has_choice else {}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(str(path.with_name(f".{path.name}.lock")), **options)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        problem = "is in use by another study or run; close that one first"
        raise FileError(path, problem) from None
    except (OSError, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(path, f"cannot be locked for writing ({reason})") from None
    return lock


def _is_unused(path: Path) -> bool:
    """Tell whether the file is missing or empty, or was cut off within a log's header."""
    try:
        with path.open("rb") as file:
            start = file.read(_LONGEST_START)
    except FileNotFoundError:
        return True
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from None
    text = start.rstrip(PADDING.encode())
    is_one_line = b"\n" not in text and b"\r" not in text and len(start) < _LONGEST_START
    return is_one_line and b"time,cost_0,".startswith(text[:12])


def _check_fit(path: Path, logged: Mapping[str, Any], settings: Settings) -> None:
    check_same_aim(path, logged, settings)
    then, now = logged_names(logged), logged_names(settings)
    if then and now and then != now:
        order = "; name them in that order" * (sorted(then) == sorted(now))
        raise FileError(path, f"has the inputs {', '.join(then)}, not {', '.join(now)}{order}")
    if (inputs := len(logged["control.initial"])) != settings.inputs:
        raise FileError(path, f"the number of inputs is {inputs} there, but {settings.inputs} here")
    if (signals := len(logged["constraint.min"])) != settings.signals:
        problem = f"the number of limited signals is {signals} there, but {settings.signals} here"
        raise FileError(path, f"{problem}; begin a new study, and add this one to it")
    for name in ("constraint.names", "constraint.field"):
        was, given = logged.get(name), list(settings[name] or ())
        if isinstance(was, list) and given and was != given and not settings.formulas.limits:
            raise FileError(path, f"has {name} {', '.join(map(str, was))}, not {', '.join(given)}")


def check_same_aim(path: Path | str, logged: Mapping[str, Any], settings: Settings) -> None:
    if bool(logged.get("maximize")) != settings["maximize"]:
        then, now = ("highest", "lowest")[:: -1 if settings["maximize"] else 1]
        raise FileError(path, f"sought the {then} cost, not the {now}; check maximize")
    if logged["cost.size"] != settings["cost.size"]:
        problem = f"cost.size is {logged['cost.size']} there, but {settings['cost.size']} here"
        raise FileError(path, problem)
