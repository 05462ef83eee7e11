"""The text that is sent to an instrument. It is the user's own, but for one finite number."""

from __future__ import annotations

import decimal
import re

import numpy as np

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.instruments.patterns import Pattern

_PLACE = re.compile(r"\{(?::(\+?(?:0\d{1,2})?(?:(?:\.\d{1,2})?[feEgG]|d)))?\}")
_SELECTION = re.compile(r"(.*?)\s*\[(\d{1,3}|:)\]")
_ARROW = re.compile(r"\s+->\s+")
_EXACT = decimal.Context(prec=200)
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

    @property
    def rounds(self) -> bool:
        """Whether it has a format of its own. Without one, 14 digits are sent."""
        return self._format is not None

    @property
    def decimals(self) -> int | None:
        """The digits after the point, if that is the same for every number."""
        kind = (self._format or "g")[-1]
        return {"d": 0, "f": self._precision}.get(kind)

    @property
    def _precision(self) -> int:
        return int((self._format or f".{_DIGITS}g")[:-1].partition(".")[2] or 6)

    def around(self, value: float) -> tuple[float, float]:
        """Return the numbers next below and above `value` that it can send, or `value` twice."""
        exact = decimal.Decimal(repr(float(value)))
        digits = max(self._precision + (self._format or "").lower().endswith("e"), 1)
        below, above = (
            decimal.Context(digits, side).plus(exact)
            if self.decimals is None
            else exact.quantize(decimal.Decimal(10) ** -self.decimals, side, _EXACT)
            for side in (decimal.ROUND_FLOOR, decimal.ROUND_CEILING)
        )
        return float(below), float(above)


class Put(Command):
    """Sets one input that is an EPICS variable. Its text is the name, a space and the number."""

    def __init__(self, variable: str) -> None:
        self.variable = check_variable(variable)
        self._before, self._format, self._after = f"{self.variable} ", None, ""


def check_variable(text: str) -> str:
    """Return the name of an EPICS variable, or raise ValueError."""
    name = check_text(text)
    if " " in name or _PLACE.search(name) or name.endswith("?"):
        raise ValueError(f"{text!r:.60} must be a process variable's name, and nothing else")
    if "://" in name:
        raise ValueError(f"{text!r:.60} names a protocol; only Channel Access is spoken")
    return name


class Query:
    """Asks for one number. `READ?[1]` sends `READ?`, and takes the second of several.

    `READ?[:]` takes them all, and `R0 -> R{}` has a pattern of its own.
    """

    def __init__(self, text: str) -> None:
        text, *pattern = _ARROW.split(text, maxsplit=1)
        self.patterns = [Pattern(each) for each in pattern]
        self.text = check_fixed(text)
        self.index: int | None = None
        self.takes_all = False
        if selection := _SELECTION.fullmatch(self.text):
            self.text, self.takes_all = check_text(selection[1]), selection[2] == ":"
            self.index = None if self.takes_all else int(selection[2])
