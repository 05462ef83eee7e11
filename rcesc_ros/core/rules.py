"""Rules between inputs, which are known in advance, and the nearest control that keeps them."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcesc_ros.core.grid import Grid
from rcesc_ros.formula import FormulaError, Inequality, Name, evaluate, parse_inequalities, parts
from rcesc_ros.parameters import SettingError

Array = NDArray[np.float64]

MAX_RULES = 64
# On a grid, 0.1 + 0.2 <= 0.3 is meant to hold. This share of a side is taken for rounding.
_GRID_SLACK = 1e-12
# How far inside a rule to aim, in units of distance, each tried if rounding undid the one before.
_MARGINS = (1e-12, 1e-9, 1e-6)
_DIFFERENCE_STEP = 1e-6
_SCATTERED_POINTS = 1024
_MOST_CORNERS = 1024
_UNIT = re.compile(r"\s*\([^()]*\)$")


class Rule(NamedTuple):
    #: What to call it in messages.
    text: str
    #: Takes controls of shape (points, inputs). Returns (points,) or (points, parts).
    excess: Callable[[Array], Array]


class Box(NamedTuple):
    """Where a control may be. `grids` has None for an input that takes any value."""

    low: Sequence[float]
    high: Sequence[float]
    grids: Sequence[Grid | None]
    #: Each input's unit of distance.
    scale: Sequence[float]

    def distance(self, a: Sequence[float], b: Sequence[float]) -> float:
        return math.hypot(*((u - v) / unit for u, v, unit in zip(a, b, self.scale)))


class Rules(tuple[Rule, ...]):
    """All the rules. It is false if there are none."""

    def excess(self, controls: ArrayLike) -> Array:
        """Map (..., inputs) to (..., rules). At most 0 is allowed, and undefined is infinite."""
        points = np.asarray(controls, dtype=float)
        rows = points.reshape(-1, points.shape[-1])
        excess = np.column_stack([rows[:, :0], *(rule.excess(rows) for rule in self)])
        excess[np.isnan(excess)] = np.inf
        return excess.reshape(*points.shape[:-1], excess.shape[1])

    def broken(self, control: Sequence[float]) -> str:
        """Return the text of the first rule that `control` breaks, or ''."""
        for rule in self:
            if not (rule.excess(np.array([control], dtype=float)) <= 0).all():
                return rule.text
        return ""

    def nearest(self, goal: Sequence[float], box: Box, is_wide: bool = False) -> list[float] | None:
        """Return an allowed control in `box` near to `goal`, or None if none is found.

        The search is local, and then from scattered points if that fails or `is_wide`.
        """
        wanted = np.array(goal)
        low, high = np.array(box.low), np.array(box.high)
        span = np.minimum(high - low, 2 * np.array(box.scale))
        start = np.clip(wanted, low, high)
        found = self._descend(wanted, start, box)
        if is_wide or not found:
            shares = np.random.default_rng(0).random((_SCATTERED_POINTS, len(wanted)))
            points = np.clip(start - span / 2, low, high - span) + span * shares
            harm = np.maximum(self.excess(points), 0).sum(axis=1)
            distance = np.linalg.norm((points - wanted) / box.scale, axis=1)
            best = np.clip(points[np.lexsort([distance, harm])[0]], low, high)
            found += self._descend(wanted, best, box) + self._corners(best, box)
        return min(found, key=lambda u: box.distance(u, goal), default=None)

    def _descend(self, goal: Array, start: Array, box: Box) -> list[list[float]]:
        """Return allowed controls beside the local projection of `goal`."""
        is_gridded = np.array([grid is not None for grid in box.grids])
        for margin in _MARGINS:
            point = self._project(goal, start, box, margin)
            found = self._corners(point, box)
            if not found and is_gridded.any() and not is_gridded.all():
                # The inputs that take any value make up for the rounding of the others.
                point = self._round(point, box)
                low, high = np.where(is_gridded, point, [box.low, box.high])
                fixed = box._replace(low=low, high=high)
                found = self._corners(self._project(goal, point, fixed, margin), box)
            if found:
                return found
        return []

    def _project(self, goal: Array, start: Array, box: Box, margin: float) -> Array:
        """Minimise the scaled distance to `goal`, subject to the box and excess <= -margin."""
        from scipy.optimize import minimize

        scale = np.array(box.scale)
        steps, target = _DIFFERENCE_STEP * np.eye(len(goal)), (goal - start) / scale

        def excess(z: Array) -> Array:
            return np.clip(self.excess(start + scale * z), -1e100, 1e100)

        def slopes(z: Array) -> Array:
            return (excess(z + steps) - excess(z - steps)).T / (2 * _DIFFERENCE_STEP)

        origin = np.zeros(len(goal))
        # Each rule has its own unit, so it is divided by its slope.
        units = np.linalg.norm(slopes(origin), axis=1)
        units[units == 0] = 1.0
        room = {
            "type": "ineq",
            "fun": lambda z: -excess(z) / units - margin,
            "jac": lambda z: -slopes(z) / units[:, None],
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            solution = minimize(
                lambda z: (np.sum((z - target) ** 2) / 2, z - target),
                origin,
                jac=True,
                method="SLSQP",
                bounds=list(zip((box.low - start) / scale, (box.high - start) / scale)),
                constraints=room,
                options={"ftol": margin / 10, "maxiter": 50},
            )
        point: Array = np.clip(start + scale * np.nan_to_num(solution.x), box.low, box.high)
        return point

    def _corners(self, point: Array, box: Box) -> list[list[float]]:
        """Return the allowed ones of the grid's points around `point`."""
        below, above = (self._round(point, box, side) for side in (Grid.at_most, Grid.at_least))
        (free,) = np.nonzero(below != above)
        if 2 ** len(free) <= _MOST_CORNERS:
            choices = np.array(list(itertools.product([False, True], repeat=len(free))), dtype=bool)
        else:
            # Each row has its own odds, so that all down and all up are among them.
            odds = np.linspace(0, 1, _MOST_CORNERS)[:, None]
            choices = np.random.default_rng(0).random((_MOST_CORNERS, len(free))) < odds
        corners = np.tile(below, (len(choices), 1))
        corners[:, free] = np.where(choices, above[free], below[free])
        allowed: list[list[float]] = corners[(self.excess(corners) <= 0).all(axis=1)].tolist()
        return allowed

    @staticmethod
    def _round(point: Array, box: Box, side: Callable[..., float] = Grid.nearest) -> Array:
        values = [side(grid, u) if grid else u for u, grid in zip(point.tolist(), box.grids)]
        rounded: Array = np.clip(values, box.low, box.high)
        return rounded


def read_rules(texts: Sequence[str], names: Sequence[str], steps: Sequence[float]) -> list[Rule]:
    """Return the rules of `control.rules`, or raise SettingError.

    An input goes by its name, by that without a unit in brackets, or by `x[0]`, `x[1]`, ...
    """
    if len(texts) > MAX_RULES:
        raise SettingError("control.rules", f"has {len(texts)} rules; the limit is {MAX_RULES}")
    columns = {name: index for index, name in enumerate(names)}
    bare = [_UNIT.sub("", name) for name in names]
    for index, name in enumerate(bare):
        if name and bare.count(name) == 1:
            columns.setdefault(name, index)
    for index in range(len(names)):
        columns.setdefault(f"x[{index}]", index)
    rules = []
    for text in texts:
        try:
            inequalities = parse_inequalities(text, columns)
            rules += [Rule(text, _Excess(each, columns, steps)) for each in inequalities]
        except FormulaError as error:
            raise SettingError("control.rules", f"{text!r:.80}: {error}") from None
    return rules


class _Excess:
    """How far the lesser side of an inequality is above the greater one."""

    def __init__(
        self, inequality: Inequality, columns: dict[str, int], steps: Sequence[float]
    ) -> None:
        names = [p for side in inequality[:2] for p in parts(side) if isinstance(p, Name)]
        if not names:
            raise FormulaError("names no input")
        if indexed := [name.name for name in names if name.index is not None]:
            raise FormulaError(f"{indexed[0]} is one number, and takes no index")
        self._inequality = inequality
        self._columns = {name.name: columns[name.name] for name in names}
        self._slack = _GRID_SLACK * all(steps[index] for index in self._columns.values())

    def __call__(self, controls: Array) -> Array:
        values = {name: controls[:, index] for name, index in self._columns.items()}
        lesser, greater = (evaluate(side, values) for side in self._inequality[:2])
        with np.errstate(all="ignore"):
            slack = self._slack and self._slack * np.maximum(abs(lesser), abs(greater))
            if self._inequality.is_strict:
                return lesser - greater + slack + np.finfo(float).tiny
            return lesser - greater - slack
