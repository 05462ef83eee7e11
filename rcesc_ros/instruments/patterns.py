"""The user's description of a reply that has its numbers in an unusual wrapping."""

from __future__ import annotations

import re

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
UNIT = r"(?![eE](?![A-Za-z]))(?:[^\W\d]|[%°])(?:[^\W\d]|[°/#])*"
_PLACE, _ANYTHING = "{}", "{*}"
# Each `{*}` multiplies the time that a reply can take not to fit.
_MOST_WILDCARDS, _LONGEST_REPLY = 2, 1000


class Pattern:
    """`{}` stands for a number and its unit, `{*}` for any text, and the rest for itself."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        parts = [part for part in re.split(r"(\{\*?\}|\s+)", self.text) if part]
        if _PLACE not in parts:
            raise ValueError(f"the pattern {text!r:.60} needs a {{}} where the number stands")
        if parts.count(_ANYTHING) > _MOST_WILDCARDS:
            raise ValueError(f"the pattern {text!r:.60} may have {{*}} twice at most")
        if _PLACE * 2 in self.text:
            raise ValueError(f"the pattern {text!r:.60} has nothing between two numbers")
        triples = zip(["", *parts], parts, [*parts[1:], ""])
        self._expression = re.compile("".join(_translate(*t) for t in triples), re.DOTALL)

    def numbers(self, reply: str) -> list[tuple[str, str]]:
        """Return the text of each number and of its unit, or nothing if `reply` does not fit."""
        match = len(reply) <= _LONGEST_REPLY and self._expression.fullmatch(reply)
        found = match.groups("") if match else ()
        return list(zip(found[::2], found[1::2]))


def _translate(before: str, part: str, after: str) -> str:
    if part == _ANYTHING:
        return ".*?"
    if part != _PLACE:
        return r"\s+" if part.isspace() else re.escape(part)
    # `{*}` must take no digit, sign or exponent of the number.
    start = r"(?<![-+.0-9])(?<![0-9.][eE])" if before == _ANYTHING else r"\s*"
    number = rf"{start}({NUMBER.pattern})"
    if after == _ANYTHING:
        # What follows may be a checksum, so it is no unit.
        return rf"{number}(?![.0-9]|[eE][-+]?[0-9])()"
    return rf"{number}(?:\s*({UNIT}))?"
