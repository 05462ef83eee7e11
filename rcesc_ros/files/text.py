"""Reads text however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

#: The most characters in a file that is read whole: a parameter file or a state file.
LONGEST_TEXT = 1_000_000
#: A power cut can leave a file padded with zeros, and old tools end one with Ctrl-Z.
PADDING = "\0\x1a"

# UTF-32's marks come first because one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh9")


class FileError(ValueError):
    """A file that cannot be used. The message is one line and starts with its path."""

    def __init__(self, path: Path | str, problem: str, line: int | None = None) -> None:
        super().__init__(printable(f"{path}{f', line {line}' if line else ''}: {problem}"))
        self._arguments = path, problem, line

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


class UnreadableFile(FileError):
    """A file that is not there, or may not be read."""


def printable(text: str) -> str:
    """Return `text` with what a terminal would act on, or hide, written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


@contextlib.contextmanager
def open_text(path: Path, errors: str = "strict") -> Iterator[io.TextIOWrapper]:
    """Open a UTF-8, UTF-16 or UTF-32 file, with plain newlines. Trouble raises FileError."""
    try:
        with path.open("rb") as file:
            start = file.peek(8)[:8]
            if start.startswith(_WORKBOOKS):
                problem = "is a workbook or an archive, not text; save it as plain text or CSV"
                raise FileError(path, problem)
            if start.startswith(_COMPRESSED):
                raise FileError(path, "is compressed; unpack it first")
            with io.TextIOWrapper(file, _encoding(start), errors) as text:
                yield text
    except OSError as error:
        raise UnreadableFile(path, f"cannot be read ({error.strerror})") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        problem = f"is not {error.encoding.upper()} text; save it as UTF-8"
        raise FileError(path, problem, line) from None


def user_path(path: str | os.PathLike[str]) -> Path:
    """Expand `~` as a shell does. `Path.expanduser` raises for a name such as `~run.csv`."""
    return Path(os.path.expanduser(path))


def read_text(path: Path) -> str:
    """Return a short file's text, with no byte-order mark, or raise FileError."""
    with open_text(path) as file:
        text = file.read(LONGEST_TEXT + 1)
    if len(text) > LONGEST_TEXT:
        raise FileError(path, f"is too long; the limit is {LONGEST_TEXT:,} characters")
    return text.lstrip("\ufeff").rstrip(PADDING)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"
