"""What an operator can ask of the loop: its services, and live changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rcesc_ros.core.loop.mover import Mover

if TYPE_CHECKING:
    from rcesc_ros.core.loop.machine import Loop


class Operator:
    def __init__(self, loop: Loop, mover: Mover) -> None:
        self._loop, self._mover = loop, mover
        self._stepper, self._rig, self._readings = loop.stepper, loop.rig, loop.readings
        self._faults = loop.faults

    def pause(self) -> None:
        loop = self._loop
        loop.is_paused, loop.errand = True, False
        loop.settle()

    def resume(self) -> None:
        loop = self._loop
        if loop.is_paused:
            loop.errand = loop.errand or self._stepper.state in ("returning", "finished")
            for source in self._readings.sources:
                source.silence = 0.0
        loop.is_paused = False
        self._take_back()
        loop.settle()

    def seek(self) -> None:
        """Forget what was learnt, and search again from here."""
        loop = self._loop
        is_away = self._rig.is_ours and loop.output != self._stepper.control
        is_stopped = self._rig.is_at_safe and self._stepper.state == "diverged"
        self._forget(self._stepper.estimate if is_away or is_stopped else loop.output)
        loop.start.is_open = not self._rig.is_ours and self._rig.is_readable
        loop.errand = False
        loop.settle()

    def reset(self) -> None:
        """Forget what was learnt, and go back to the start."""
        loop = self._loop
        home = loop.start.home
        self._forget(home)
        loop.start.is_open = home is None and self._rig.is_readable
        # Nobody has asked for the middle of the bounds while the loop has only been paused.
        self._begin_errand(bool(home or loop.steps or not loop.is_paused))

    def finish(self) -> None:
        """End the search at the best control known, or raise ValueError if none is."""
        loop = self._loop
        if not loop.start.has_history:
            raise ValueError("no cost has been measured yet, so no setting is the best")
        loop.start.is_open = loop.is_paused = False
        self._stepper.finish(0.0)
        self._take_back()
        self._begin_errand(True)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Apply live changes, or raise ValueError and change nothing."""
        loop = self._loop
        rig, stepper, mover = self._rig, self._stepper, self._mover
        was_inside = stepper.limits.clip(loop.output) == loop.output
        stepper.update(changes)
        loop.retune()
        mover.forget_travel()
        is_in_our_hands = rig.has(loop.output) and not (rig.is_lent and rig.takes_writes)
        if was_inside and is_in_our_hands and not rig.is_at_safe:
            mover.is_confining = stepper.limits.clip(loop.output) != loop.output
        loop.settle(has_moved=mover.confine())

    def _take_back(self) -> None:
        self._faults.pardon()
        if self._rig.is_lent:
            self._rig.doubt()

    def _forget(self, start: list[float] | None) -> None:
        self._stepper.reset(start)
        self._loop.start.forget()
        self._faults.forget_trail()
        self._readings.restart()
        self._mover.forget_travel()
        self._mover.is_proposal = False
        self._take_back()

    def _begin_errand(self, is_wanted: bool) -> None:
        loop = self._loop
        if self._faults.current == "stalled":
            self._rig.lose_track()
        if self._faults.current != "write_fault":
            self._faults.end()
            self._readings.forgive()
        loop.errand, self._mover.is_proposal = is_wanted, False
        self._mover.forget_travel()
        loop.settle()
