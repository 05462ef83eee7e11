"""What the entries of `control.parameters` name."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from rcesc_ros.parameters import SettingError, check_ros_name

_TARGET = re.compile(r"(?:([^:]*):)?([^\[\]]+)(?:\[([0-9]{1,4})\])?")


class Target(NamedTuple):
    """A node's parameter, or one element of it."""

    node: str
    name: str
    element: int | None

    def __str__(self) -> str:
        return self.name if self.element is None else f"{self.name}[{self.element}]"


def read_targets(
    values: Mapping[str, Any], has_node: bool, known: Container[str] | None = None
) -> list[Target]:
    """Return what each entry names, or raise SettingError.

    ROS allows `:` and `[0]` in a parameter's name. So if the user gave `control.node`, as
    `has_node` says, an entry is first a whole name there. It is split only if it is not among
    that node's `known` names.
    """
    node, targets = values["control.node"], []
    split = [] if known is None else [t for t in ambiguous_entries(values) if t not in known]
    for text in values["control.parameters"] or ():
        is_whole = has_node and text.strip() and text not in split
        targets.append(Target(node, text, None) if is_whole else _parse(text, node))
    check_distinct(targets)
    return targets


def ambiguous_entries(values: Mapping[str, Any]) -> dict[str, Target]:
    """Return the entries that can be split, with what they name then."""
    entries = {}
    for text in values["control.parameters"] or ():
        with contextlib.suppress(SettingError):
            if (target := _parse(text, values["control.node"])).name != text:
                entries[text] = target
    return entries


def check_distinct(targets: list[Target]) -> None:
    for place, target in enumerate(targets):
        for other in targets[:place]:
            if other == target:
                raise SettingError("control.parameters", "names the same target twice")
            if other[:2] == target[:2] and None in (other.element, target.element):
                problem = f"takes {target.name} both for a number and for an array"
                raise SettingError("control.parameters", problem)


def _parse(text: str, default_node: str | None) -> Target:
    match = _TARGET.fullmatch(text)
    if not match or not match[2].strip():
        problem = f"{text!r:.80} is not a parameter such as kp, servo:kp or servo:gains[0]"
        raise SettingError("control.parameters", problem)
    node = default_node if match[1] is None else match[1].strip()
    if node is None:
        problem = f"must name the node that has control.parameters, or write NODE:{text}"
        raise SettingError("control.node", problem)
    check_ros_name("control.parameters", node)
    return Target(node, match[2].strip(), int(match[3]) if match[3] else None)
