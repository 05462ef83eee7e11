"""The controls that lately gave a cost, and the trips to ones that did not."""

from __future__ import annotations

from collections import deque

# A lagging rig may go blind a few controls after the one that is to blame.
_LENGTH = 3
# After this many trips in a row, only an operator restarts the search.
_MOST_TRIPS = 3
# Trips are forgiven after this many costs from where the last one ended, or from anywhere.
_COSTS_FROM_THERE, _COSTS_FROM_ANYWHERE = 2, 200


class Trail:
    """Tells a place where the rig fails from a rig that fails now and then."""

    def __init__(self) -> None:
        self.trips = 0
        self._controls: deque[list[float]] = deque(maxlen=_LENGTH)
        self._last_move: tuple[list[float], list[float]] = ([], [])
        self._costs = self._costs_from_there = 0
        self._was_early = False

    @property
    def refuge(self) -> list[float] | None:
        return self._controls[-1] if self._controls else None

    @property
    def is_exhausted(self) -> bool:
        return self.trips >= _MOST_TRIPS

    def note_cost(self, control: list[float], is_early: bool) -> None:
        """Note a step. `is_early` says that the sensor fell quiet soon after the move."""
        # Unless that is its habit, such a cost may have been on its way from the control before.
        is_doubtful, self._was_early = is_early and not self._was_early, is_early
        if control != self.refuge and not (is_doubtful and self._controls):
            self._controls.append(control)
        if self.trips and not is_doubtful:
            self._costs += 1
            moves = zip(control, *self._last_move)
            self._costs_from_there += all((u - end) * (end - was) >= 0 for u, was, end in moves)
            if self._costs_from_there >= _COSTS_FROM_THERE or self._costs >= _COSTS_FROM_ANYWHERE:
                self.trips = 0

    def note_trip(self, control: list[float]) -> None:
        if self.trips and not self._costs:
            self.give_up_refuge()
        self.trips += 1
        self._last_move = (self.refuge or control, control)
        self._costs = self._costs_from_there = 0

    def give_up_refuge(self) -> None:
        if len(self._controls) > 1:
            self._controls.pop()
