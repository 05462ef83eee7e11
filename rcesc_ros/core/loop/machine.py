"""Takes the loop's events, finds its row in `table.py`, and starts what `actions.py` has for it."""

from __future__ import annotations

import math
from typing import Protocol

from rcesc_ros.core.costs import NoReading
from rcesc_ros.core.loop.actions import Actions
from rcesc_ros.core.loop.faults import Faults
from rcesc_ros.core.loop.mover import Mover, Outlet
from rcesc_ros.core.loop.operator import Operator
from rcesc_ros.core.loop.readings import Reading, Readings, Source
from rcesc_ros.core.loop.rig import Rig
from rcesc_ros.core.loop.start import Start
from rcesc_ros.core.loop.table import Act, Row, Watch, find_row
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.stepper import Stepper

# So many sample times without a step, and so many seconds, call for an explanation.
_HOLD_UP_STEPS, _HOLD_UP_SECONDS = 3, 2.0


class Surroundings(Outlet, Protocol):
    """What the loop acts on."""

    def stepped(self, reading: Reading) -> None:
        """Note that the method learnt from `reading`, and that its answer was sent."""

    def changed(self, is_new_state: bool) -> None:
        """Note that the state changed, or that the control did without a step."""


class Loop:
    """Runs a method against a rig. Call `set_clock` before each event, and `poll` often.

    With `control.node`, each control must be answered by `accept` or `refuse`. While
    `rig.awaits_parameters`, `read_back` must be given values that were read since it began.
    """

    def __init__(self, stepper: Stepper, surroundings: Surroundings, start: Start) -> None:
        settings = stepper.settings
        self.stepper, self.start, self._surroundings = stepper, start, surroundings
        self._timeline = timeline = Timeline(settings)
        self.rig: Rig = Rig(settings, start.origin)
        self.readings: Readings = Readings(settings, timeline)
        self.faults = Faults(self.rig, self.readings, timeline)
        self._mover = Mover(stepper, self.rig, self.readings, timeline, surroundings)
        self.shots = self._mover.shots
        self._actions: Actions = Actions(self, self._mover, timeline, self._on_step)
        self.operator: Operator = Operator(self, self._mover)
        self._per_message = settings["trigger"] == "message"

        self.is_paused: bool = settings["start_paused"]
        #: A move that an operator asked for. Neither a pause nor a silent cost holds it up.
        self.errand: bool = self.is_paused and start.is_asked_for
        #: True from a tick that found no fresh cost until the step that makes up for it.
        self.overdue = False
        self.steps = self.late_costs = self.overruns = 0
        self._ticked_at, self._entered_at = math.inf, 0.0
        self._row = find_row(self)
        self.state = self._row.state or stepper.state

    @property
    def time(self) -> float:
        return self._timeline.now

    @property
    def act(self) -> Act:
        return self._row.act

    @property
    def output(self) -> list[float]:
        """What the rig was last given or found at. Before that, what it is to be given."""
        return self.rig.origin or self.stepper.control

    @property
    def goal(self) -> list[float]:
        """The control that the method wants to hear of."""
        is_stopped = self.rig.safe and self.stepper.state == "diverged"
        return self.rig.safe if is_stopped else self.stepper.control

    @property
    def is_in_place(self) -> bool:
        return self.rig.has(self.goal)

    @property
    def fault(self) -> str:
        return self.faults.current

    @property
    def has_finished(self) -> bool:
        """A pause on the way to the best control is still a pause."""
        return self.stepper.has_finished and (self.is_in_place or not self.is_paused)

    @property
    def progress_at(self) -> float:
        """When the last step or move was made, or the present action began."""
        return max(self._mover.moved_at, self._entered_at)

    @property
    def is_held_up(self) -> bool:
        timeline = self._timeline
        patience = max(_HOLD_UP_STEPS * timeline.sample_time, _HOLD_UP_SECONDS)
        if self.shots.in_flight:
            patience = max(patience, timeline.longest_shot)
        return self.act in (Act.SEARCH, Act.TRAVEL) and self.time - self.progress_at > patience

    @property
    def acts_on_messages(self) -> bool:
        """Whether a `poll` right after a message may do more than the next one would."""
        return self._per_message or self.overdue or self._row.state is not None

    @property
    def rejected_samples(self) -> int:
        return sum(source.dropped for source in self.readings.sources) + self.stepper.ignored_costs

    @property
    def saturated(self) -> bool:
        return self.stepper.limits.touches_bound(self.output)

    # Time

    def set_clock(self, clock: int) -> None:
        """Take the clock's reading, in nanoseconds since the start."""
        seconds, watch = self._timeline.advance(clock), self._row.watch
        if watch is not Watch.NONE and self.rig.was_commanded:
            self.faults.pass_time(seconds, watch is Watch.ALL and self._expects_readings())

    def tick(self) -> None:
        """Act on the timer."""
        if self.time - self._ticked_at > 1.5 * self._timeline.sample_time:
            self.overruns += 1
        self._ticked_at, self.overdue = self.time, False
        if not self._review():
            self._act()

    def poll(self) -> None:
        """Act on the messages so far, and on the time that has passed, between ticks too."""
        self.shots.expire()
        self._review()
        if self._per_message:
            self._act()
        elif self.overdue and self._actions.can_step():
            self._actions.step()

    def repeat(self) -> None:
        self._mover.repeat()

    def close(self) -> list[float]:
        """Return the control to end with, which is empty if there is none."""
        return self.rig.safe if self.rig.was_read else []

    # The rig

    def connect(self, is_connected: bool) -> None:
        """Note that the control has gained its first receiver, or lost its last."""
        rig = self.rig
        rig.connect(is_connected)
        self.shots.clear()
        if self.stepper.has_finished and not (rig.takes_writes or self.is_paused):
            self.errand = True
        if is_connected and self.faults.current and rig.safe and not rig.takes_writes:
            self._mover.give(rig.safe)
        self.settle()

    def receive(self, source: Source, values: list[float], is_stale: bool = False) -> None:
        """Take one message's values. Stale ones only show that the source is alive."""
        try:
            sample = source.check(values)
        except ValueError as error:
            self.reject(source, error, is_stale)
            return
        if source.kind == "feedback":
            was_settled = self.rig.is_settled
            self._note_position(self.rig.measure(sample), was_settled)
        # A driver that is back may not have had the control yet. Shots are too dear to drop.
        is_stale = is_stale or (source.is_lost and not self._per_message)
        self.readings.add(source, sample, self._counts(source) and not is_stale)

    def reject(self, source: Source, error: ValueError, is_stale: bool = False) -> None:
        """Take a message without a usable reading."""
        counts = self._counts(source) and not is_stale
        self.readings.reject(source, str(error), isinstance(error, NoReading), counts)

    def accept(self) -> None:
        """Note that `control.node` accepted the last control."""
        if self.rig.is_writing:
            self.rig.note_accepted()
            self.readings.restart()
            self.settle()

    def refuse(self, problem: str, answered: bool) -> None:
        """Note that `control.node` did not take the last control, or cannot be read."""
        rig, faults = self.rig, self.faults
        if self.is_paused and not (self.errand or rig.is_writing):
            return
        faults.write_problem = problem
        if answered:
            self.shots.clear()
        rig.note_refused()
        if faults.current != "write_fault":
            faults.refusals += answered
            if self._mover.is_proposal and rig.origin and self.stepper.state != "diverged":
                self.stepper.relocate(rig.origin)
            self._begin_fault("write_fault")

    def read_back(self, values: list[float]) -> None:
        """Take the values of `control.parameters`."""
        rig, faults, wanted = self.rig, self.faults, self.output
        was_settled, is_denied = rig.is_settled, rig.contradicts(values)
        self._note_position(rig.read_back(values), was_settled)
        if is_denied:
            self.refuse(f"the node accepted {wanted}, but has {values}", answered=True)
        elif rig.is_ours and self._mover.is_proposal:
            faults.refusals = 0
        is_mended = (rig.is_ours and rig.is_delivered) or not rig.was_commanded
        if faults.current == "write_fault" and is_mended and not faults.needs_operator:
            faults.end()
        self.settle()

    # Between the states

    def retune(self) -> None:
        """Take up the stepper's settings after a live change."""
        for part in (self._timeline, self.readings, self.rig):
            part.retune(self.stepper.settings)
        self._ticked_at = math.inf

    def settle(self, has_moved: bool = False) -> None:
        """Move to the row that holds now, and say so."""
        while (row := find_row(self)) is not self._row:
            before, self._row = self._row, row
            if row.act is not before.act or row.watch is not before.watch:
                has_moved = self._enter(row) or has_moved
        is_idle = self.is_paused or self.stepper.has_finished or self.faults.needs_operator
        if is_idle and not (self.errand or self.rig.is_writing):
            self.rig.is_lent = True
        shown, self.state = self.state, self._row.state or self.stepper.state
        if has_moved or self.state != shown:
            self._surroundings.changed(self.state != shown)

    def _enter(self, row: Row) -> bool:
        """Begin the row's action, and tell whether that sent a control."""
        self._entered_at, self.overdue = self.time, False
        self._mover.forget_travel()
        if row.act is Act.SEARCH:
            self.readings.restart()
            if self.steps:
                self.stepper.interrupt()
        is_prompt = self.errand or not self.rig.has(self.output)
        return row.act is Act.TRAVEL and is_prompt and self._actions.travel()

    def _review(self) -> bool:
        """Begin or end a fault, and follow a moved bound. Tell whether that sent a control."""
        faults, stepper = self.faults, self.stepper
        fault = "" if self._row.watch is Watch.NONE else faults.detect()
        if fault and not faults.current:
            return self._begin_fault(fault)
        if faults.current:
            is_at_refuge = not faults.refuge or self.output == stepper.limits.clip(faults.refuge)
            if faults.is_over(is_at_refuge):
                refuge = faults.end()
                is_searching = stepper.state not in ("returning", "finished", "diverged")
                if refuge and is_searching and not self.errand:
                    stepper.relocate(refuge)
        has_moved = self._mover.confine()
        self.settle(has_moved)
        return has_moved

    def _begin_fault(self, fault: str) -> bool:
        rig = self.rig
        self.faults.begin(fault)
        if has_sent := bool(rig.safe and rig.was_commanded and rig.is_connected):
            self._mover.give(rig.safe)
        self.settle(has_moved=has_sent)
        return has_sent

    def _note_position(self, is_moved: bool, was_settled: bool) -> None:
        if is_moved and self.rig.is_lent and not self.errand:
            # Whoever set it meant it.
            self.start.is_open = self.stepper.state not in ("returning", "finished", "diverged")
        if self.rig.is_settled and not was_settled:
            self.readings.restart()

    def _counts(self, source: Source) -> bool:
        """Take a message, and tell whether it is about the control in force."""
        is_cost = source.kind == "cost"
        if is_cost:
            self.shots.answer()
        return self.rig.is_settled and self.shots.in_flight <= (0 if is_cost else 1)

    def _expects_readings(self) -> bool:
        if not self._per_message:
            return True
        is_incomplete = self.readings.has_cost or self.readings.has_rubbish
        is_asked = self.shots.in_flight or (self.act is Act.SEARCH and is_incomplete)
        return bool(is_asked) and not self.shots.is_draining

    def _act(self) -> None:
        act, actions = self.act, self._actions
        if act is Act.SEARCH:
            actions.search()
        elif act is Act.OBSERVE and self.is_in_place and actions.can_step():
            actions.step()
        else:
            moves = {
                Act.TRAVEL: actions.travel,
                Act.RETREAT: actions.retreat,
                Act.RETRY: actions.retry,
            }
            has_moved = act in moves and moves[act]()
            self.settle(has_moved)
            if not has_moved:
                self._mover.repeat()

    def _on_step(self, reading: Reading) -> None:
        self._surroundings.stepped(reading)
        self.settle()
