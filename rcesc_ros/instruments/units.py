"""The prefixes of units, so that a meter's change of range is no change of its reading."""

from __future__ import annotations

import re
from typing import NamedTuple

_BASES = "W V A Hz s m Ohm rad K J Pa bar F H T g N C dB dBm deg"
_BY_CAPITALS = {base.upper(): base for base in _BASES.split()} | {
    "\N{GREEK CAPITAL LETTER OMEGA}": "Ohm"
}
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "g": 9, "t": 12}
_MICRO = re.compile("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]")
_WAVEFORM = re.compile(r"(?<=[VA])(DC|AC|RMS|PP)$", re.IGNORECASE)


class Unit(NamedTuple):
    """`base` times ten to the `power`. A unit that is not known is its own base."""

    base: str
    power: int = 0


def read_unit(text: str) -> Unit:
    text = _WAVEFORM.sub("", _MICRO.sub("u", text.replace("\N{OHM SIGN}", "Ohm")))
    if text.upper() in _BY_CAPITALS:
        return Unit(_BY_CAPITALS[text.upper()])
    prefix, base = text[:1], _BY_CAPITALS.get(text[1:].upper())
    if base is None or prefix.lower() not in _POWERS:
        return Unit(text)
    # Instruments that write only capitals mean milli by M, but for MHZ and MOHM.
    is_mega = prefix == "M" and (base in ("Hz", "Ohm") or not text.isupper())
    return Unit(base, 6 if is_mega else _POWERS[prefix.lower()])
