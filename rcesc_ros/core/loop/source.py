"""One place that readings come from, and how it has been doing."""

from __future__ import annotations

from collections.abc import Sequence

from rcesc_ros.core.costs import LARGEST_COST, NoReading, read_cost, read_measured
from rcesc_ros.core.loop.window import SignalWindow, Window

#: So many unusable messages in a row cast doubt on the samples before them.
UNUSABLE_RUN = 2
_NOUNS = {"cost": "cost", "constraint": "limited signal", "feedback": "feedback"}


class Source:
    """Some fields of one topic. `kind` is cost, constraint or feedback, as in their parameters."""

    def __init__(
        self, kind: str, topic: str, fields: Sequence[str] | None, size: int, window: Window
    ) -> None:
        self.kind, self.topic, self.fields, self.size = kind, topic, fields, size
        self.window = window
        #: What its parameters' names begin with, and what to call it in a message.
        self.setting, self.noun = kind, _NOUNS.get(kind, kind)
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
        return self.unusable < UNUSABLE_RUN and self.window.ready


class NamedSource(Source):
    """A named signal: a number, or an array of any length. Its `kind` is signal."""

    window: SignalWindow

    def __init__(self, name: str, topic: str, field: str | None, window: SignalWindow) -> None:
        super().__init__("signal", topic, [field] if field else None, 1, window)
        self.name, self.setting, self.noun = name, f"signals.{name}", f"signal {name}"

    def check(self, values: list[float]) -> list[float]:
        if not values:
            raise ValueError(f"{self.name} is empty")
        for value in values:
            if not abs(value) < LARGEST_COST:
                raise NoReading(f"{self.name} has {value:g}, which is no reading")
        return values
