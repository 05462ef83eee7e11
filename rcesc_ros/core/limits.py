"""Bounds, rate limit, grid and rules."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rcesc_ros.core.grid import Grid
from rcesc_ros.core.rules import Box, Rule, Rules
from rcesc_ros.parameters import SettingError

# Floats cannot tell so many steps between the bounds apart, so every float is on such a grid.
_FINEST_GRID = 2.0**52
# A move round a rule must gain this share of a straight one. Less would never arrive.
_LEAST_PROGRESS = 1e-3


class Limits:
    """What the actuators allow: `low`, `high`, the largest change per step, `stride`, and `rules`.

    For an input on a grid, `low` and `high` are its outermost points and `stride` is whole steps.
    `clip` returns only allowed controls, and so do `move` and `approach` from an allowed one.
    """

    def __init__(
        self,
        settings: Mapping[str, Any],
        origins: Sequence[float] | None = None,
        rules: Iterable[Rule] = (),
    ) -> None:
        low, high = list(settings["control.min"]), list(settings["control.max"])
        stride = [rate * settings["sample_time"] for rate in settings["control.max_rate"]]
        #: The grids' spacing, 0 where there is none, and a point of each.
        self.step = tuple(map(_usable_step, settings["control.step"], low, high))
        self.origins = tuple(origins or (bound if bound > -math.inf else 0.0 for bound in low))
        self.grids = [Grid(at, step) if step else None for at, step in zip(self.origins, self.step)]
        self._gridded = [(index, grid) for index, grid in enumerate(self.grids) if grid]
        for index, grid in self._gridded:
            room = high[index] - low[index]
            if origins is None and room and not grid.whole_steps(room):
                problem = f"{grid.step:g} is more than the bounds are apart (input {index})"
                raise SettingError("control.step", problem)
            low[index], high[index] = _outermost(grid, low[index], high[index], index)
            stride[index] = _whole_stride(grid, stride[index], index, "max_rate")
        self.low, self.high, self.stride = tuple(low), tuple(high), tuple(stride)
        #: `control.safe`, or empty; and the largest change per step on the way to it.
        self.safe = list(settings["control.safe"] or ())
        rates = settings["control.safe_rate"] or (math.inf,) * len(low)
        safe_stride = [rate * settings["sample_time"] for rate in rates]
        for index, grid in self._gridded:
            safe_stride[index] = _whole_stride(grid, safe_stride[index], index, "safe_rate")
        self.safe_stride = tuple(safe_stride)
        self.has_rate, self.has_safe_rate = min(stride) < math.inf, min(safe_stride) < math.inf
        self.rules = Rules(rules)
        spans = [top - bottom for bottom, top in zip(low, high)]
        sizes = [max(abs(value), 1.0) for value in settings["control.initial"]]
        #: Each input's range, or else the size of its start.
        self.scale = [span if 0 < span < math.inf else size for span, size in zip(spans, sizes)]
        self._box = Box(low, high, self.grids, self.scale)
        #: What `clip` gives where it finds nothing nearer.
        self._allowed: list[float] = []
        self._allowed = self.clip(settings["control.initial"])
        if not self._allowed:
            problem = "no setting within the bounds was found that keeps them all"
            raise SettingError("control.rules", f"{problem}; if there is one, start there")

    def clip(self, control: Iterable[float]) -> list[float]:
        """Return the nearest control that is within the bounds, on the grid and allowed."""
        inside = [
            min(max(value, low), high) for value, low, high in zip(control, self.low, self.high)
        ]
        for index, grid in self._gridded:
            inside[index] = min(max(grid.nearest(inside[index]), self.low[index]), self.high[index])
        if self.rules and self.rules.broken(inside):
            return self.rules.nearest(inside, self._box) or self._allowed
        return inside

    def move(
        self,
        previous: Iterable[float],
        wanted: Iterable[float],
        share: float = 1.0,
        saved: Sequence[float] = (),
    ) -> list[float]:
        """Return the control nearest to `wanted` that may follow `previous`.

        `share` is the part of a sample time that has passed since `previous`. `saved` adds to it,
        input by input.
        """
        strides = self.stride
        if share < 1:
            shares = [min(share + more, 1.0) for more in saved or [0.0] * len(strides)]
            strides = tuple(s * part if s < math.inf else s for s, part in zip(strides, shares))
        if self._gridded or self.rules:
            return self.approach(list(previous), self.clip(wanted), strides)
        control = []
        for was, value, low, high, stride in zip(previous, wanted, self.low, self.high, strides):
            if value > was + stride:
                value = was + stride
            elif value < was - stride:
                value = was - stride
            control.append(low if value < low else high if value > high else value)
        return control

    def approach(
        self, origin: Sequence[float], goal: Sequence[float], strides: Sequence[float]
    ) -> list[float]:
        """Return the next control from `origin` to `goal`, either of which may be out of bounds.

        With rules it heads straight for `goal`, and round a rule that lies in the way. It stays
        at `origin` if it finds no way round.
        """
        least, most = self._reach(origin, goal, strides)
        control = list(map(_between, goal, least, most))
        if not self.rules or control == list(goal):
            return control
        gaps = [(to - at, now - at) for at, to, now in zip(origin, goal, control) if to != at]
        share = min(move / gap for gap, move in gaps)
        straight = [at + share * (to - at) for at, to in zip(origin, goal)]
        rounded = [grid.nearest(u) if grid else u for u, grid in zip(straight, self.grids)]
        control = list(map(_between, rounded, least, most))
        if not self.rules.broken(control):
            return control
        box = self._box._replace(low=least, high=most)
        distance = box.distance(origin, goal)
        if self.rules.broken(origin):
            return self.rules.nearest(straight, box) or control
        for aim, is_wide, least_gain in ((straight, False, 0.5), (goal, True, _LEAST_PROGRESS)):
            found = self.rules.nearest(aim, box, is_wide)
            if found and box.distance(found, goal) < (1 - least_gain * share) * distance:
                return found
        return list(origin)

    def ramp(
        self, origin: Sequence[float], goal: Sequence[float], strides: Sequence[float], share: float
    ) -> list[float]:
        """As `approach`, after a share of a sample time. On a grid it waits for a whole one."""
        if share < 1 and any(strides[index] < math.inf for index, _ in self._gridded):
            return list(origin)
        return self.approach(origin, goal, [s * share if s < math.inf else s for s in strides])

    def towards_safe(self, origin: Sequence[float], share: float = 1.0) -> list[float]:
        """Return `control.safe`, or the next control on the ramp to it."""
        return self.ramp(origin, self.safe, self.safe_stride, share)

    def steps(self, start: Sequence[float], way: Iterable[Sequence[float]]) -> int:
        """Return how many moves lead from `start` through the controls of `way`, at most."""
        count = 0
        for goal in map(self.clip, way):
            while self.rules and (after := self.approach(start, goal, self.stride)) != start:
                start, count = after, count + 1
            if not self.rules:
                gaps = [(abs(to - at), stride) for at, to, stride in zip(start, goal, self.stride)]
                # Rounding can leave a sliver for one more move.
                count += max(math.floor(gap / s + 1e-9) + 1 if gap else 0 for gap, s in gaps)
                start = goal
        return count

    def touches_bound(self, control: Iterable[float]) -> bool:
        """Tell whether any input that has room to move is at a bound."""
        for value, low, high in zip(control, self.low, self.high):
            if not low < value < high and low < high:
                return True
        return False

    def is_whole(self, index: int) -> bool:
        """Tell whether an input takes only whole numbers."""
        return bool(self.step[index]) and not (self.step[index] % 1 or self.origins[index] % 1)

    def _reach(
        self, origin: Sequence[float], goal: Sequence[float], strides: Sequence[float]
    ) -> tuple[list[float], list[float]]:
        """Return the least and the greatest value that each input may take next."""
        least, most = [], []
        for was, to, stride, low, high, grid in zip(
            origin, goal, strides, self.low, self.high, self.grids
        ):
            down, up = was - stride, was + stride
            if grid:
                # A goal that is off the grid, as control.safe may be, is reached all the same.
                down = min(grid.at_least(down), to if down <= to else was, was)
                up = max(grid.at_most(up), to if up >= to else was, was)
            least.append(max(down, min(low, was, to)))
            most.append(min(up, max(high, was, to)))
        return least, most


def _between(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


def _usable_step(step: float, low: float, high: float) -> float:
    return 0.0 if step * _FINEST_GRID < high - low < math.inf else step


def _outermost(grid: Grid, low: float, high: float, index: int) -> tuple[float, float]:
    first, last = grid.at_least(low), grid.at_most(high)
    if first > last:
        raise SettingError(
            "control.min",
            f"no value from {low:g} to {high:g} is {grid.origin:g} plus a whole number of "
            f"control.step, {grid.step:g} (input {index})",
        )
    return min(max(first, low), high), max(min(last, high), low)


def _whole_stride(grid: Grid, stride: float, index: int, rate: str) -> float:
    if whole := grid.whole_steps(stride):
        return whole
    raise SettingError(
        "control.step",
        f"{grid.step:g} is more than the {stride:g} that control.{rate} allows in a sample_time, "
        f"so input {index} could never move; raise one of the two",
    )
