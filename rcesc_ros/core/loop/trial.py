"""Runs the loop's trials: reset, settle, start, gather, score. It knows neither ROS nor types."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple, Protocol

from rcesc_ros.core.formulas import DURATION, signals_in
from rcesc_ros.core.loop.cadence import LongTrials
from rcesc_ros.core.loop.machine import Loop
from rcesc_ros.core.loop.position import ConfirmedPosition
from rcesc_ros.core.loop.source import UNUSABLE_RUN, NamedSource, Source

# After so many faults, or failed trials, in a row, only an operator restarts the search.
_MOST_FAULTS, _MOST_FAILURES = 3, 20
# Seconds that a fault lasts at least, so that a robot is not asked again and again at once.
_RETRY_DELAY = 2.0
# A look at the limits reads the whole trial so far. One that takes longer than so many seconds
# is followed by a rest of so many times its length.
_SLOW_LOOK, _REST_AFTER_A_LOOK = 0.005, 3


class Call(Protocol):
    """A service or an action. No method waits."""

    name: str

    @property
    def is_running(self) -> bool:
        """Whether it was started, and has neither ended nor been abandoned."""

    @property
    def is_lost(self) -> bool:
        """Whether it is running, but the server that it went to is gone."""

    @property
    def failure(self) -> str:
        """How it failed, as in "was aborted"; or ''. To be cancelled by us is no failure."""

    def results(self) -> dict[str, Any]:
        """Return each `result.FIELD` that the formulas use, or raise ValueError."""

    def start(self) -> None: ...

    def cancel(self) -> None:
        """Ask for its end, where that is possible."""

    def abandon(self) -> None: ...


class TrialFault(Exception):
    """What is not the setting's doing. It lasts until `is_mended`, or an operator's request."""

    def __init__(self, text: str, is_mended: Callable[[], bool] = lambda: True) -> None:
        super().__init__(text)
        self.is_mended = is_mended


class _Failure(NamedTuple):
    control: list[float]
    reason: str


class TrialRunner:
    """A rig passes on `fire` and `cancel`, and calls `poll` often and then the loop's.

    `is_complete` tells whether the servers and the publishers are all there, and `absence` says
    which have been missing for too long, or ''. `tell` gets a line for each trial that fails.
    """

    def __init__(
        self,
        loop: Loop,
        reset: Call | None,
        call: Call | None,
        is_complete: Callable[[], bool],
        absence: Callable[[], str],
        tell: Callable[[str], object],
    ) -> None:
        assert isinstance(loop.cadence, LongTrials)
        self._loop, self._cadence, self._readings = loop, loop.cadence, loop.readings
        self._reset, self._call, self._absence, self._tell = reset, call, absence, tell
        self._is_complete = is_complete
        self._calls = [each for each in (reset, call) if each]
        self._sources = [source for source in loop.readings.sources if source.kind != "feedback"]
        formulas = loop.stepper.settings.formulas
        limited = signals_in(formulas.limits, formulas.inputs)
        self._limited = [
            source
            for source in self._sources
            if source.kind == "constraint"
            or (isinstance(source, NamedSource) and source.name in limited)
        ]
        self._steps: Iterator[None] | None = None
        #: A failed trial that is yet to be scored, because it is yet to stop.
        self._failure: _Failure | None = None
        self._fault: TrialFault | None = None
        self._faulted_at = self._next_look = self._polled_at = self._passed = 0.0
        self._faults = self._failures = self._false_starts = 0
        self._may_look = False
        loop.faults.trials = self

    def fire(self, control: list[float]) -> None:
        self._steps = self._run(control)

    def cancel(self) -> None:
        self._steps, self._cadence.is_gathering = None, False
        self._readings.restart()
        for call in self.running:
            call.cancel()

    def poll(self, is_thorough: bool = True) -> None:
        """Go on as far as is possible now. Unless `is_thorough`, skip the limits and the graph."""
        self._loop.catch_up()
        # One leap of the clock is no sign that anything is dead.
        self._passed = min(self._loop.time - self._polled_at, self._setting("cost.timeout") / 4)
        self._polled_at, self._may_look = self._loop.time, is_thorough
        try:
            for call in self.running:
                if is_thorough and call.is_lost:
                    call.abandon()
                    self._failure = None
                    self._faults += 1
                    raise TrialFault(f"the server of {call.name} has gone", self._is_complete)
            if self._steps:
                next(self._steps)
        except StopIteration:
            self._steps = None
        except TrialFault as fault:
            self._fault, self._faulted_at = fault, self._loop.time
            self.cancel()
            self._cadence.clear()

    @property
    def running(self) -> list[Call]:
        return [call for call in self._calls if call.is_running]

    # What `Faults` asks

    def problem(self) -> str:
        """Say what stands in the way of the next trial, if one is wanted."""
        loop, fault = self._loop, self._fault
        if fault and loop.time - self._faulted_at >= _RETRY_DELAY and fault.is_mended():
            self._fault = None
        if loop.tally.ending is not None or loop.route.is_ordered or loop.route.is_paused:
            return ""
        return str(self._fault or ("" if self._cadence.is_gathering else self._absence()))

    @property
    def is_exhausted(self) -> bool:
        return self._faults >= _MOST_FAULTS or self._failures >= _MOST_FAILURES

    def pardon(self) -> None:
        if self._fault:
            # The operator has seen to whatever would not stop.
            for call in self.running:
                call.abandon()
        self._fault = None
        self._faults = self._failures = self._false_starts = 0

    # One trial. Each `yield` waits for the next poll.

    def _run(self, control: list[float]) -> Iterator[None]:
        yield from self._await_stop()
        if self._failure and self._failure.control == control:
            self._score_failure(self._failure.reason)
            return
        self._failure = None
        if self._failures >= _MOST_FAILURES:
            raise TrialFault(f"the last {self._failures} trials failed")
        if self._false_starts >= _MOST_FAULTS:
            self._faults = _MOST_FAULTS
            raise TrialFault("the parameters do not stay as they are set; does the reset set them?")
        yield from self._prepare()
        yield from self._confirm()
        began = self._begin()
        reason = yield from self._gather(control, began)
        length = min(self._loop.time - began, self._setting("trial.duration"))
        if self._call and self._call.is_running:
            self._call.cancel()
        self._close_windows()
        if not self._cadence.in_flight:
            # The rig has lost its connection meanwhile.
            return
        # The next setting must not reach a robot that is still moving.
        self._failure = _Failure(control, reason) if reason else None
        yield from self._await_stop()
        if not (reason := reason or self._call_failure()):
            yield from self._await_signals()
            reason = self._score(length)
        if reason:
            self._score_failure(reason)

    def _prepare(self) -> Iterator[None]:
        loop, reset = self._loop, self._reset
        while not self._is_complete():
            yield
        settling_began = loop.mover.moved_at
        if reset:
            reset.start()
            began = loop.time
            while reset.is_running:
                if loop.time - began > (timeout := self._setting("trial.timeout")):
                    raise self._counted(f"the reset {reset.name} took over {timeout:g} s")
                yield
            if reset.failure:
                raise self._counted(f"the reset {reset.name} {reset.failure}")
            settling_began = loop.time
        while loop.time - settling_began < self._setting("cost.settling_time"):
            yield

    def _confirm(self) -> Iterator[None]:
        """A reset or a restart may have changed the parameters. The loop then cancels the trial."""
        position = self._loop.position
        if isinstance(position, ConfirmedPosition):
            self._false_starts += 1
            position.doubt()
        while not (position.is_known and position.is_ours and self._is_complete()):
            yield

    def _begin(self) -> float:
        self._false_starts = 0
        self._loop.rig.flush()
        self._readings.begin_trial()
        self._cadence.note_start()
        for source in self._sources:
            source.silence = 0.0
        if self._call:
            self._call.start()
        return self._loop.time

    def _gather(self, control: list[float], began: float) -> Generator[None, None, str]:
        """Wait for the end. Return why it is a failed shot, or ''."""
        call, duration = self._call, self._setting("trial.duration")
        while True:
            yield
            elapsed = self._loop.time - began
            if failure := self._call_failure():
                return failure
            if elapsed >= duration:
                return ""
            if elapsed > (timeout := self._setting("trial.timeout")):
                return f"it took over {timeout:g} s (trial.timeout)"
            if call and not call.is_running and duration == math.inf:
                return ""
            if broken := self._broken_limit(control, elapsed):
                return f"it broke the limit on {broken}"
            for source in self._sources:
                # A signal without a limit may come just once, at the end.
                if source.window.is_fresh or source in self._limited:
                    self._expect(source)

    def _broken_limit(self, control: list[float], elapsed: float) -> str:
        settings, now = self._loop.stepper.settings, time.perf_counter()
        if not (settings.signals and self._may_look and now >= self._next_look):
            return ""
        index = self._readings.broken_limit(control, {DURATION: elapsed})
        if (seconds := time.perf_counter() - now) > _SLOW_LOOK:
            self._next_look = now + (1 + _REST_AFTER_A_LOOK) * seconds
        return "" if index is None else settings.signal_names[index]

    def _close_windows(self) -> None:
        """What comes after the end counts only for a signal that has yet to come at all."""
        self._loop.rig.catch_up()
        for source in self._sources:
            if source.window.is_fresh:
                source.window.close()

    def _await_stop(self) -> Iterator[None]:
        waited = 0.0
        while running := self.running:
            if waited > self._setting("cost.timeout"):
                text = f"{running[0].name} has not stopped; waiting for it, or for ~/resume"
                raise TrialFault(text, lambda: not self.running)
            yield
            waited += self._passed

    def _await_signals(self) -> Iterator[None]:
        while missing := [s for s in self._sources if not (s.window.is_fresh or s.unusable)]:
            self._expect(missing[0])
            yield

    def _expect(self, source: Source) -> None:
        loop, timeout = self._loop, self._setting("cost.timeout")
        source.silence += self._passed
        if source.silence <= timeout:
            return
        origin, detail = loop.rig.origin_of(source), source.complaint or source.remark
        text = f"no usable {source.noun} {origin} for {timeout:g} s (cost.timeout)"
        text += f" ({detail})" * bool(detail)
        if source not in self._limited:
            raise self._counted(text)
        # No trial may run while its limit cannot be watched.
        heard_at, self._faults = source.heard_at, self._faults + 1
        raise TrialFault(
            f"{text}; waiting for it, or for ~/resume", lambda: source.heard_at != heard_at
        )

    def _score(self, length: float) -> str:
        """Give the loop its reading, or return why the trial is a failed shot."""
        loop, readings = self._loop, self._readings
        for source in self._sources:
            if source.unusable >= (UNUSABLE_RUN if source.window.is_fresh else 1):
                return source.complaint
        try:
            results = self._call.results() if self._call else {}
        except ValueError as error:
            return str(error)
        loop.end_trial({DURATION: length, **results})
        readings.work_out(loop.output)
        if readings.has_failed:
            return readings.cost.complaint
        if (missing := readings.missing) and missing.kind != "feedback":
            detail = missing.complaint or f"too few readings of the {missing.noun}"
            raise self._counted(f"the trial cannot be scored: {detail}")
        self._faults = self._failures = 0
        self._cadence.note_end()
        return ""

    def _score_failure(self, reason: str) -> None:
        self._failure, self._faults, self._failures = None, 0, self._failures + 1
        self._readings.fail_trial(reason)
        self._cadence.note_end()
        self._tell(f"trial {self._cadence.samples} failed: {reason}")

    def _call_failure(self) -> str:
        call = self._call
        return f"{call.name} {call.failure}" if call and call.failure else ""

    def _counted(self, text: str) -> TrialFault:
        self._faults += 1
        return TrialFault(text)

    def _setting(self, name: str) -> float:
        value: float | None = self._loop.stepper.settings[name]
        return math.inf if value is None else value
