"""Finds the number in a reply. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re

from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.instruments.commands import Query
from rcesc_ros.instruments.units import Unit, read_unit

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_HEADER = r"(?:[\w:.]+\s*=\s*|[:*]?[A-Za-z][\w:. ]*?(?::\s*|\s+)|[A-Za-z]{2,}(?=[-+]))?"
_UNIT = r"(?![eE](?![A-Za-z]))(?:[^\W\d]|[%°])(?:[^\W\d]|[°/#])*"
_NO_VALUE = r"[-+]?(?:nan|n?inf(?:inity)?|over(?:load|flow|range)?|ovld|ovf|ol)"
_FIELD = re.compile(
    rf"{_HEADER}(?:(?P<number>{NUMBER.pattern})\s*(?P<unit>{_UNIT})?|{_NO_VALUE})", re.IGNORECASE
)
_COMPLAINT = re.compile(r"\berr|invalid|unknown|undefined|illegal|fail|\bfault", re.IGNORECASE)
_LONGEST_FIELD = 100


class ReplyError(ValueError):
    """A reply that holds no reading. The message goes on from "the reply"."""


def read_reply(reply: str, query: Query) -> tuple[float, Unit]:
    """Return the number and its unit. It is NaN where the instrument says that it has none."""
    complaint = _COMPLAINT.search(reply)
    # The header of an error signal is no complaint.
    is_complaint = complaint and complaint[0].lower() not in query.text.lower()
    if is_complaint or re.match(r'[-+]?\d+\s*,\s*"', reply):
        raise ReplyError("is an error message")
    fields = [field.strip(' \t"[]') for field in re.split("[,;]", reply)]
    found = [_read_field(field, query) for field in fields]
    # Only a header may be passed over, or a damaged number would move the others up.
    for field, reading in zip(fields, found):
        if reading is None and re.match(r"[-+.\d]", field):
            raise ReplyError(f"has {field!r:.30}, which is not a number")
    readings = [reading for reading in found if reading]
    if not readings:
        raise ReplyError("has no number")
    if query.index is None and len(readings) > 1:
        raise ReplyError(
            f"has {len(readings)} numbers; choose one, as in {query.text}[0], or turn off a "
            "decimal comma"
        )
    if (query.index or 0) >= len(readings):
        raise ReplyError(f"has no number [{query.index}]; they count from 0")
    return readings[query.index or 0]


def _read_field(field: str, query: Query) -> tuple[float, Unit] | None:
    if len(field) > _LONGEST_FIELD:
        return None
    # Some instruments repeat the query with nothing between it and the number.
    match = _FIELD.fullmatch(field) or _FIELD.fullmatch(field.removeprefix(query.text.rstrip("?")))
    if match is None:
        return None
    value = float(match["number"] or math.nan)
    # SCPI writes 9.9e37 for infinity, and 9.91e37 for NaN.
    return value if abs(value) < LARGEST_COST else math.nan, read_unit(match["unit"] or "")


class Reader:
    """Reads the replies to one query in one unit: `unit`, or else the one without a prefix.

    A read-back must be in its command's unit, which cannot be guessed from a reply in mm.
    """

    def __init__(self, query: Query, unit: str | None = None, is_read_back: bool = False) -> None:
        self.query = query
        self._unit = read_unit(unit) if unit else None
        self._refuses_prefix = is_read_back and not unit

    def read(self, reply: str) -> float:
        value, unit = read_reply(reply, self.query)
        if math.isnan(value) or not unit.base:
            return value
        if unit.power and self._refuses_prefix:
            raise ReplyError("has a prefixed unit; say in `unit` which unit `set` takes")
        self._unit = self._unit or Unit(unit.base)
        if unit.base != self._unit.base:
            raise ReplyError(f"is in {unit.base}, and not in {self._unit.base}")
        power = unit.power - self._unit.power
        return float(value * 10**power if power >= 0 else value / 10**-power)
