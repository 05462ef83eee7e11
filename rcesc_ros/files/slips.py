"""Finds values that ROS reads without complaint, but not as their author meant them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

import yaml

_CURLY_QUOTES = tuple("\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb\u2039\u203a\u00b4`")
_LEADING_ZERO = re.compile(r"[-+]?0[0-7]{1,17}")
_WHOLE_PART, _DECIMALS = re.compile(r"[-+]?[0-9]+"), re.compile(r"[0-9]+([eE][-+]?[0-9]+)?")


def slips_in(node: yaml.Node) -> list[str]:
    """Return the doubts about a scalar or a flat list: one of each kind at most."""
    items: list[Any] = node.value if isinstance(node, yaml.SequenceNode) else [node]
    plain = [item.value for item in items if not item.style]
    kinds = _decimal_commas(items), _octals(plain), _curly_quotes([item.value for item in items])
    return [doubt for kind in kinds for doubt in itertools.islice(kind, 1)]


def _decimal_commas(items: list[yaml.Node]) -> Iterator[str]:
    """A list that has a space after some commas, but none between two runs of digits."""
    pairs = list(itertools.pairwise(items))
    tight = [
        (left.value, right.value)
        for left, right in pairs
        if (left.end_mark.line, left.end_mark.column + 1)
        == (right.start_mark.line, right.start_mark.column)
    ]
    for whole, decimals in tight:
        # No list of numbers is written [0,05], with spaces or without.
        is_odd = len(tight) < len(pairs) or re.match("0[0-9]", decimals)
        if is_odd and _WHOLE_PART.fullmatch(whole) and _DECIMALS.fullmatch(decimals):
            yield (
                f"ROS reads {whole},{decimals} as two values, so this list has {len(items)}; "
                "decimals take a point, and thousands no mark"
            )


def _octals(texts: list[str]) -> Iterator[str]:
    for text in texts:
        if _LEADING_ZERO.fullmatch(text) and int(text, 8) != int(text):
            yield f"ROS reads {text} as the octal for {int(text, 8)}; leave out the leading zero"


def _curly_quotes(texts: list[str]) -> Iterator[str]:
    for text in texts:
        if text.startswith(_CURLY_QUOTES) or (
            text.endswith(_CURLY_QUOTES) and text.count(text[-1]) == 1 and "/" in text
        ):
            yield f"the quotes in {text:.60} become part of the text; type straight ones"
