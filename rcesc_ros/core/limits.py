"""Bounds, rate limit and grid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rcesc_ros.core.grid import Grid
from rcesc_ros.parameters import SettingError


class Limits:
    """What the actuators allow: `low`, `high` and the largest change per step, `stride`.

    For an input on a grid, `low` and `high` are its outermost points and `stride` is whole steps.
    """

    def __init__(self, settings: Mapping[str, Any], origins: Sequence[float] | None = None) -> None:
        low, high = list(settings["control.min"]), list(settings["control.max"])
        stride = [rate * settings["sample_time"] for rate in settings["control.max_rate"]]
        #: The grids' spacing, 0 where there is none, and a point of each.
        self.step: tuple[float, ...] = settings["control.step"]
        self.origins = tuple(origins or (bound if bound > -math.inf else 0.0 for bound in low))
        self.grids = [Grid(at, step) if step else None for at, step in zip(self.origins, self.step)]
        self._gridded = [(index, grid) for index, grid in enumerate(self.grids) if grid]
        for index, grid in self._gridded:
            room = high[index] - low[index]
            if origins is None and room and not grid.whole_steps(room):
                problem = f"{grid.step:g} is more than the bounds are apart (input {index})"
                raise SettingError("control.step", problem)
            low[index], high[index] = _outermost(grid, low[index], high[index], index)
            stride[index] = _whole_stride(grid, stride[index], index)
        self.low, self.high, self.stride = tuple(low), tuple(high), tuple(stride)

    def clip(self, control: Iterable[float]) -> list[float]:
        """Return the nearest control within the bounds and on the grid."""
        inside = [
            min(max(value, low), high) for value, low, high in zip(control, self.low, self.high)
        ]
        for index, grid in self._gridded:
            inside[index] = self._bounded(index, grid.nearest(inside[index]))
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
        if self._gridded:
            return self._move_on_grid(list(previous), self.clip(wanted), strides)
        control = []
        for was, value, low, high, stride in zip(previous, wanted, self.low, self.high, strides):
            if value > was + stride:
                value = was + stride
            elif value < was - stride:
                value = was - stride
            control.append(low if value < low else high if value > high else value)
        return control

    def steps(self, start: Sequence[float], way: Iterable[Sequence[float]]) -> int:
        """Return how many moves lead from `start` through the controls of `way`, at most."""
        count = 0
        for goal in map(self.clip, way):
            gaps = [(abs(to - at), stride) for at, to, stride in zip(start, goal, self.stride)]
            # Rounding can leave a sliver for one more move.
            count += max(math.floor(gap / stride + 1e-9) + 1 if gap else 0 for gap, stride in gaps)
            start = goal
        return count

    def touches_bound(self, control: Iterable[float]) -> bool:
        """Tell whether any input that has room to move is at a bound."""
        for value, low, high in zip(control, self.low, self.high):
            if not low < value < high and low < high:
                return True
        return False

    def _move_on_grid(
        self, previous: list[float], control: list[float], strides: Sequence[float]
    ) -> list[float]:
        for index, (was, stride, grid) in enumerate(zip(previous, strides, self.grids)):
            if control[index] > was + stride:
                value = max(grid.at_most(was + stride), was) if grid else was + stride
            elif control[index] < was - stride:
                value = min(grid.at_least(was - stride), was) if grid else was - stride
            else:
                continue
            control[index] = self._bounded(index, value)
        return control

    def _bounded(self, index: int, value: float) -> float:
        return min(max(value, self.low[index]), self.high[index])


def _outermost(grid: Grid, low: float, high: float, index: int) -> tuple[float, float]:
    first, last = grid.at_least(low), grid.at_most(high)
    if first > last:
        raise SettingError(
            "control.min",
            f"no value from {low:g} to {high:g} is {grid.origin:g} plus a whole number of "
            f"control.step, {grid.step:g} (input {index})",
        )
    return min(max(first, low), high), max(min(last, high), low)


def _whole_stride(grid: Grid, stride: float, index: int) -> float:
    if whole := grid.whole_steps(stride):
        return whole
    raise SettingError(
        "control.step",
        f"{grid.step:g} is more than the {stride:g} that control.max_rate allows in a sample_time, "
        f"so input {index} could never move; raise one of the two",
    )
