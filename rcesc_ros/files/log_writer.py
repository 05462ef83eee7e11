"""Writes a log from a thread of its own, so that no disk can hold up the control loop."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import BinaryIO

from rcesc_ros.files.new_file import create_new_file

_WRITE_PERIOD = 0.2
_SLOW_WRITE = 1.0
_MOST_WAITING_ROWS = 50_000
# Joining rows holds the interpreter's lock, so a backlog goes out in small parts.
_ROWS_PER_WRITE = 500


class LogWriter:
    """Queues lines for a new file. If the disk fails they wait, up to a limit, and are retried."""

    def __init__(self, path: Path | str, header: str) -> None:
        self.path = Path(path).expanduser()
        self.lost_rows = 0
        self._file: BinaryIO | None = None
        # A pipe or a device holds no earlier run, and may block when it is opened.
        if not (self.path.is_fifo() or self.path.is_char_device()):
            self._file = create_new_file(path)
            self.path = Path(self._file.name)
        self._rows = deque([header])
        self._unwritten = b""
        self._error = ""
        self._busy_since: float | None = None
        self._closing = threading.Event()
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
        # Rows that carry settings, the only quoted cell, are rare and must survive.
        if len(self._rows) < _MOST_WAITING_ROWS or '"' in row:
            self._rows.append(row)
        else:
            self.lost_rows += 1

    def close(self) -> bool:
        """Write what is left, waiting a short while at most. Tell whether all was written."""
        self._closing.set()
        self._thread.join(2 * _SLOW_WRITE)
        return not (self._rows or self._unwritten or self.lost_rows)

    def _run(self) -> None:
        while not self._closing.wait(_WRITE_PERIOD):
            self._flush()
        self._flush()
        if self._file is not None:
            self._file.close()

    def _flush(self) -> None:
        self._busy_since = time.monotonic()
        try:
            self._file = self._file or self.path.open("wb")
            while self._unwritten or self._rows:
                if not self._unwritten:
                    count = min(len(self._rows), _ROWS_PER_WRITE)
                    self._unwritten = "".join([self._rows.popleft() for _ in range(count)]).encode()
                written = os.write(self._file.fileno(), self._unwritten)
                self._unwritten = self._unwritten[written:]
                self._busy_since = time.monotonic()
            self._error = ""
        except OSError as error:
            self._error = error.strerror or str(error)
        self._busy_since = None
