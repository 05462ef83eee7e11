"""The prefixes of units, so that a meter's change of range is no change of its reading."""

from __future__ import annotations

import re
from typing import NamedTuple

_PREFIXED = "W V A Hz s S m Ohm rad K J Pa bar F H T g G N C dB dBm deg".split()  # noqa: SIM905
# These take no prefix here, and look like a prefixed unit in some letter case.
_BASES = [*_PREFIXED, "Nm", "pH", "ft", "cc"]
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2}
_POWERS |= {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_MICRO = re.compile("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]")
_OMEGA = re.compile("[\N{OHM SIGN}\N{GREEK CAPITAL LETTER OMEGA}]", re.IGNORECASE)
_WAVEFORM = re.compile(r"(?<=[VA])(DC|AC|RMS|PP)$", re.IGNORECASE)
# Instruments that write only capitals mean milli by M, but for these.
_M_IN_CAPITALS = {"Hz": "M", "Ohm": "M", "Pa": "mM"}


class Unit(NamedTuple):
    """`base` times ten to the `power`. A unit that is not known is its own base."""

    base: str
    power: int = 0

    def is_like(self, other: Unit) -> bool:
        """Tell whether the two differ by a prefix at most. `S` may be seconds in capitals."""
        return self.base.upper() == other.base.upper()


def meanings(text: str) -> dict[str, Unit]:
    """Return each unit that `text` may stand for, by its proper symbol. Most have one."""
    text = _WAVEFORM.sub("", _OMEGA.sub("Ohm", _MICRO.sub("u", text)))
    is_caseless = text.isupper() and len(text) > 1
    found = ([] if is_caseless else _as_written(text)) or _in_any_case(text)
    return dict(found) or {text: Unit(text)}


def read_unit(text: str) -> Unit:
    """Read a unit that the user has given, or raise ValueError."""
    units = meanings(text)
    if len(units) > 1 and text not in _BASES:
        raise ValueError(f"{text} may be {' or '.join(units)}; letter case counts")
    return next(iter(units.values()))


def _as_written(text: str) -> list[tuple[str, Unit]]:
    prefix, base = text[:1], text[1:]
    found = [(text, Unit(text))] * (text in _BASES)
    if prefix in _POWERS and base in _PREFIXED:
        # Only pH is both.
        found.append((f"pico{base}" if found else text, Unit(base, _POWERS[prefix])))
    return found


def _in_any_case(text: str) -> list[tuple[str, Unit]]:
    found = [(base, Unit(base)) for base in _BASES if base.upper() == text.upper()]
    bases = [base for base in _PREFIXED if base.upper() == text[1:].upper()]
    for base in sorted(bases, key=lambda base: base != text[1:])[:1]:
        for prefix in _prefixes(text, base):
            symbol = "picoH" if prefix + base == "pH" else prefix + base
            found.append((symbol, Unit(base, _POWERS[prefix])))
    return found


def _prefixes(text: str, base: str) -> str:
    """Return the prefixes that the first letter may be, in a unit that is not spelt properly."""
    letter = text[0]
    if letter == "M":
        usual = "m" if text.isupper() else "mM" if len(base) == 1 else "M"
        return _M_IN_CAPITALS.get(base, usual)
    if text == "mhz":
        return "mM"
    is_caseless = text.isupper() or text.islower() or base == "Ohm"
    return next((p for p in (letter, letter.swapcase())[: 1 + is_caseless] if p in _POWERS), "")
