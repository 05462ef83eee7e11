"""The cost, the limited signals and the feedback: what each has said of the control in force."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from rcesc_ros.core.loop.named import NamedSignals
from rcesc_ros.core.loop.source import UNUSABLE_RUN, NamedSource, Source
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.loop.window import Window
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signals import SignalError, TooFewReadings

__all__ = ["Readings", "Source"]

# With `cost.on_invalid: avoid`, so many failed shots in a row are a sensor that has failed.
_MOST_FAILURES = 20


class Readings:
    """All the sources, in the order in which those on one topic must be read.

    With `cost.formula`, `cost` is not among `sources`. It is fresh once each of its signals is.
    """

    def __init__(self, settings: Settings, timeline: Timeline, signal_delay: float) -> None:
        self._timeline, self._signal_delay = timeline, signal_delay
        self._avoids = settings["cost.on_invalid"] == "avoid"
        self._settings, window = settings, Window(settings)
        self.cost = Source(
            "cost", settings["cost.topic"], settings["cost.field"], settings["cost.size"], window
        )
        self.feedback: Source | None = None
        if topic := settings["feedback.topic"]:
            fields, window = settings["feedback.field"], Window(settings, is_cost=False)
            self.feedback = Source("feedback", topic, fields, settings.inputs, window)
        self._choose_sources(is_whole=False)
        #: The terms and conditions of the last reading that came whole.
        self._whole = Reading([])
        self.failed_shots = self.failures_in_a_row = self._failed_samples = 0
        self._failed_at = 0.0
        #: Counts the restarts. Parts of one sample must be from between the same two.
        self.epoch = 0

    def expect_whole_readings(self) -> None:
        """Note that the rig works out the formulas itself, and will `report` what they give."""
        self._choose_sources(is_whole=True)

    def _choose_sources(self, is_whole: bool) -> None:
        settings = self._settings
        self.named = named = NamedSignals(settings, is_used=not is_whole)
        if named.gives_cost:
            self.cost.window = Window({**settings, "cost.statistic": "last"}, is_cost=False)
        elif is_whole:
            self.cost.window = Window(settings)
        self._signals, self._signal_order = (
            ([], []) if named.gives_limits else _signal_sources(settings)
        )
        #: What is measured beside the cost, or for it.
        self._others = [*self._signals, *named.beside_cost, *named.of_cost]
        self._all = [*filter(None, [self.feedback]), *self._others, self.cost]
        self.sources = self._all[:-1] if named.gives_cost else self._all
        #: Those that have yet to give a reading.
        self.unheard = list(self.sources)

    def retune(self, settings: Mapping[str, Any]) -> None:
        for source in self._all:
            source.window.retune(settings)

    def restart(self) -> None:
        """Note that a new control took effect."""
        self._failed_samples = 0
        self.epoch += 1
        self.named.restart()
        for source in self._all:
            source.window.restart(self._timeline.now)
            source.unusable = 0

    def expect_new_signals(self) -> None:
        """Note that another shot was fired under the same control."""
        self.named.restart()
        for source in self._others:
            source.unusable = 0

    def begin_trial(self) -> None:
        """Count only the signals from now until `end_trial`, whatever `cost.settling_time` says."""
        self._failed_samples = 0
        self.epoch += 1
        self.named.restart()
        for source in (*self._others, self.cost):
            source.window.begin_trial(self._timeline.now)
            source.unusable = 0

    def end_trial(self, results: Mapping[str, Any]) -> None:
        """Take the trial's own signals, and no more of the others."""
        self.named.results = results
        self.named.forget_reading()
        for source in self._others:
            if source.window.is_fresh or source not in self.named.conditions:
                source.window.close()
            if not (source.window.is_fresh or source.window.is_open(self._timeline.now)):
                source.complaint = source.complaint or "it gave no reading during the trial"
                source.unusable = UNUSABLE_RUN

    def fail_trial(self, reason: str) -> None:
        """Take the trial for a failed shot, whatever its signals were."""
        self.cost.complaint, self._failed_samples = reason, UNUSABLE_RUN
        self._failed_at = self._timeline.now

    def broken_limit(self, control: list[float], results: Mapping[str, Any]) -> int | None:
        """In mid-trial, return the index of a limit that is broken already, or None."""
        if self.named.gives_limits:
            return self.named.broken_limit(control, results)
        settings = self._settings
        if settings["cost.statistic"] != "last" or not all(s.is_ready for s in self._signals):
            return None
        values = [value for source in self._signals for value in source.window.value()]
        limits = zip(self._signal_order, settings["constraint.min"], settings["constraint.max"])
        broken = (i for i, (at, low, high) in enumerate(limits) if not low <= values[at] <= high)
        return next(broken, None)

    def add(self, source: Source, sample: list[float], counts: bool, age: float = 0.0) -> None:
        """Take a sample. One that does not count only shows that the source is alive."""
        named, is_named = self.named, isinstance(source, NamedSource)
        # Only a usable formula shows that its signals are of use again.
        is_in_doubt = is_named and bool(named.complaint)
        if not is_in_doubt:
            self._hear(source)
        source.complaint, source.remark, source.unusable = named.complaint * is_named, "", 0
        if counts or is_in_doubt:
            source.window.add(sample, self._timeline.now - age)
            named.note_reading(source, is_cost=source is self.cost, counts=counts)
            if source is self.cost:
                self._failed_samples = 0

    def work_out(self, control: list[float]) -> None:
        """Work out the formulas, if all that they need has come and that is not done yet."""
        named = self.named
        if not named.is_due(self.cost.window.is_fresh):
            return
        if self.feedback and self.feedback.is_ready:
            control = self.feedback.window.value()
        was_in_doubt, is_failure = bool(named.complaint), not named.has_stale_readings
        try:
            complaint = named.work_out(control)
        except SignalError as error:
            complaint, is_failure = str(error), False
            if isinstance(error, TooFewReadings) and not named.is_of_trials:
                self.cost.remark = complaint
                return
        if complaint:
            self._reject_formulas(complaint, is_failure)
        elif was_in_doubt:
            for source in named.sources.values():
                source.complaint = ""
                self._hear(source)

    def _reject_formulas(self, complaint: str, is_failure: bool) -> None:
        self.named.discard()
        if self._avoids and is_failure:
            self.reject(self.cost, complaint, is_failure=True, counts=True)
            self._failed_samples = UNUSABLE_RUN
            if self.failures_in_a_row < _MOST_FAILURES:
                return
        else:
            blamed = next(iter(self.named.sources.values()), self.cost)
            blamed.dropped, blamed.last_dropped = blamed.dropped + 1, complaint
        self.cost.complaint, self.cost.unusable = complaint, UNUSABLE_RUN
        self.named.complaint = "" if self.named.is_of_trials else complaint
        for source in self.named.sources.values():
            source.complaint = complaint

    def reject(self, source: Source, complaint: str, is_failure: bool, counts: bool) -> None:
        """Take an unusable message. With `cost.on_invalid: avoid`, a failure is news too."""
        source.complaint = complaint
        source.unusable += 1
        if not (self._avoids and is_failure and source is self.cost):
            # A failed shot has no signals either.
            if not (self._avoids and (source.kind == "constraint" or is_failure)):
                source.dropped, source.last_dropped = source.dropped + 1, complaint
            return
        if counts and source.window.is_open(self._timeline.now):
            self._failed_at = self._failed_at if self._failed_samples else self._timeline.now
            self._failed_samples += 1
        if self.failures_in_a_row < _MOST_FAILURES:
            self._hear(source)
            for signal in self._others:
                if signal.complaint or self._signal_delay:
                    self._hear(signal)

    def report(self, reading: Reading, receive: Callable[[Source, list[float]], None]) -> None:
        """Pass on a reading that came whole, from a rig with one source of signals at most."""
        self._whole = reading
        for source in self._signals:
            receive(source, list(reading.signals) or [math.nan] * source.size)
        if not self.named.gives_cost:
            receive(self.cost, reading.cost or [math.nan])

    def forgive(self) -> None:
        """Wait anew for the sources that were lost."""
        self.failures_in_a_row = 0
        self.unheard = [s for s in self.sources if s.is_lost or s in self.unheard]
        for source in self.sources:
            source.silence, source.is_lost = 0.0, False

    @property
    def has_rubbish(self) -> bool:
        """Whether some source's last word was unusable."""
        return any(source.complaint for source in self._all)

    @property
    def needs_another_shot(self) -> bool:
        if self.named.is_of_trials:
            # The trial itself waits for cost.settling_time, and for every signal.
            return not self.has_cost
        missing = self.missing
        if missing is None or self.has_failed or not self.cost.window.is_open(self._timeline.now):
            return False
        is_of_cost = missing is self.cost or missing in self.named.of_cost
        return is_of_cost or (missing in self._others and missing.unusable > 0)

    @property
    def has_failed(self) -> bool:
        return self._failed_samples >= (UNUSABLE_RUN if self.cost.window.is_fresh else 1)

    @property
    def has_cost(self) -> bool:
        return self.has_failed or self.cost.is_ready

    @property
    def missing(self) -> Source | None:
        """A source that the next step has to wait for."""
        if self.has_failed:
            if self._timeline.now - self._failed_at < self._signal_delay:
                for source in (*self._signals, *self.named.beside_cost):
                    if not (source.unusable or source.window.is_fresh):
                        return source
            return self.feedback if self.feedback and not self.feedback.is_ready else None
        for source in reversed(self.sources):
            if not source.is_ready:
                return source
        return None if self.cost.is_ready and self.named.is_ready else self.cost

    def take(self, position: list[float] | None) -> Reading:
        """Use up the step's reading. `position` stands in where there is no feedback."""
        if self.feedback:
            position = self.feedback.window.value()
        if self.has_failed:
            self.failures_in_a_row += 1
            self.failed_shots += 1
            reading = self._whole._replace(cost=[], signals=[], position=position, terms={})
        else:
            self.failures_in_a_row = 0
            values = [value for source in self._signals for value in source.window.value()]
            signals = [values[index] for index in self._signal_order]
            cost = self.cost.window.value()
            reading = self._whole._replace(cost=cost, signals=signals, position=position)
        reading = self.named.complete(reading, self.has_failed)
        self.restart()
        return reading

    def _hear(self, source: Source) -> None:
        if source in self.unheard:
            self.unheard.remove(source)
        source.revive(self._timeline.now)


def _signal_sources(settings: Settings) -> tuple[list[Source], list[int]]:
    """Return a source for each topic, and where each signal is among all their values."""
    topics, fields = settings["constraint.topic"], settings["constraint.field"]
    by_topic: dict[str, list[int]] = {}
    for index in range(settings.signals):
        by_topic.setdefault(topics[index % len(topics)], []).append(index)
    sources = []
    for topic, indices in by_topic.items():
        own = [fields[index] for index in indices] if len(fields or ()) > 1 else fields
        window = Window(settings, is_cost=False)
        sources.append(Source("constraint", topic, own, len(indices), window))
    order = [index for indices in by_topic.values() for index in indices]
    return sources, [order.index(index) for index in range(settings.signals)]
