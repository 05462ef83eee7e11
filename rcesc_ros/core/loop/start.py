"""Where a search begins, and where `~/reset` takes it."""

from __future__ import annotations

from collections.abc import Sequence

from rcesc_ros.core.stepper import PastSample, Stepper


class Start:
    """Puts `stepper` at the first that there is of these.

    `saved`, the state file's point; `control.initial`; where the rig is read to stand; `learnt`,
    the best point in `history`; the middle of the bounds. `left_at` is an earlier run's last
    control.
    """

    def __init__(
        self,
        stepper: Stepper,
        saved: list[float] | None = None,
        left_at: list[float] | None = None,
        history: Sequence[PastSample] = (),
        learnt: list[float] | None = None,
    ) -> None:
        settings = stepper.settings
        self.stepper, self._history = stepper, history
        has_initial = "control.initial" in settings.given
        is_readable = bool(settings["feedback.topic"] or settings["control.node"])
        #: Where `~/reset` goes. None while only the middle of the bounds is on offer.
        self.home = list(settings["control.initial"]) if has_initial else None
        #: Whether the search is to begin wherever the rig stands when the loop takes it over.
        self.is_open = is_readable and not (saved or has_initial)
        #: Whether even a paused loop goes to the start.
        self.is_asked_for = has_initial and not saved
        #: Whether the search begins at the `control.initial` of the settings, given or not.
        self.is_at_initial = has_initial or not (is_readable or learnt or settings["start_paused"])
        #: Whether anything is known of which control is best.
        self.has_history = bool(saved or history)
        #: What a rig that cannot be read is taken to have, if anything.
        self.origin: list[float] | None = None
        if not is_readable:
            is_parked = saved or (settings["start_paused"] and not has_initial)
            safe = list(settings["control.safe"] or ()) if is_parked else None
            self.origin = left_at or safe or saved
        if point := saved or (None if has_initial or is_readable else learnt):
            stepper.reset(point)
        if history:
            stepper.recall(history)
        #: Where the search of a rig that cannot be read began.
        self.first_control = None if is_readable else stepper.control

    def take_over(self, position: list[float]) -> bool:
        """Note where the rig stands as the loop takes it over. Tell if the search begins there."""
        self.home = self.home or position
        was_open, self.is_open = self.is_open, False
        if was_open:
            self.stepper.reset(position)
            self.has_history = bool(self._history)
            if self._history:
                self.stepper.recall(self._history)
        return was_open

    def note_step(self) -> None:
        self._history, self.has_history = (), True

    def forget(self) -> None:
        self._history, self.has_history = (), False
