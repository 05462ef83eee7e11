"""Takes the events of the clock and the rig, and does what its row of `table.py` says."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

from rcesc_ros.core.costs import NoReading
from rcesc_ros.core.loop.ending import Result, Tally
from rcesc_ros.core.loop.faults import Faults
from rcesc_ros.core.loop.mover import Mover
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.loop.readings import Readings, Source
from rcesc_ros.core.loop.rig import Rig
from rcesc_ros.core.loop.route import Route
from rcesc_ros.core.loop.start import Start
from rcesc_ros.core.loop.table import Act, Row, Silence, find_row
from rcesc_ros.core.loop.thinker import Inline, Outlook, Thinker
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.readings import Reading

# So many sample times without a step, and so many seconds, call for an explanation.
_HOLD_UP_STEPS, _HOLD_UP_SECONDS = 3, 2.0
# A rig that is still on its way gets so many times the patience.
_SLOW_ARRIVAL = 10


class Step(NamedTuple):
    """One reading, and the control that it belongs to."""

    time: float
    control: list[float]
    reading: Reading
    #: The search as it was under that control.
    before: Outlook
    #: Whether the search asked for it. Else it came on the way, in a pause or after the end.
    is_of_search: bool


class Observer:
    """What shows or keeps a run. Each method may do nothing."""

    def sent(self, control: list[float]) -> None:
        """Note that a control went out, perhaps once more."""

    def stepped(self, step: Step) -> None:
        """Note a reading. The search has learnt from it, and its answer is yet to be sent."""

    def changed(self, is_new_state: bool) -> None:
        """Note that the state changed, or that the control did without a step."""

    def finished(self, result: Result) -> None:
        """Note the answer of a search that has ended."""


class Loop:
    """Runs a method against a rig. All calls must come from one thread.

    Call `poll` often, and `tick` each sample time if `cadence.IS_TIMED`. `clock` gives the
    nanoseconds since the start, and `executor` runs the steps of the search.
    """

    def __init__(
        self,
        start: Start,
        rig: Rig,
        clock: Callable[[], int],
        executor: Executor | None = None,
        observers: Sequence[Observer] = (),
    ) -> None:
        self.start, self.rig, self._clock, self.observers = start, rig, clock, list(observers)
        #: Only its settings and limits may be read while `thinker.is_busy`.
        self.stepper = stepper = start.stepper
        settings = stepper.settings
        self._timeline = timeline = Timeline(settings)
        self.cadence = cadence = rig.cadence(timeline)
        self.position = position = rig.POSITION(settings, timeline, start.origin)
        self.readings = readings = Readings(settings, timeline, cadence.SIGNAL_DELAY)
        self.faults = Faults(position, readings, timeline, lambda: stepper.limits.safe)
        self.thinker = Thinker(stepper, executor or Inline())
        self.tally = Tally(settings, cadence)
        self.mover = Mover(stepper, rig, position, cadence, readings, timeline, self._on_send)

        self.route = Route(start, self.thinker, self.mover, position, cadence, self.faults)
        #: The answer, once the search has ended and the rig has been read at its best control.
        self.result: Result | None = None
        self.steps = self.late_costs = self.overruns = 0
        #: The reading that the search is thinking about, and when its control was sent.
        self._step: Step | None = None
        self._step_began_at = 0.0
        self._ticked_at, self._entered_at = math.inf, 0.0
        self._row = find_row(self)
        self.state = self._row.state or stepper.state
        rig.open(self)

    @property
    def time(self) -> float:
        return self._timeline.now

    @property
    def act(self) -> Act:
        return self._row.act

    @property
    def outlook(self) -> Outlook:
        return self.thinker.outlook

    @property
    def output(self) -> list[float]:
        """What the rig was last given or found at. Before that, what it is to be given."""
        return self.position.origin or self.outlook.control

    @property
    def best(self) -> list[float]:
        """The one best setting: that of the result, the state file and the log."""
        return self.outlook.way[-1]

    @property
    def fault(self) -> str:
        return self.faults.current

    @property
    def has_finished(self) -> bool:
        """A pause on the way to the best control is still a pause."""
        return self.outlook.state == "finished" and (
            self.route.is_in_place or not self.route.is_paused
        )

    @property
    def progress_at(self) -> float:
        """When the last step or move was made, or the present action began."""
        return max(self.mover.moved_at, self._entered_at)

    @property
    def is_held_up(self) -> bool:
        timeline = self._timeline
        patience = max(_HOLD_UP_STEPS * timeline.sample_time, _HOLD_UP_SECONDS)
        if self.cadence.in_flight:
            patience = max(patience, timeline.longest_shot)
        since = min(self.progress_at, self.mover.held_back_since)
        return self.act in (Act.SEARCH, Act.TRAVEL) and self.time - since > patience

    @property
    def is_out_of_patience(self) -> bool:
        """Whether a last reading or move has been waited for long enough."""
        timeline = self._timeline
        patience = timeline.timeout if self.cadence.in_flight else timeline.longest_shot
        patience = max(patience, _HOLD_UP_STEPS * timeline.sample_time)
        return self.time - self.progress_at > patience * (
            _SLOW_ARRIVAL if self.position.astray else 1
        )

    @property
    def acts_on_messages(self) -> bool:
        """Whether a `poll` right after a message may do more than the next one would."""
        return not self.cadence.IS_TIMED or self.cadence.is_overdue or self._row.state is not None

    @property
    def is_saturated(self) -> bool:
        return self.stepper.limits.touches_bound(self.output)

    @property
    def rejected_samples(self) -> int:
        return sum(source.dropped for source in self.readings.sources) + self.stepper.ignored_costs

    # The clock

    def tick(self) -> None:
        """Act on the timer."""
        self.catch_up()
        if self.time - self._ticked_at > 1.5 * self._timeline.sample_time:
            self.overruns += 1
        self._ticked_at, self.cadence.is_overdue = self.time, False
        if not self._review():
            self._act()

    def poll(self) -> None:
        """Act on the readings so far, on the search's answer and on the time that has passed."""
        self.catch_up()
        self.cadence.expire()
        self._review()
        if not self.cadence.IS_TIMED or (self.cadence.is_overdue and self._can_step()):
            self._act()

    def repeat(self) -> None:
        self.mover.repeat()

    # The rig

    def connect(self, is_connected: bool) -> None:
        """Note that the control has gained its first receiver, or lost its last."""
        self.catch_up()
        self.position.connect(is_connected)
        self.cadence.clear()
        # Another node's parameters are read first, and left alone if the search has ended.
        if not self.position.awaits_parameters:
            self.route.is_ordered |= self.outlook.state == "finished" and not self.route.is_paused
            if is_connected and self.fault and self.stepper.limits.safe:
                self.mover.move_to_safe()
        self.settle()

    def receive(
        self, source: Source, values: list[float], is_stale: bool = False, age: float = 0.0
    ) -> None:
        """Take one message's values, measured `age` seconds ago.

        Stale ones only show that the source is alive.
        """
        try:
            sample = source.check(values)
        except ValueError as error:
            self.reject(source, error, is_stale)
            return
        if not is_stale:
            self.catch_up()
        if source.kind == "feedback":
            position, was_settled = self.position, self.position.is_settled
            self._note_position(position.measure(sample), was_settled)
        # A driver that is back may not have had the control yet. Shots are too dear to drop.
        is_stale = is_stale or (source.is_lost and self.cadence.IS_TIMED)
        self.readings.add(source, sample, self._counts(source) and not is_stale, age)
        if source.kind == "signal":
            self._note_signal(source, is_stale, age)

    def reject(self, source: Source, error: ValueError, is_stale: bool = False) -> None:
        """Take a message without a usable reading."""
        if not is_stale:
            self.catch_up()
        counts = self._counts(source) and not is_stale
        self.readings.reject(source, str(error), isinstance(error, NoReading), counts)
        if source.kind == "signal":
            self._note_signal(source, is_stale, error=error)

    def end_trial(self, results: Mapping[str, Any]) -> None:
        """Score the signals since `readings.begin_trial`, with `duration` and `result.FIELD`."""
        self.catch_up()
        readings = self.readings
        readings.end_trial(results)
        if readings.named.gives_cost:
            readings.add(readings.cost, [0.0], self._counts(readings.cost))
            readings.work_out(self.output)

    def _note_signal(
        self, source: Source, is_stale: bool, age: float = 0.0, error: ValueError | None = None
    ) -> None:
        """Take a message from each signal of `cost.formula` for one from the cost."""
        readings, cost = self.readings, self.readings.cost
        is_whole, error = readings.named.note_message(source, error)
        if is_whole and error:
            self.reject(cost, error, is_stale)
        elif is_whole:
            readings.add(cost, [0.0], self._counts(cost) and not is_stale, age)
        if readings.named.complaint:
            readings.work_out(self.output)

    def accept(self) -> None:
        """Note that the rig accepted the last control."""
        self.catch_up()
        if self.position.is_writing:
            self._confirmed.note_accepted()
            self.readings.restart()
            self.settle()

    def refuse(self, problem: str, answered: bool) -> None:
        """Note that the rig did not take the last control, or cannot be read."""
        self.catch_up()
        position, faults = self._confirmed, self.faults
        if self.route.is_paused and not (self.route.is_ordered or position.is_writing):
            return
        faults.write_problem, self.route.is_refused = problem, self.route.is_stopping
        if answered:
            self.cadence.clear()
        position.note_unwritten()
        if self.fault != "write_fault":
            faults.refusals += answered
            if self.mover.is_proposal and position.origin and self.outlook.state != "diverged":
                with self.editing():
                    self.stepper.relocate(position.origin)
            self._begin_fault("write_fault")

    def withdraw(self, values: list[float]) -> None:
        """Note that the last control was not written, as someone else has set `values`."""
        self.cadence.clear()
        self._confirmed.note_unwritten()
        self.read_back(values)

    def read_back(self, values: list[float]) -> None:
        """Take the values in force, which must have been read since `awaits_parameters` began."""
        self.catch_up()
        position, faults, wanted = self._confirmed, self.faults, self.output
        was_settled, is_denied = position.is_settled, position.contradicts(values)
        self._note_position(position.read_back(values), was_settled)
        if is_denied:
            self.refuse(f"the node accepted {wanted}, but has {values}", answered=True)
        elif position.is_ours and self.mover.is_proposal:
            faults.refusals = 0
        is_mended = (position.is_ours and position.is_delivered) or not position.was_commanded
        if self.fault == "write_fault" and is_mended and not faults.needs_operator:
            self._end_fault()
        self.settle()

    @property
    def _confirmed(self) -> ConfirmedPosition:
        assert isinstance(self.position, ConfirmedPosition), "this rig answers no controls"
        return self.position

    # Between the states

    @contextlib.contextmanager
    def editing(self) -> Iterator[None]:
        """Wait for a step that is under way, so that the stepper may be changed."""
        self.catch_up()
        if self._step:
            self._await_answer()
            self.stepper.spend_saved_shares()
        yield
        self.thinker.look()

    def retune(self) -> None:
        """Take up the stepper's settings after a live change."""
        for part in (self._timeline, self.readings, self.position, self.tally):
            part.retune(self.stepper.settings)
        self._ticked_at = math.inf
        self.route.way = list(map(self.stepper.limits.clip, self.route.way))
        self.mover.forget_travel()

    def begin_anew(self) -> None:
        """Note that the stepper was reset."""
        self.faults.forget_trail()
        self.readings.restart()
        self.cadence.samples = self.cadence.in_flight
        self.tally, self.result = Tally(self.stepper.settings, self.cadence), None

    def catch_up(self) -> None:
        """Read the clock."""
        seconds, silence = self._timeline.advance(self._clock()), self._row.silence
        if seconds and silence is not Silence.NONE and self.position.was_commanded:
            self.faults.pass_time(seconds, silence is Silence.ALL and self._expects_readings())

    def _expects_readings(self) -> bool:
        cadence, readings = self.cadence, self.readings
        if cadence.is_draining:
            return False
        is_incomplete = readings.has_cost or readings.has_rubbish
        is_awaited = is_incomplete and (self.act is Act.SEARCH or cadence.is_answered)
        return cadence.IS_TIMED or bool(cadence.in_flight) or (is_awaited and not self._step)

    def _counts(self, source: Source) -> bool:
        """Take a message, and tell whether it is about the control in force."""
        return self.cadence.take_message(source.kind) and self.position.is_settled

    def _note_position(self, is_moved: bool, was_settled: bool) -> None:
        if is_moved:
            self.tally.last = None
            if self.position.is_lent and not self.route.is_ordered:
                # Whoever set it meant it.
                self.start.is_open = self.outlook.state not in ("finished", "diverged")
        if is_moved or (self.position.is_settled and not was_settled):
            self.readings.restart()

    def _on_send(self, control: list[float], is_move: bool) -> None:
        # The last move is no part of the search, and must not change its verdict.
        if is_move and not self.route.is_stopping:
            self.tally.last = None
        for observer in self.observers:
            observer.sent(control)

    def _review(self) -> bool:
        """Take up a fault, the search's answer or a moved bound. Tell if that was the move."""
        faults, limits = self.faults, self.stepper.limits
        fault = "" if self._row.silence is Silence.NONE else faults.detect()
        if fault and not faults.current:
            return self._begin_fault(fault)
        if self.thinker.is_done:
            self._conclude_step()
            return True
        if faults.current:
            is_at_refuge = not faults.refuge or self.output == limits.clip(faults.refuge)
            if faults.is_over(is_at_refuge) and (refuge := self._end_fault()):
                with self.editing():
                    if self.tally.ending is None and not (
                        self.route.is_ordered or self.route.wants_safe
                    ):
                        self.stepper.relocate(refuge)
        has_moved = not self.route.is_stopping and self.mover.confine()
        self.settle(has_moved)
        return has_moved

    def _begin_fault(self, fault: str) -> bool:
        position = self.position
        self.faults.begin(fault)
        can_be_safe = self.stepper.limits.safe and position.was_commanded and position.is_connected
        has_sent = bool(can_be_safe) and self.mover.move_to_safe()
        self.settle(has_moved=has_sent)
        return has_sent

    def _end_fault(self) -> list[float] | None:
        self.route.is_gentle = True
        return self.faults.end()

    def settle(self, has_moved: bool = False) -> None:
        """Move to the row that holds now, and say so."""
        while (row := find_row(self)) is not self._row or self._falls_back():
            before, self._row = self._row, find_row(self)
            if self._row.act is not before.act or self._row.silence is not before.silence:
                has_moved = self._enter(self._row) or has_moved
        is_idle = (
            self.route.is_paused or self.outlook.state == "finished" or self.faults.needs_operator
        )
        if is_idle and not (self.route.is_ordered or self.position.is_writing or self._is_checking):
            self.position.is_lent = True
        is_unsafe = bool(self.fault or self.route.wants_safe)
        self.position.is_pinned = is_unsafe and self.position.is_at_safe
        shown = self.state
        self.state = self.outlook.state if row.state is None else row.state or shown
        if has_moved or self.state != shown:
            for observer in self.observers:
                observer.changed(self.state != shown)
        is_checked = self.tally.last if self.cadence.CHECKS_RESULT else self.position.is_known
        if self._is_checking and (
            is_checked or self.is_out_of_patience or not self.route.is_in_place
        ):
            self.announce_result()

    def _enter(self, row: Row) -> bool:
        """Begin the row's action, and tell whether that sent a control."""
        self._entered_at, self.cadence.is_overdue = self.time, False
        self.mover.forget_travel()
        self.mover.cancel_shot()
        if row.act is Act.SEARCH:
            self.readings.restart()
            self.thinker.was_interrupted, self.route.is_gentle = self.steps > 0, False
        is_prompt = (
            self.route.is_ordered or self.route.wants_safe or not self.position.has(self.output)
        )
        return row.act is Act.TRAVEL and is_prompt and self.route.travel()

    # The actions

    def _act(self) -> None:
        act = self.act
        if act is Act.SEARCH or (act is Act.OBSERVE and self.route.is_in_place):
            self._read()
            return
        self._record_shot()
        moves = {
            Act.TRAVEL: self.route.travel,
            Act.RETREAT: self.route.retreat,
            Act.RETRY: self.route.retry,
        }
        has_moved = act in moves and moves[act]()
        self.settle(has_moved)
        if not has_moved:
            self.mover.repeat()

    def _can_step(self) -> bool:
        is_free = self.position.is_free and not (self.position.astray or self.cadence.in_flight)
        return is_free and not self._step and self._has_reading()

    def _has_reading(self) -> bool:
        self.readings.work_out(self.output)
        return self.readings.missing is None

    def _read(self) -> None:
        """Use the reading at the control in force, or else ask again for what it lacks."""
        cadence, mover = self.cadence, self.mover
        is_searching = self.tally.ending is None
        is_early = is_searching and cadence.is_early(self.progress_at) and not mover.is_proposal
        if self._can_step() and not is_early:
            self._begin_step(is_searching)
            return
        if cadence.IS_TIMED:
            cadence.is_overdue = not (is_early or self.result)
            self.late_costs += cadence.is_overdue and self.steps > 0 and not self._step
            mover.repeat()
        elif not self._step and (cadence.is_lost or self._is_shot_wasted()):
            self._record_shot()
            if not (is_searching and self._ends_search()):
                self.settle()
                is_check_due = self._is_checking and cadence.CHECKS_RESULT
                if self.act is Act.SEARCH if is_searching else is_check_due:
                    mover.fire()

    def _is_shot_wasted(self) -> bool:
        """Tell whether no shot is in flight, and another is needed for a reading."""
        is_idle = not self.cadence.in_flight and self.position.is_settled
        return is_idle and self.readings.needs_another_shot

    def _begin_step(self, is_searching: bool) -> None:
        held, mover = self.output, self.mover
        step = self._take(self.readings.take(self.position.in_force), is_searching)
        if is_searching or self._is_checking:
            self.cadence.note_step()
        if step.reading.cost and held == self.stepper.limits.clip(held):
            quiet = self.time - (self.readings.cost.heard_at or 0.0)
            self.faults.trail.note_cost(held, quiet > (self.time - self.progress_at) / 2)
        self._step, self._step_began_at = step, mover.moved_at
        self.thinker.begin(step.reading, mover.share)
        if self.thinker.is_done:
            self._conclude_step()

    def _conclude_step(self) -> None:
        """Act on the search's answer, if nothing has come between."""
        step, position = self._await_answer(), self.position
        is_undisturbed = self.mover.moved_at == self._step_began_at and position.has(step.control)
        is_wanted = self.act is Act.SEARCH and self.tally.ending is None
        if not (is_undisturbed and is_wanted and position.is_known):
            self.stepper.spend_saved_shares()
            self.mover.repeat()
        elif not self._ends_search():
            self._propose()
        self.settle()

    def _await_answer(self) -> Step:
        assert self._step
        step, self._step = self._step, None
        self.thinker.finish()
        self.start.note_step()
        self.steps += 1
        self._note(step)
        if not step.reading.cost and self.tally.is_scanning(self.outlook):
            self.readings.failures_in_a_row = 0
        return step

    def _propose(self) -> None:
        if self.route.wants_safe:
            self.mover.move_to_safe()
            return
        if (control := self.mover.within_reach(self.route.goal)) != self.route.goal:
            with self.editing():
                self.stepper.relocate(control)
        self.mover.give(self.route.goal, is_proposal=True)

    def _record_shot(self) -> None:
        """Keep an answered shot from which nothing is learnt, so that every shot counts."""
        if not self.cadence.is_answered or self._step:
            return
        is_of_search = self.act is Act.SEARCH and self.tally.ending is None
        if self._has_reading() and self.position.is_settled:
            self._note(self._take(self.readings.take(self.position.in_force), is_of_search))
        elif self.readings.needs_another_shot:
            self.cadence.is_answered = False
            if self.readings.has_rubbish:
                self._note(self._take(Reading([], [], self.position.last_read), is_of_search))

    def _take(self, reading: Reading, is_of_search: bool) -> Step:
        self.cadence.is_answered = self.cadence.is_overdue = False
        return Step(self.time, self.output, reading, self.outlook, is_of_search)

    def _note(self, step: Step) -> None:
        if step.is_of_search or not self.route.is_stopping:
            self.tally.note(step.control, step.reading)
        if not (self.position.has(step.control) or self.route.is_stopping):
            self.tally.last = None
        for observer in self.observers:
            observer.stepped(step)

    # The end

    def way_to_best(self, within_budget: bool = True) -> list[list[float]]:
        # The method's own way begins where it last had a reading.
        way = self.outlook.way if self.tally.last else self.route.way_to(self.best)
        is_bound = within_budget and self.outlook.state != "finished"
        return self.tally.affordable(way, self.output) if is_bound else way

    def announce_result(self) -> None:
        obstacle = self.outlook.warning if self.stepper.is_barred else ""
        self.result = self.tally.result(self.best, obstacle)
        for observer in self.observers:
            observer.finished(self.result)

    @property
    def _is_checking(self) -> bool:
        """Whether the search has ended, and the result waits for a reading from where it did."""
        is_over = self.tally.ending is not None and self.result is None
        return is_over and self.act in (Act.OBSERVE, Act.SEARCH) and not self.route.is_paused

    def _ends_search(self) -> bool:
        """End the search if it is over, by `budget` or `on_hold`. Tell whether it was."""
        if (ending := self.tally.verdict(self.outlook)) is not None:
            self.tally.end(self.outlook, self.stepper, ending, ending)
            self.tally.has_ended_by_itself = True
            if not self.route.wants_safe:
                self._finish_by(self.way_to_best())
            self.settle()
        return ending is not None

    def _falls_back(self) -> bool:
        """Turn to the best allowed reading if the best control fails or breaks a limit."""
        proven = self._is_checking and not self.route.wants_safe and self.tally.fallback()
        if proven:
            self._finish_by(self.route.way_to(proven))
        return bool(proven)

    def _finish_by(self, way: list[list[float]]) -> None:
        with self.editing():
            self.stepper.end_at(way[-1])
        self.route.order(way)
