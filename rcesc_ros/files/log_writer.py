"""Writes a log from a thread of its own, so that no disk can hold up the control loop."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import BinaryIO, Protocol

from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.text import user_path

_WRITE_PERIOD = 0.2
_SLOW_WRITE = 1.0
_MOST_WAITING_ROWS = 50_000
# Joining rows holds the interpreter's lock, so a backlog goes out in small parts.
_ROWS_PER_WRITE = 500


class Sink(Protocol):
    path: Path

    def append(self, data: bytes) -> int:
        """Return how many of the bytes were written, or raise OSError."""

    def close(self) -> None: ...


class NewLog:
    def __init__(self, path: Path | str) -> None:
        self.path = user_path(path)
        self._file: BinaryIO | None = None
        # A pipe or a device holds no earlier run, and may block when it is opened.
        if not (self.path.is_fifo() or self.path.is_char_device()):
            self._file = create_new_file(path)
            self.path = Path(self._file.name)

    def append(self, data: bytes) -> int:
        self._file = self._file or self.path.open("wb")
        return os.write(self._file.fileno(), data)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class LogWriter:
    """Queues lines for a file. If the disk fails they wait, up to a limit, and are retried."""

    def __init__(self, file: Sink | Path | str, header: str = "", has_thread: bool = True) -> None:
        """A path is for a new file. Without a thread, `write` returns once it has tried."""
        self._sink = NewLog(file) if isinstance(file, Path | str) else file
        self.path, self.lost_rows = self._sink.path, 0
        self._rows = deque([header] * bool(header))
        self._unwritten = b""
        self._error = ""
        self._busy_since: float | None = None
        self._closing, self._has_news = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        if has_thread:
            self._thread = threading.Thread(target=self._run, name="log writer", daemon=True)
            self._thread.start()

    @property
    def problem(self) -> str:
        """What is wrong with the disk, or ''."""
        busy_since = self._busy_since
        if self._error:
            return f"cannot write the log {self.path} ({self._error})"
        if busy_since is not None and time.monotonic() - busy_since > _SLOW_WRITE:
            return f"the disk is too slow for the log {self.path}"
        return ""

    def write(self, row: str) -> None:
        # Rows that carry settings are rare and must survive.
        if len(self._rows) < _MOST_WAITING_ROWS or '""method""' in row:
            self._rows.append(row)
        else:
            self.lost_rows += 1
        if self._thread is None:
            self._flush()
        elif not self._has_news.is_set():
            self._has_news.set()

    def close(self) -> bool:
        """Write what is left, waiting a short while at most. Tell whether all was written."""
        self._closing.set()
        self._has_news.set()
        if self._thread is None:
            self._run()
        else:
            self._thread.join(2 * _SLOW_WRITE)
        return not (self._rows or self._unwritten or self.lost_rows)

    def _run(self) -> None:
        # A row that comes after a rest is written at once. Quick ones are gathered.
        while not self._closing.is_set():
            self._has_news.clear()
            self._flush()
            if not self._closing.wait(_WRITE_PERIOD):
                self._has_news.wait(_WRITE_PERIOD)
        self._flush()
        self._sink.close()

    def _flush(self) -> None:
        self._busy_since = time.monotonic()
        try:
            while self._unwritten or self._rows:
                if not self._unwritten:
                    count = min(len(self._rows), _ROWS_PER_WRITE)
                    self._unwritten = "".join([self._rows.popleft() for _ in range(count)]).encode()
                written = self._sink.append(self._unwritten)
                self._unwritten = self._unwritten[written:]
                self._busy_since = time.monotonic()
            self._error = ""
        except OSError as error:
            self._error = error.strerror or str(error)
        self._busy_since = None
