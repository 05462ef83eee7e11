"""A running loop's named signals: their readings so far, and what the formulas make of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.core.costs import NoReading
from rcesc_ros.core.loop.source import NamedSource, Source
from rcesc_ros.core.loop.window import SignalWindow
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signal_settings import is_of_trial, signal_topics
from rcesc_ros.core.signals import TIME, SignalError, TooFewReadings
from rcesc_ros.core.trial_settings import has_trials


class NamedSignals:
    """Without formulas or conditions, or unless `is_used`, it has no sources and does nothing."""

    def __init__(self, settings: Settings, is_used: bool) -> None:
        self._formulas = formulas = settings.formulas
        self._is_timed, self.is_of_trials = settings["trigger"] == "timer", has_trials(settings)
        self._is_used = is_used and bool(formulas.names)
        self.gives_cost = is_used and formulas.cost is not None
        self.gives_limits = is_used and bool(formulas.limits)
        topics = signal_topics(settings)
        #: By name. A rig passes their values to `Loop.receive`.
        self.sources: dict[str, NamedSource] = {}
        # Where no signal is declared, the rig is a simulated one, which always has the time.
        has_time = formulas.is_in_time and (TIME in topics or not (topics or self.is_of_trials))
        time = (TIME,) * has_time
        for name in formulas.names + time if is_used else ():
            if not (self.is_of_trials and is_of_trial(name)):
                topic, field = topics.get(name, (name, None))
                window = SignalWindow(settings, name in (*formulas.reduced, *formulas.context))
                self.sources[name] = NamedSource(name, topic, field, window)
        self.of_cost = self._among(formulas.cost_names + time * self.gives_cost)
        self.beside_cost = [s for s in self.sources.values() if s not in self.of_cost]
        self.conditions = self._among(formulas.context)
        #: `duration` and `result.FIELD` of the trial that has ended.
        self.results: Mapping[str, Any] | None = None
        #: The conditions that the next control will meet, where a rig knows them beforehand.
        self.coming: dict[str, float] = {}
        #: Why the formulas were unusable when last worked out, or ''.
        self.complaint = ""
        #: Whether they were worked out under the control in force, and gave no reading.
        self.is_stuck = False
        self._reading: Reading | None = None
        self._has_news = False
        #: Whether some readings, taken to see if `complaint` holds, are of other controls.
        self.has_stale_readings = False
        #: The cost's signals that have sent a message since all last had, and what was wrong.
        self._messages: dict[Source, ValueError | None] = {}
        self._since_cost = dict.fromkeys(self.conditions, 0)

    @property
    def is_ready(self) -> bool:
        return self._reading is not None or not self._is_used

    def restart(self) -> None:
        self._reading, self._messages, self.results = None, {}, None
        self.is_stuck = False

    def forget_reading(self) -> None:
        self._reading, self._has_news = None, True

    def discard(self) -> None:
        """Drop the readings so far, so that one bad stretch does not spoil those after it."""
        self._reading, self.has_stale_readings = None, False
        for source in self.sources.values():
            if source not in self.conditions or source in self.of_cost:
                source.window.clear()

    def note_reading(self, source: Source, is_cost: bool, counts: bool) -> None:
        if self._is_used:
            self.forget_reading()
            self.has_stale_readings |= not counts
            for each, count in self._since_cost.items():
                self._since_cost[each] = 0 if is_cost else count + (each is source)

    def note_message(
        self, source: Source, error: ValueError | None
    ) -> tuple[bool, ValueError | None]:
        """Tell whether each signal of the cost has now sent a message, and if one was unusable."""
        if self.is_of_trials or source not in self.of_cost:
            return False, None
        self._messages[source] = self._messages.get(source) or error
        if len(self._messages) < len(self.of_cost):
            return False, None
        errors, self._messages = list(filter(None, self._messages.values())), {}
        return True, min(errors, key=lambda e: not isinstance(e, NoReading), default=None)

    def is_due(self, has_cost: bool) -> bool:
        """Tell whether there is something new to work out."""
        is_over = self.results is not None or not self.is_of_trials
        is_complete = all(source.is_ready for source in self.sources.values())
        return self._has_news and is_over and is_complete and (has_cost or bool(self.complaint))

    def work_out(self, control: Sequence[float]) -> str:
        """Return why the formulas are undefined, or ''. Raises SignalError."""
        self._has_news, formulas, span = False, self._formulas, None
        signals, self.is_stuck = self._signals(), True
        is_stream = self._is_timed and not (self.is_of_trials or self._trace_length)
        if is_stream and formulas.needs_a_span:
            windows = [source.window for source in self.sources.values()]
            if not any(window.covers_enough for window in windows):
                raise TooFewReadings("its signals must span half of a step")
            # Steps differ in when their first and last readings come, and a late one is longer.
            span = windows[0].full_span
        reading = formulas.measure(signals, control, span)
        if complaint := formulas.complaint(reading):
            return complaint
        self._reading, self.complaint, self.is_stuck = reading, "", False
        if self.has_stale_readings:
            self.discard()
        return ""

    def broken_limit(self, control: Sequence[float], results: Mapping[str, Any]) -> int | None:
        """In mid-trial, return the index of a formula's limit that is broken for good, or None."""
        return self._formulas.broken_so_far({**self._signals(), **results}, control)

    def complete(self, reading: Reading, has_failed: bool) -> Reading:
        """Add the formulas' values and the conditions to `reading`."""
        if self._reading and not has_failed:
            own = self._reading
            cost, signals = own.cost or reading.cost, own.signals or reading.signals
            reading = reading._replace(cost=cost, signals=signals, terms=own.terms)
        if not (self.conditions and all(source.window.is_fresh for source in self.conditions)):
            return reading
        # What came after the cost says where the rig is going, and not where it was.
        before = {s.name: s.window.series(count) for s, count in self._since_cost.items()}
        latest = {s.name: s.window.latest for s in self.conditions}
        coming, self.coming = latest | self.coming, {}
        try:
            context, newest = map(self._formulas.read_context, (before, coming))
        except SignalError:
            return reading
        return reading._replace(context=context, next_context=newest)

    def _signals(self) -> dict[str, Any]:
        sources = [source for source in self.sources.values() if source.window.is_fresh]
        fresh: dict[str, Any] = {source.name: source.window.series() for source in sources}
        traces = {}
        if length := self._trace_length:
            traces = {n: s.values[-1] for n, s in fresh.items() if s.values.shape[1] == length}
            # What goes with a trace is not on the trace's clock, so it counts as one value.
            fresh = {name: self._formulas.entry(fresh, name) for name in fresh}
        return {**fresh, **traces, **(self.results or {})}

    @property
    def _trace_length(self) -> int:
        """The length of the array `time`, which makes each array as long as it a trace; or 0."""
        source = self.sources.get(TIME)
        length = len(source.window.latest) if source and source.window.is_fresh else 0
        return length if length > 1 else 0

    def _among(self, names: Sequence[str]) -> list[NamedSource]:
        return [self.sources[name] for name in dict.fromkeys(names) if name in self.sources]
