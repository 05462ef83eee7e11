"""Creates files without overwriting one, or replaces one whole."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from rcesc_ros.files.text import FileError, user_path


def create_new_file(path: Path | str) -> BinaryIO:
    """Open a new file at `path`, or at name-1, name-2 ... beside it if that is taken."""
    wanted = user_path(path)
    try:
        if wanted.is_dir() or str(path).endswith("/"):
            raise FileError(wanted, "is a folder; give a file name")
        if not wanted.parent.exists():
            wanted.parent.mkdir(parents=True, exist_ok=True)
        numbered = (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(1))
        candidate = wanted
        while True:
            try:
                return open(candidate, "xb")
            except FileExistsError:
                candidate = next(numbered)
    except OSError as error:
        raise FileError(wanted, f"cannot be created ({error.strerror})") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Replace the file in one move, so that a reader or a crash finds the old one or the new."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
