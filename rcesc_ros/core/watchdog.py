"""Guards the methods that one wild cost can throw off, or that can run away."""

from __future__ import annotations

import math

# A lone cost this many times the largest so far is a glitch; two in a row are believed.
_GLITCH_RATIO = 1e6
# Searches that recover overshoot the cost of standing still some tenfold, so allow far more.
_RUNAWAY_RATIO, _RUNAWAY_STEPS = 100.0, 3
# Stuck: at a bound and clearly worse than standing still, this many steps more often than not.
_STUCK_RATIO, _STUCK_STEPS = 0.5, 50
# A move below this share of the largest one explains no change in the cost.
_STILL_SHARE = 0.01
# Nor does an ordinary move explain a change this many times the recent ones.
_JUMP_RATIO = 20.0
_RECENT_DECAY = 0.95


class Watchdog:
    """Compares the excess cost with what it would be had the control stayed at the start.

    That baseline is the first cost plus the changes that no move explains, so that a plant which
    gets worse by itself is not blamed on the method.
    """

    def __init__(self, start: list[float]) -> None:
        #: Where to retreat to: the control with the least cost so far.
        self.best_control = self._control = start
        self._best_cost = math.inf
        self._largest_cost: float | None = None
        self._doubted = False
        self._cost: float | None = None
        self._first_cost = self._plant_change = 0.0
        self._largest_move = self._recent_move = self._recent_change = 0.0
        self._runaway_steps = 0
        self._stuck_steps = 0.0

    def is_glitch(self, cost: list[float]) -> bool:
        """Tell whether `cost` should be ignored."""
        size = math.hypot(*cost)
        largest = self._largest_cost or max(size, 1.0)
        self._doubted = not self._doubted and size > _GLITCH_RATIO * largest
        if not self._doubted:
            self._largest_cost = size if size > largest else largest
        return self._doubted

    def rebase(self, cost: float, control: list[float]) -> None:
        """Take a control that is being held, and its summed cost, as the new start.

        The baseline does not fall below the first cost, which shows what size costs have.
        """
        if self._cost is not None:
            self._plant_change = max(cost - self._first_cost, 0.0)
            self._cost = self._best_cost = cost
            self._control = self.best_control = control

    def has_diverged(self, cost: float, control: list[float], at_bound: bool) -> bool:
        """Take the summed cost and the control that caused it; tell whether the search is lost."""
        if cost < self._best_cost:
            self._best_cost, self.best_control = cost, control
        self._attribute_change(cost, control)
        baseline = self._first_cost + max(self._plant_change, 0.0)
        harm = (cost - baseline) / max(abs(baseline), 1.0)
        self._runaway_steps = self._runaway_steps + 1 if harm > _RUNAWAY_RATIO else 0
        if at_bound and harm > _STUCK_RATIO:
            self._stuck_steps += 1
        elif self._stuck_steps > 0:
            # Forgiving slowly also catches a control that bangs from bound to bound.
            self._stuck_steps -= 0.25
        return self._runaway_steps >= _RUNAWAY_STEPS or self._stuck_steps >= _STUCK_STEPS

    def _attribute_change(self, cost: float, control: list[float]) -> None:
        if self._cost is None:
            self._first_cost = self._cost = cost
        change, move = cost - self._cost, math.dist(control, self._control)
        self._cost, self._control = cost, control
        size = abs(change)
        if move <= _STILL_SHARE * self._largest_move or (
            move <= 2 * self._recent_move and size > _JUMP_RATIO * self._recent_change
        ):
            self._plant_change += change
        if move > self._largest_move:
            self._largest_move = move
        self._recent_move = max(move, _RECENT_DECAY * self._recent_move)
        self._recent_change = max(size, _RECENT_DECAY * self._recent_change)
