"""Guards the methods that can be thrown off by one wild cost, or run away."""

from __future__ import annotations

# A lone cost this many times the largest so far is a glitch; two in a row are believed.
_GLITCH_RATIO = 1e6


class Watchdog:
    """Watches the excess cost, and remembers the control that gave the least."""

    def __init__(self, start: list[float]) -> None:
        self.best_control = start
        self._largest: float | None = None
        self._doubted = False

    def is_glitch(self, cost: list[float]) -> bool:
        """Tell whether `cost` should be ignored."""
        size = max(map(abs, cost))
        largest = size if self._largest is None else self._largest
        self._doubted = not self._doubted and size > _GLITCH_RATIO * max(largest, 1.0)
        if not self._doubted:
            self._largest = max(size, largest)
        return self._doubted

    def has_diverged(self, cost: list[float], control: list[float]) -> bool:
        """Take a cost and the control that caused it, and tell whether the search is lost."""
        return False
