"""What a method's model says of one control, in numbers and in words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Section(NamedTuple):
    """The cost along one input, with the others kept as they are."""

    values: NDArray[np.float64]
    #: Three rows: the model's cost at each value, and the two edges of its 95 % band.
    costs: NDArray[np.float64]
    #: The readings that lie near this line: the input's value in each, and its cost.
    read_values: NDArray[np.float64]
    read_costs: NDArray[np.float64]


class Findings(NamedTuple):
    control: list[float]
    #: The cost that is expected there, and its standard error.
    expected: float
    error: float
    #: The gain that may be left, and the gain that is not worth more samples.
    remaining: float
    tolerance: float
    #: The loss that matters, and how far each input may move alone before it costs that much.
    margin: float
    widths: list[float]
    #: The inputs that would do better beyond a bound.
    at_bounds: list[int]
    #: The limited signals that keep the cost from being better, by number.
    on_limits: list[int]
    is_on_a_rule: bool
    #: Pairs of inputs that make up for each other. The sign is that of their joint move.
    couplings: list[tuple[int, int, int]]
    #: None for an input that has no room to move.
    sections: list[Section | None]
    #: Whether the readings are too few, or too alike, to tell the inputs' effects apart.
    is_early: bool = False

    def scaled(self, gain: float, offset: float) -> Findings:
        """Return these findings for the cost `gain * cost + offset`."""
        sizes = ("error", "remaining", "tolerance", "margin")
        sections = [
            one
            and one._replace(
                costs=gain * one.costs + offset, read_costs=gain * one.read_costs + offset
            )
            for one in self.sections
        ]
        scaled: Any = {name: abs(gain) * getattr(self, name) for name in sizes}
        return self._replace(expected=gain * self.expected + offset, sections=sections, **scaled)

    def in_units_of(self, settings: Mapping[str, Any]) -> Findings | None:
        """Turn the excess cost into the rig's. A sum with several weights has no such units."""
        scale, *others = set(settings["cost.scale"])
        found = self.scaled(-scale if settings["maximize"] else scale, sum(settings["cost.target"]))
        return found if math.isfinite(found.expected + found.error) and not others else None

    def remarks(self, names: Sequence[str], signal_names: Sequence[str]) -> list[str]:
        """Say what is notable of the inputs and the limits."""
        idle = [
            name
            for name, width, section in zip(names, self.widths, self.sections)
            if section and width == math.inf
        ]
        caveat = ", but it is too early to tell" * self.is_early
        remarks = [f"no effect seen of {', '.join(idle)}{caveat}"] * bool(idle)
        remarks += [f"{names[index]} is at its bound" for index in self.at_bounds]
        remarks += [f"{signal_names[index]} is on a limit" for index in self.on_limits]
        remarks += ["the setting is on a limit of control.rules"] * self.is_on_a_rule
        for first, second, sign in self.couplings:
            way = "together" if sign > 0 else "in opposite ways"
            remarks.append(f"{names[first]} and {names[second]} are coupled, and best move {way}")
        return remarks

    def advice(self, is_holding: bool) -> str:
        """Say whether more samples are worth it."""
        if is_holding:
            return "more samples are not worth it"
        if self.remaining == math.inf:
            return "more samples are needed to tell what is left to gain"
        if self.remaining > self.tolerance:
            return f"more samples are worth it, as {self.remaining:.2g} may be left to gain"
        return "little seems left to gain, but more samples are needed to confirm that"
