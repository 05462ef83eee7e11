"""Finds the number in a reply. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.patterns import NUMBER, UNIT, Pattern
from rcesc_ros.instruments.units import Unit, meanings, read_unit

_HEADER = r"(?:[\w:.]+\s*=\s*|[:*]?[A-Za-z][\w:. ]*?(?::\s*|\s+)|[A-Za-z]{2,}(?=[-+]))?"
_NO_VALUE = r"[-+]?(?:nan|n?inf(?:inity)?|over(?:load|flow|range)?|ovld|ovf|ol)"
_FIELD = re.compile(
    rf"{_HEADER}(?:(?P<number>{NUMBER.pattern})\s*(?P<unit>{UNIT})?|{_NO_VALUE})", re.IGNORECASE
)
# Only a header may be passed over, or a damaged number would move the others up.
_HIDES_A_NUMBER = re.compile(r"^[^A-Za-z]*\d|^[-+.]|\d\.\d|[-+=\s]\d")
_LABEL = re.compile(r"\w+:")
_COMPLAINT = re.compile(
    r"\berr|invalid|unknown|undefined|illegal|fail|\bfault|(?<![a-z])nak(?![a-z])", re.IGNORECASE
)
_ZERO = r"[-+]?(?:0x0+|0+\.?0*(?:e[-+]?\d+)?)(?![\d.]|x[\da-f])"
_NO_ERROR = re.compile(
    rf"\W*(?:{_ZERO}|no err|ok\b|[a-z][a-z:_?]*[\s:=]*{_ZERO}(?:\W*$|\W+no err|[,\t]\D*$))",
    re.IGNORECASE,
)
_LONGEST_FIELD = 100


class ReplyError(ValueError):
    """A reply that holds no reading. The message goes on from "the reply"."""


def is_complaint(reply: str, expected: str = "") -> bool:
    """Tell whether `reply` speaks of an error. The header of an error signal is `expected`."""
    return any(word.lower() not in expected.lower() for word in _COMPLAINT.findall(reply))


def is_no_error(reply: str, query: str) -> bool:
    """Tell whether the reply to an `error_query` has a code of zero, however that is spelt."""
    return any(map(_NO_ERROR.match, (reply, reply.removeprefix(query.rstrip("?")))))


def find_numbers(reply: str, query: Query, patterns: Sequence[Pattern]) -> list[tuple[str, str]]:
    """Return the text of each number and of its unit. A word such as OVLD gives an empty one."""
    for pattern in patterns:
        numbers = pattern.numbers(reply)
        if numbers and not is_complaint(reply, query.text + pattern.text):
            return numbers
    if is_complaint(reply, query.text) or re.match(r'[-+]?\d+\s*,\s*"', reply):
        raise ReplyError("is an error message")
    fields = [field.strip(' \t"[]') for field in re.split("[,;]", reply)]
    found = [_read_field(field, query.text.replace("?", "")) for field in fields]
    if not any(found):
        raise ReplyError("has no number")
    # An index that counted the fields must not come to mean another number.
    if len(fields) > 1 and any(len(n) > 1 and "\t" not in f for n, f in zip(found, fields)):
        raise ReplyError("has several numbers between two commas; describe it in `pattern`")
    return [number for each in found for number in each]


def _read_field(field: str, echo: str) -> list[tuple[str, str]]:
    if NUMBER.fullmatch(field):
        return [(field, "")]
    rest = field.removeprefix(f"{echo} ").lstrip()
    field = rest if _match(rest) or _read_words(rest) else field
    if len(numbers := _read_words(field)) > 1:
        return numbers
    # Some instruments repeat the query with nothing between it and the number.
    if match := _match(field) or _match(field.removeprefix(echo)):
        return [(match["number"] or "", match["unit"] or "")]
    if _HIDES_A_NUMBER.search(field) and not re.fullmatch(r"[A-Z]-\d+", field):
        raise ReplyError(f"has {field!r:.30}, which is not a number; see `pattern`")
    return []


def _match(text: str) -> re.Match[str] | None:
    return _FIELD.fullmatch(text) if len(text) <= _LONGEST_FIELD else None


def _read_words(field: str) -> list[tuple[str, str]]:
    """Return the numbers that stand between spaces or tabs, as in `X 1.5 Y 0.9`."""
    words = re.sub(r"\s*=\s*", "=", field).split()
    matches = [_match(word) for word in words]
    if sum(map(bool, matches)) < 2 and not any(map(_HIDES_A_NUMBER.search, words[:-1])):
        return []
    numbers = []
    for place, (word, match) in enumerate(zip(words, matches)):
        if match:
            after, beyond = [*words, ""][place + 1], [*matches, None, None][place + 2]
            # In a list that begins with a word, a word before a bare number is that number's.
            is_label = not matches[0] and beyond and beyond.start("number") == 0
            is_unit = re.fullmatch(UNIT, after) and not (is_label or _match(after))
            numbers.append((match["number"] or "", match["unit"] or (after if is_unit else "")))
        elif _HIDES_A_NUMBER.search(word) and not _LABEL.fullmatch(word):
            raise ReplyError(f"has {word!r:.30}, which is not a number; see `pattern`")
    return numbers


class Reader:
    """Reads the replies to one query in one unit: `unit`, or else the one without a prefix.

    A read-back must be in its command's unit, which cannot be guessed from a reply in mm. Other
    replies are converted to the one of `units` that they are like.
    """

    #: Whether a state of an EPICS variable is wanted by its name, and not its number.
    wants_words = False

    def __init__(
        self,
        query: Query,
        unit: str | None = None,
        is_read_back: bool = False,
        patterns: Sequence[Pattern] = (),
        units: Sequence[str] = (),
    ) -> None:
        self.query, self.is_read_back = query, is_read_back
        self._patterns = [*query.patterns, *patterns]
        self._offered = [read_unit(text) for text in units]
        self._unit = read_unit(unit) if unit else None
        self._refuses_prefix = is_read_back and not unit

    def read(self, reply: str) -> float:
        return self.values(reply)[0]

    def values(self, reply: str) -> list[float]:
        """Return the one number, or all for `[:]`. NaN where the instrument says it has none."""
        query = self.query
        numbers = find_numbers(reply, query, self._patterns)
        if query.index is None and len(numbers) > 1 and not query.takes_all:
            hint = ", or turn off a decimal comma" * bool(re.fullmatch(r"[^,.]*\d,\d[^,.]*", reply))
            raise ReplyError(f"has {len(numbers)} numbers; choose one, as in {query.text}[0]{hint}")
        if (query.index or 0) >= len(numbers):
            raise ReplyError(f"has no number [{query.index}]; they count from 0")
        chosen = numbers if query.takes_all else [numbers[query.index or 0]]
        return [self._convert(float(number or math.nan), unit) for number, unit in chosen]

    def _convert(self, value: float, text: str) -> float:
        # SCPI writes 9.9e37 for infinity, and 9.91e37 for NaN.
        if not abs(value) < LARGEST_COST:
            return math.nan
        if not text:
            return value
        unit = self._meaning_of(text)
        if unit.power and self._refuses_prefix:
            raise ReplyError("has a prefixed unit; say in `unit` which unit `set` takes")
        self._unit = self._unit or next(filter(unit.is_like, self._offered), Unit(unit.base))
        if not unit.is_like(self._unit):
            raise ReplyError(f"is in {unit.base}, and not in {self._unit.base}")
        power = unit.power - self._unit.power
        return float(value * 10**power if power >= 0 else value / 10**-power)

    def _meaning_of(self, text: str) -> Unit:
        units = meanings(text)
        known = [self._unit] if self._unit else self._offered
        possible = list(units.values())
        for fits in (Unit.is_like, Unit.__eq__):
            possible = [u for u in possible if any(fits(u, k) for k in known)] or possible
        if len(possible) > 1:
            raise ReplyError(f"is in {text}, which may be {' or '.join(units)}; say so in `unit`")
        return possible[0]
