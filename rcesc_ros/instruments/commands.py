"""The text that is sent to an instrument. It is the user's own, but for one finite number."""

from __future__ import annotations

import re

import numpy as np

from rcesc_ros.core.costs import LARGEST_COST

_PLACE = re.compile(r"\{(?::(\+?(?:0\d{1,2})?(?:(?:\.\d{1,2})?[feEgG]|d)))?\}")
_SELECTION = re.compile(r"(.*?)\s*\[(\d{1,3})\]")
_DIGITS = 14


def check_text(text: str) -> str:
    """Return `text` if it can be sent as one message, or raise ValueError."""
    for character in text:
        if not " " <= character <= "~":
            hint = "; the terminator is added for you" if character in "\r\n" else ""
            raise ValueError(f"{text!r:.60} has {character!r}, which is not printable ASCII{hint}")
    if re.search(r"\\[rn]\s*$", text):
        raise ValueError(f"{text!r:.60} ends in a terminator, which is added for you")
    if not text.strip():
        raise ValueError("has an empty command")
    return text.strip()


def check_fixed(text: str) -> str:
    """As `check_text`, for a command that takes no number."""
    if _PLACE.search(text):
        raise ValueError(f"{text!r:.60} has a place for a number, and only `set` takes one")
    return check_text(text)


class Command:
    """Sets one input, as `VOLT {}` or `VOLT {:.3f}` does."""

    def __init__(self, template: str) -> None:
        parts = _PLACE.split(check_text(template))
        if len(parts) != 3 or set("{}") & set(parts[0] + parts[2]):
            raise ValueError(
                f"{template!r:.60} must have one place for the number: {{}}, or a format "
                "such as {:.3f}, {:e} or {:d}"
            )
        self._before, self._format, self._after = parts

    def text(self, value: float) -> str:
        return f"{self._before}{self.number(value)}{self._after}"

    def number(self, value: float) -> str:
        """Return `value` as it is sent, or raise ValueError."""
        value = float(value) + 0.0  # Adding 0 turns -0 into 0.
        if not abs(value) < LARGEST_COST:
            raise ValueError(f"{value:g} is no setting")
        if self._format is None:
            # Not every instrument reads an exponent.
            return np.format_float_positional(value, _DIGITS, fractional=False, trim="-")
        return format(round(value) if self._format.endswith("d") else value, self._format)


class Query:
    """Asks for one number. `READ?[1]` sends `READ?`, and takes the second of several."""

    def __init__(self, text: str) -> None:
        self.text = check_fixed(text)
        self.index: int | None = None
        if selection := _SELECTION.fullmatch(self.text):
            self.text, self.index = check_text(selection[1]), int(selection[2])
