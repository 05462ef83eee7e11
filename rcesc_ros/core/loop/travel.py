"""Moves that teach the method nothing: to the start, and back from a fault."""

from __future__ import annotations

import math

from rcesc_ros.core.stepper import Stepper

# A share of a value that is too small to be split into moves.
_ROUNDING = 1e-9


class Travel:
    """The way from `origin` to `goal`, in at least `steps` moves."""

    def __init__(self, origin: list[float], goal: list[float], steps: int) -> None:
        self.goal = goal
        self._lengths = [abs(g - u) / steps for g, u in zip(goal, origin)]

    def next(self, stepper: Stepper, origin: list[float], share: float) -> list[float]:
        """Return the next control. It is outside the bounds only if the rate limit keeps it so."""
        limits, wanted = stepper.limits, []
        if share < 1 and any(step and s < math.inf for step, s in zip(limits.step, limits.stride)):
            return origin
        for goal, was, length, step in zip(self.goal, origin, self._lengths, limits.step):
            length = max(length, step)
            is_near = (
                abs(goal - was) <= 1.001 * length or length < _ROUNDING * abs(was) or not length
            )
            wanted.append(goal if is_near else was + math.copysign(length, goal - was))
        if limits.rules:
            reach = [
                min(share * s, abs(w - u) or s) for s, w, u in zip(limits.stride, wanted, origin)
            ]
            return limits.approach(origin, self.goal, reach) if share else origin
        control = stepper.move(origin, wanted, share)
        for index, (was, grid) in enumerate(zip(origin, limits.grids)):
            stride = limits.stride[index]
            reach = stride * share if stride < math.inf else stride
            if was + reach < limits.low[index]:
                control[index] = max(grid.at_most(was + reach), was) if grid else was + reach
            elif was - reach > limits.high[index]:
                control[index] = min(grid.at_least(was - reach), was) if grid else was - reach
        return control
