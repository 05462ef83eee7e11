"""The values that an input with a `control.step` can take."""

from __future__ import annotations

import math
from fractions import Fraction

# The share of a step that rounding in the user's own arithmetic may account for.
_SLACK = 1e-9
# So many steps from the origin, floats are no finer than the grid.
_FARTHEST = 2.0**53


def _as_typed(number: float) -> Fraction:
    """Return the fraction that `number` stands for: a tenth for 0.1, a third for 1 / 3."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(number))


class Grid:
    """`origin` plus whole numbers of `step`, in exact arithmetic: three steps of 0.1 are 0.3."""

    def __init__(self, origin: float, step: float) -> None:
        self.origin, self.step = origin, step
        exact_origin, exact_step = _as_typed(origin), _as_typed(step)
        self._denominator = math.lcm(exact_origin.denominator, exact_step.denominator)
        self._origin = int(exact_origin * self._denominator)
        self._step = int(exact_step * self._denominator)

    def nearest(self, value: float) -> float:
        return self._point_below(value, 0.5)

    def at_most(self, value: float) -> float:
        return self._point_below(value, _SLACK)

    def at_least(self, value: float) -> float:
        return self._point_below(value, 1 - _SLACK)

    def whole_steps(self, length: float) -> float:
        """Return the longest move from one point to another that is within `length`."""
        steps = length / self.step + _SLACK
        return math.floor(steps) * self._step / self._denominator if steps < _FARTHEST else length

    def _point_below(self, value: float, lead: float) -> float:
        """Return the last point up to `lead` steps above `value`."""
        steps = (value - self.origin) / self.step
        if not abs(steps) < _FARTHEST or abs(value) + self.step == math.inf:
            return value
        whole = round(steps)
        # Far from zero, a float's own rounding is more than the slack.
        if abs(self._point(whole) - value) > 2 * math.ulp(value):
            whole += math.floor(steps - whole + lead)
        return self._point(whole)

    def _point(self, steps: int) -> float:
        return (self._origin + steps * self._step) / self._denominator
