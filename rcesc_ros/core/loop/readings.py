"""The cost, the limited signals and the feedback: what each has said of the control in force."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rcesc_ros.core.costs import LARGEST_COST, NoReading, read_cost, read_measured
from rcesc_ros.core.loop.timeline import Timeline
from rcesc_ros.core.loop.window import Window
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings

# With `cost.on_invalid: avoid`, so many failed shots in a row are a sensor that has failed.
_MOST_FAILURES = 20
# So many unusable messages in a row cast doubt on the samples before them.
_UNUSABLE_RUN = 2


class Source:
    """Some fields of one topic. `kind` is cost, constraint or feedback, as in their parameters."""

    def __init__(
        self, kind: str, topic: str, fields: Sequence[str] | None, size: int, window: Window
    ) -> None:
        self.kind, self.topic, self.fields, self.size = kind, topic, fields, size
        self.window = window
        #: The seconds for which it was expected and gave nothing usable.
        self.silence = 0.0
        #: Set when that became a fault, until it gives a reading.
        self.is_lost = False
        self.heard_at: float | None = None
        #: Why its last message was of no use, or ''.
        self.complaint = ""
        #: The unusable messages since its last usable one, and since the control was sent.
        self.unusable = 0
        #: All its messages that were dropped, and why the last one was.
        self.dropped, self.last_dropped = 0, ""
        #: Why messages have been passed over since its last usable one, or ''.
        self.remark = ""

    def check(self, values: list[float]) -> list[float]:
        """Return `values` as a sample, or raise ValueError; NoReading for a failed cost."""
        if self.kind != "cost":
            unit = "input" if self.kind == "feedback" else "limited signal"
            return read_measured(values, self.size, f"the {self.kind}", unit)
        sample = read_cost(values, self.size)
        if max(sample) >= LARGEST_COST or min(sample) <= -LARGEST_COST:
            raise NoReading(f"the cost {max(sample, key=abs):g} is too large to be a reading")
        return sample

    def revive(self, now: float) -> None:
        self.silence, self.is_lost, self.heard_at = 0.0, False, now

    @property
    def is_ready(self) -> bool:
        return self.unusable < _UNUSABLE_RUN and self.window.ready


class Readings:
    """All the sources, in the order in which those on one topic must be read."""

    def __init__(self, settings: Settings, timeline: Timeline, signal_delay: float) -> None:
        self._timeline, self._signal_delay = timeline, signal_delay
        self._avoids = settings["cost.on_invalid"] == "avoid"
        window = Window(settings)
        self.cost = Source(
            "cost", settings["cost.topic"], settings["cost.field"], settings["cost.size"], window
        )
        self.feedback: Source | None = None
        if topic := settings["feedback.topic"]:
            fields, window = settings["feedback.field"], Window(settings, is_cost=False)
            self.feedback = Source("feedback", topic, fields, settings.inputs, window)
        self._signals, self._signal_order = _signal_sources(settings)
        self.sources = [*filter(None, [self.feedback]), *self._signals, self.cost]
        #: Those that have yet to give a reading.
        self.unheard = list(self.sources)
        self.failed_shots = self.failures_in_a_row = self._failed_samples = 0
        self._failed_at = 0.0
        #: Counts the restarts. Parts of one sample must be from between the same two.
        self.epoch = 0

    def retune(self, settings: Mapping[str, Any]) -> None:
        for source in self.sources:
            source.window.retune(settings)

    def restart(self) -> None:
        """Note that a new control took effect."""
        self._failed_samples = 0
        self.epoch += 1
        for source in self.sources:
            source.window.restart(self._timeline.now)
            source.unusable = 0

    def expect_new_signals(self) -> None:
        """Note that another shot was fired under the same control."""
        for source in self._signals:
            source.unusable = 0

    def add(self, source: Source, sample: list[float], counts: bool) -> None:
        """Take a sample. One that does not count only shows that the source is alive."""
        self._hear(source)
        source.complaint, source.remark, source.unusable = "", "", 0
        if counts:
            source.window.add(sample, self._timeline.now)
            if source is self.cost:
                self._failed_samples = 0

    def reject(self, source: Source, complaint: str, is_failure: bool, counts: bool) -> None:
        """Take an unusable message. With `cost.on_invalid: avoid`, a failure is news too."""
        source.complaint = complaint
        source.unusable += 1
        if not (self._avoids and is_failure):
            # A failed shot has no signals either.
            if not (self._avoids and source.kind == "constraint"):
                source.dropped, source.last_dropped = source.dropped + 1, complaint
            return
        if counts and source.window.is_open(self._timeline.now):
            self._failed_at = self._failed_at if self._failed_samples else self._timeline.now
            self._failed_samples += 1
        if self.failures_in_a_row < _MOST_FAILURES:
            self._hear(source)
            for signal in self._signals:
                if signal.complaint or self._signal_delay:
                    self._hear(signal)

    def report(self, reading: Reading, receive: Callable[[Source, list[float]], None]) -> None:
        """Pass on a reading that came whole, from a rig with one source of signals at most."""
        for source in self._signals:
            receive(source, list(reading.signals) or [math.nan] * source.size)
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
        return any(source.complaint for source in self.sources)

    @property
    def needs_another_shot(self) -> bool:
        missing = self.missing
        if missing is None or self.has_failed or not self.cost.window.is_open(self._timeline.now):
            return False
        return missing is self.cost or (missing.kind == "constraint" and missing.unusable > 0)

    @property
    def has_failed(self) -> bool:
        return self._failed_samples >= (_UNUSABLE_RUN if self.cost.window.is_fresh else 1)

    @property
    def has_cost(self) -> bool:
        return self.has_failed or self.cost.is_ready

    @property
    def missing(self) -> Source | None:
        """A source that the next step has to wait for."""
        if self.has_failed:
            if self._timeline.now - self._failed_at < self._signal_delay:
                for source in self._signals:
                    if not (source.unusable or source.window.is_fresh):
                        return source
            return self.feedback if self.feedback and not self.feedback.is_ready else None
        for source in reversed(self.sources):
            if not source.is_ready:
                return source
        return None

    def take(self, position: list[float] | None) -> Reading:
        """Use up the step's reading. `position` stands in where there is no feedback."""
        if self.feedback:
            position = self.feedback.window.value()
        if self.has_failed:
            self.failures_in_a_row += 1
            self.failed_shots += 1
            reading = Reading([], [], position)
        else:
            self.failures_in_a_row = 0
            values = [value for source in self._signals for value in source.window.value()]
            signals = [values[index] for index in self._signal_order]
            reading = Reading(self.cost.window.value(), signals, position)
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
