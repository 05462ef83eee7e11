"""Backs a method that cannot plan ahead away from a broken limit or a failed shot."""

from __future__ import annotations

import math
from collections.abc import Callable

_TRAIL_LENGTH = 64
# Samples to wait before a failed control is tried again. It grows with each failure.
_REST_GROWTH, _LONGEST_REST = 4, 4096
# Fewer failures in a row at a control that used to work are taken for chance.
_FAILURES_BY_CHANCE = 3


class Retreat:
    """Remembers the allowed controls, and says where to go while the search is blocked.

    The method is left out meanwhile. After a failed shot it goes on once that control works, and
    so sees an unbroken run. After a broken limit it stays out: it would only break it again.
    """

    def __init__(self) -> None:
        #: Allowed controls with their summed costs, oldest first, and sparser with age.
        self._trail: list[tuple[list[float], float]] = []
        #: The control that the method waits to hear of, while it is left out.
        self._awaited: list[float] | None = None
        self._cause = ""
        self._is_final = self._has_refuge = self._has_failed = False
        self._rest = self._next_rest = self._failures = 0
        self._leap = 1

    @property
    def is_blocked(self) -> bool:
        return self._awaited is not None

    @property
    def is_final(self) -> bool:
        """Whether a limit was broken, so that the method stays out."""
        return self._is_final

    @property
    def has_met_trouble(self) -> bool:
        return self._has_failed or self._is_final

    @property
    def goal(self) -> list[float]:
        """Where to head while blocked."""
        assert self._awaited is not None
        return self._trail[-1][0] if self._trail and self._rest else self._awaited

    @property
    def best(self) -> list[float] | None:
        """The best of the controls that were lately allowed, if any was."""
        if not self._trail:
            return None
        if self._is_final:
            # Those before the refuge are older news, from a plant that may have changed.
            return self._trail[-1][0]
        return min(self._trail[-_TRAIL_LENGTH // 2 :], key=lambda entry: entry[1])[0]

    @property
    def warning(self) -> str:
        if not self.is_blocked:
            return ""
        if not self._trail:
            return f"{self._cause} at the start, and only rcesc_auto can seek a way out; waiting"
        if not self._has_refuge:
            return f"{self._cause}, also at the earliest control that was allowed; waiting there"
        if self._is_final:
            return (
                f"{self._cause}; retreated to the last allowed control, and staying until a "
                "reset. Only rcesc_auto can seek along a limit"
            )
        return f"{self._cause}; retreated to the last control that worked, to try again later"

    def note_allowed(self, control: list[float], cost: float) -> bool:
        """Take a good reading, and tell whether it is for the method."""
        if self._awaited is not None:
            if control != self.goal:
                return False
            self._failures, self._leap, self._has_refuge = 0, 1, True
            if self._trail and self._rest:
                self._rest -= not self._is_final
                return False
            self._awaited = None
        trail = self._trail
        if trail and trail[-1][0] == control:
            trail.pop()
        trail.append((control, cost))
        if len(trail) > _TRAIL_LENGTH:
            del trail[1 : _TRAIL_LENGTH // 2 : 2]
        return True

    def note_broken(self, control: list[float], cause: str) -> None:
        """Take a reading that breaks a limit."""
        if not self._is_final:
            self._block(control)
            self._cause, self._rest, self._is_final = cause, 1, bool(self._trail)
        if self._trail and control == self.goal:
            self._go_further_back()

    def note_failed(self, control: list[float]) -> None:
        """Take a shot that gave no reading."""
        self._block(control)
        if not self._is_final:
            self._cause, self._has_failed = "a shot failed", True
        if not self._rest:
            self._rest = self._next_rest
            self._next_rest = min(_REST_GROWTH * self._rest, _LONGEST_REST)
        if self._trail and control == self.goal:
            self._failures += 1
            if self._failures >= _FAILURES_BY_CHANCE:
                self._go_further_back()

    def confine(self, clip: Callable[[list[float]], list[float]]) -> None:
        """Take up new bounds. A control that they move has yet to prove itself."""
        self._trail = [(clip(u), cost if clip(u) == u else math.inf) for u, cost in self._trail]
        if self._awaited is not None:
            self._awaited = clip(self._awaited)

    def _block(self, control: list[float]) -> None:
        if self._awaited is None:
            self._awaited, self._has_refuge = control, True
            self._rest, self._next_rest, self._failures = 0, 1, 0

    def _go_further_back(self) -> None:
        """Give up the refuge: a signal that lags was still on its way when it was allowed."""
        self._has_refuge = len(self._trail) > 1
        del self._trail[max(len(self._trail) - self._leap, 1) :]
        self._leap, self._failures = min(2 * self._leap, _TRAIL_LENGTH), 0
