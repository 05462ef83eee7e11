"""Reads text however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
from pathlib import Path

# UTF-32's marks come first because one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(ValueError):
    """A file that cannot be used. The message is one line and starts with its path."""

    def __init__(self, path: Path | str, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {problem}")


def read_text(path: Path) -> str:
    """Return a UTF-8, UTF-16 or UTF-32 file's text, with plain newlines and no byte-order mark."""
    return read_utf8(path).decode()


def read_utf8(path: Path) -> bytes:
    """Return what `read_text` does, in UTF-8. A plain file, which may be huge, is not copied."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError(path, "is a workbook or an archive, not text; save it as plain text or CSV")
    encoding = _encoding(data)
    try:
        if encoding != "utf-8" or not data.isascii():
            data = data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(path, f"is not {encoding.upper()} text; save it as UTF-8", line) from None
    # A power cut can leave a file padded with zeros, and old tools end one with Ctrl-Z.
    return data.rstrip(b"\0\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"
