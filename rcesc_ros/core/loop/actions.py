"""What the loop does to the control in each row of its table."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from rcesc_ros.core.loop.mover import Mover
from rcesc_ros.core.loop.readings import Reading
from rcesc_ros.core.loop.table import Act
from rcesc_ros.core.loop.timeline import Timeline

if TYPE_CHECKING:
    from rcesc_ros.core.loop.machine import Loop

# The way back from control.safe, or from where the rig was found, takes at least this many steps.
_RETURN_STEPS = 10


class Actions:
    def __init__(
        self, loop: Loop, mover: Mover, timeline: Timeline, on_step: Callable[[Reading], None]
    ) -> None:
        self._loop, self._mover, self._timeline, self._on_step = loop, mover, timeline, on_step
        self._stepper, self._rig, self._readings = loop.stepper, loop.rig, loop.readings
        self._faults, self._shots = loop.faults, mover.shots
        self._per_message = loop.stepper.settings["trigger"] == "message"

    def search(self) -> None:
        """Make a step, or else ask again for what it lacks."""
        loop = self._loop
        if self._per_message:
            if self.can_step():
                self.step()
            elif self._shots.is_lost or self._is_shot_wasted():
                self._mover.fire_again()
            return
        # A control that was sent between ticks has not had its time yet.
        is_early = loop.time - loop.progress_at < self._timeline.sample_time / 2
        is_early = is_early and not self._mover.is_proposal
        if self.can_step() and not is_early:
            self.step()
        else:
            loop.late_costs += loop.steps > 0 and not is_early
            loop.overdue = not is_early
            self._mover.repeat()

    def can_step(self) -> bool:
        is_free = self._rig.is_known and not self._rig.astray and not self._shots.in_flight
        return is_free and self._readings.missing is None

    def _is_shot_wasted(self) -> bool:
        """Tell whether the last shot has been answered, and another is needed for a step."""
        return not (self._shots.in_flight or self._rig.astray) and self._readings.needs_another_shot

    def step(self) -> None:
        """Give the method the reading, and the rig its answer."""
        loop = self._loop
        stepper, held, mover = self._stepper, loop.output, self._mover
        reading = self._readings.take(self._rig.in_force)
        if reading.cost:
            quiet = loop.time - (self._readings.cost.heard_at or 0.0)
            if held == stepper.limits.clip(held):
                self._faults.trail.note_cost(held, quiet > (loop.time - loop.progress_at) / 2)
            stepper.advance(reading.cost, mover.share, reading.position, reading.signals)
        else:
            stepper.fail(mover.share, reading.position)
        loop.overdue = False
        if loop.act is Act.SEARCH:
            mover.give(loop.goal, is_proposal=True)
        else:
            self._readings.restart()
            mover.repeat()
        loop.start.note_step()
        loop.steps += 1
        self._on_step(reading)

    def travel(self) -> bool:
        """Make the next move to the method's control, if it is time. Tell whether one was made."""
        loop = self._loop
        rig, stepper, mover = self._rig, self._stepper, self._mover
        if loop.goal is rig.safe:
            mover.give(rig.safe)
            return True
        if not rig.is_known or rig.astray:
            return False
        if not self._shots.may_fire(is_urgent=loop.errand):
            if self._shots.is_lost:
                mover.fire_again()
            return False
        if rig.origin and not rig.is_ours:
            loop.start.take_over(rig.origin)
        if loop.is_in_place and stepper.state == "returning":
            stepper.finish()
        steps = 1 if loop.errand else _RETURN_STEPS
        has_moved = not loop.is_in_place and mover.move_towards(loop.goal, steps)
        if loop.is_in_place and stepper.state != "returning":
            loop.errand = False
        return has_moved

    def retreat(self) -> bool:
        """Head for control.safe or the refuge. Tell whether a move was made."""
        loop = self._loop
        rig, faults, mover = self._rig, self._faults, self._mover
        if rig.safe:
            # An operator's own gains are left alone.
            is_ours = not (rig.takes_writes and rig.is_lent)
            if rig.is_connected and is_ours and not (rig.has(rig.safe) or rig.is_writing):
                mover.give(rig.safe)
                return True
        elif rig.is_known and rig.is_ours and not loop.is_paused:
            faults.choose_refuge()
            goal = faults.refuge and self._stepper.limits.clip(faults.refuge)
            is_due = goal != rig.origin and self._shots.may_fire(is_urgent=True)
            if goal and is_due and mover.move_towards(goal, 1):
                faults.allow_time()
                return True
        if self._shots.is_retry_due and not (loop.is_paused or faults.needs_operator):
            mover.fire_again()
        return False

    def retry(self) -> bool:
        """See if `control.node` takes writes again. Tell whether one was sent."""
        loop = self._loop
        rig = self._rig
        is_due = not self._per_message or self._mover.share == 1
        is_left_alone = loop.is_paused or self._faults.needs_operator
        if is_left_alone or not (is_due and rig.is_known and rig.was_commanded):
            return False
        if rig.safe:
            self._mover.give(rig.safe)
            return True
        inside = self._stepper.limits.clip(loop.output)
        return self._mover.move_towards(inside, 1)
