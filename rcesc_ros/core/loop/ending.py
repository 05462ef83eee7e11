"""When a search is over, where it leaves the rig, and what it then says."""

from __future__ import annotations

import enum
import json
import math
from collections.abc import Sequence
from typing import NamedTuple

from rcesc_ros.core.constraints import Constraints
from rcesc_ros.core.loop.cadence import Cadence
from rcesc_ros.core.loop.thinker import Outlook
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.methods.findings import Findings

#: For each input and one more: the default budget of `optimize`, and the longest blind scan.
SAMPLES_PER_INPUT = 200
# `no_slope` begins with a wide scan, which may yet find a peak. A rest shows that it is over.
_SAMPLES_OF_A_REST = 16
_CONTROLS_REMEMBERED = 5000


class Ending(enum.IntEnum):
    """Why the search ended: the `status` of `optimize`."""

    HOLDING = 0
    BUDGET = 1
    REQUEST = 2
    INTERRUPTED = 3
    NO_SLOPE = 4
    BLOCKED = 5
    DIVERGED = 6
    ERROR = 7


_MESSAGES = {
    Ending.HOLDING: "the search holds at an optimum",
    Ending.BUDGET: "the budget was spent before the search held",
    Ending.REQUEST: "a callback or the operator ended the search",
    Ending.INTERRUPTED: "the search was interrupted",
    Ending.NO_SLOPE: "the cost shows no slope",
    Ending.BLOCKED: "a limit was broken, and only rcesc_auto can seek along one",
    Ending.DIVERGED: "the search diverged",
    Ending.ERROR: "an exception ended the search, and the rig was not taken to the best setting",
}


class Result(NamedTuple):
    """The answer of a run. What only a model can tell is None for a method without one."""

    x: dict[str, float]
    expected: float | None
    error: float | None
    success: bool
    message: str
    nfev: int
    remaining: float | None = None
    widths: list[float] | None = None

    def as_json(self) -> str:
        """JSON has no infinity, so a gain that is unknown and an endless width are null."""
        answer = self._asdict()
        answer["remaining"] = self.remaining and _finite(self.remaining)
        answer["widths"] = self.widths and dict(zip(self.x, map(_finite, self.widths)))
        return json.dumps(answer, allow_nan=False)

    def __str__(self) -> str:
        parts = [f"the best setting is {by_name(list(self.x), list(self.x.values()))}"]
        if self.expected is not None:
            parts.append(f"the expected cost is {self.expected:.6g} +/- {self.error:.2g}")
        if self.widths:
            parts.append(f"the widths are {by_name(list(self.x), self.widths, 2)}")
        return "; ".join([*parts, self.message, f"{self.nfev} samples"])


def by_name(names: Sequence[str], values: Sequence[float], digits: int = 6) -> str:
    return ", ".join(f"{name} = {value:.{digits}g}" for name, value in zip(names, values))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Outcome(NamedTuple):
    control: list[float]
    #: The summed cost, in the rig's units, and as a method would minimise it. NaN if it failed.
    cost: float
    score: float
    is_allowed: bool


class Tally:
    """The readings of one search, as far as its end depends on them."""

    def __init__(self, settings: Settings, cadence: Cadence) -> None:
        self._cadence = cadence
        self.ending: Ending | None = None
        #: Set it to end the search before its next sample.
        self.is_asked_to_end = False
        #: Whether `budget` or `on_hold` ended it, and not an operator.
        self.has_ended_by_itself = False
        #: What the method said at the end: its warning, its best control and the cost there.
        self._warning = ""
        self._forecast: tuple[list[float], tuple[float, float] | None] = [], None
        self._findings: Findings | None = None
        #: The last reading, until the rig moves on.
        self.last: Outcome | None = None
        #: The best allowed reading, whatever came after it.
        self.record: Outcome | None = None
        self.has_reading = self._has_fallen_back = False
        #: The last way to the best control that the budget was known to cover.
        self.affordable_way: list[list[float]] = []
        self._latest: dict[tuple[float, ...], Outcome] = {}
        self._stay = self._failures = 0
        self.retune(settings)

    def retune(self, settings: Settings) -> None:
        self._settings, self._constraints = settings, Constraints(settings)

    def note(self, control: list[float], reading: Reading) -> None:
        sign, cost = -1 if self._settings["maximize"] else 1, reading.cost or [math.nan]
        score = sign * sum(c / scale for c, scale in zip(cost, self._settings["cost.scale"]))
        is_allowed = bool(reading.cost) and not self._constraints.broken(reading.signals)
        self._stay = self._stay + 1 if self.last and self.last.control == control else 1
        self._failures = 0 if reading.cost else self._failures + 1
        self.has_reading = self.has_reading or bool(reading.cost)
        self.last = outcome = Outcome(control, sum(cost), score, is_allowed)
        if is_allowed and not (self.record and self.record.score <= score):
            self.record = outcome
        self._latest.pop(tuple(control), None)
        if is_allowed:
            self._latest[tuple(control)] = outcome
        if len(self._latest) > _CONTROLS_REMEMBERED:
            del self._latest[next(iter(self._latest))]

    def recall(self, history: Sequence[PastSample]) -> None:
        """Let earlier runs' readings vouch for a setting, where no reading follows the end."""
        for control, cost, signals, *_ in history[-_CONTROLS_REMEMBERED:]:
            self.note(control, Reading(list(cost), signals))
        self.last, self._stay, self._failures = None, 0, 0

    def is_scanning(self, outlook: Outlook) -> bool:
        """Tell whether failed shots are the search's own doing, and no sign of a dead sensor."""
        is_moving = self.last is not None and outlook.control != self.last.control
        is_blind = not self.has_reading or outlook.state == "no_slope"
        longest = SAMPLES_PER_INPUT * (self._settings.inputs + 1)
        return is_moving and is_blind and self._failures < longest

    def verdict(self, outlook: Outlook) -> Ending | None:
        """Tell why the search should end instead of taking another sample, if it should."""
        if self.is_asked_to_end:
            return Ending.REQUEST
        last, ending = self.last, None
        is_resting = last and last.control == outlook.control and self._stay >= _SAMPLES_OF_A_REST
        if outlook.state in ("holding", "diverged"):
            ending = Ending[outlook.state.upper()]
        elif outlook.is_blocked_for_good:
            ending = Ending.BLOCKED
        elif outlook.state == "no_slope" and is_resting:
            ending = Ending.NO_SLOPE
        if ending is not None and self._settings["on_hold"] == "finish":
            return ending
        if self._covers(outlook.control, outlook.way, more=1):
            self.affordable_way = outlook.way
            return None
        is_flat = outlook.state == "no_slope" and not self._failures
        return ending if ending is not None else Ending.NO_SLOPE if is_flat else Ending.BUDGET

    def end(self, outlook: Outlook, stepper: Stepper, ending: Ending | None, other: Ending) -> None:
        """Note the end, unless it is past. Without an `ending`, it is a hold or else `other`."""
        if self.ending is None:
            usual = Ending.HOLDING if outlook.state == "holding" else other
            self.ending, self._warning = usual if ending is None else ending, outlook.warning
            self._forecast = outlook.way[-1], stepper.forecast()
            self._findings = stepper.findings(outlook.way[-1])

    def affordable(self, way: list[list[float]], start: list[float]) -> list[list[float]]:
        """Return `way` from `start`, or else the best that the budget covers."""
        if self._covers(start, way):
            return way
        # The other way was known before the last reading, which may have been better.
        return [start] if start == self._best_allowed() else self.affordable_way or [start]

    def fallback(self) -> list[float] | None:
        """Return a control that was allowed if the last one is not, but only once.

        This may overdraw the budget: better that than a rig left where it must not be.
        """
        if not self.last or self.last.is_allowed or self._has_fallen_back:
            return None
        self._has_fallen_back = True
        return self._best_allowed()

    def result(self, best: list[float], obstacle: str = "") -> Result:
        """Return the answer of a search that has ended at `best`, or short of it by `obstacle`."""
        assert self.ending is not None
        last = self.last if self.last and self.last.control == best else None
        is_last_shot = last is not None
        if not (last or self._cadence.CHECKS_RESULT):
            # No trial runs after the end, so an earlier one must vouch for the setting.
            last = self._latest.get(tuple(best))
        notes = [_MESSAGES[self.ending], self._warning, obstacle]
        if self.ending is Ending.BLOCKED and self._settings["method"] == "rcesc_auto":
            notes[0] = "no setting was found that keeps the limits"
        if self._failures and not self.has_reading:
            notes.append("no shot gave a reading")
        elif is_last_shot and self._failures:
            notes.append("the last shot failed")
        elif last and not last.is_allowed:
            notes.append("the last reading breaks a limit")
        elif not last and self.ending is Ending.HOLDING:
            notes.append("no reading came from that setting")
        control, forecast = self._forecast
        expected, error = forecast if forecast and control == best else (None, None)
        remaining = widths = None
        if (found := self._findings) and control == best:
            expected, error, remaining = found.expected, found.error, found.remaining
            widths = found.widths
            notes += found.remarks(self._settings.names, self._settings.signal_names)
            notes.append(found.advice(self.ending is Ending.HOLDING))
        success = self.ending is Ending.HOLDING and bool(last and last.is_allowed and not obstacle)
        x, message = dict(zip(self._settings.names, best)), "; ".join(filter(None, notes))
        return Result(
            x, expected, error, success, message, self._cadence.samples, remaining, widths
        )

    def _covers(self, start: list[float], way: list[list[float]], more: int = 0) -> bool:
        """Tell whether the budget has room for `more` samples, and then for the way."""
        cadence, budget = self._cadence, self._settings["budget"]
        if budget is None:
            return True
        return (
            cadence.samples + more + cadence.samples_for(self._settings.limits, start, way)
            <= budget
        )

    def _best_allowed(self) -> list[float] | None:
        """Return the control of the best reading, leaving out any that has been forbidden since."""
        clip, outcomes = self._settings.limits.clip, self._latest.values()
        ranked = (outcome.control for outcome in sorted(outcomes, key=lambda o: o.score))
        return next((control for control in ranked if control == clip(control)), None)
