"""What a report needs of a log, gathered in one pass and in bounded memory."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.core.loop import FAULTS
from rcesc_ros.files.log_entries import RecentShots
from rcesc_ros.files.log_reader import RunLog, read_parts
from rcesc_ros.files.text import printable
from rcesc_ros.reports.changes import Changes
from rcesc_ros.reports.progress import progress
from rcesc_ros.reports.refit import Refit, refit
from rcesc_ros.reports.shares import in_shares
from rcesc_ros.reports.stretches import Gatherer

AT_REST = ("holding", "finished")
_LOST = ("diverged", "no_slope", "blocked")
_LONG_SHARE = 0.002


class BestSample(NamedTuple):
    cost: float
    time: float
    control: NDArray[np.float64]
    is_allowed: bool


class Digest:
    """Counts and extremes are exact. The course of the run is kept as `stretches`."""

    def __init__(self, parts: Iterable[RunLog]) -> None:
        parts = iter(parts)
        first = next(parts)
        self.settings = first.settings
        self.inputs = first.control.shape[1]
        self.start = first.control[0]
        self.start_cost = math.nan
        self.best_sample: BestSample | None = None
        self.failed_shots = 0
        self.time_at_bounds = 0.0
        #: How often each fault began, and the seconds spent in it.
        self.faults: dict[str, tuple[int, float]] = {}
        #: For each limited signal, the number of readings beyond a limit.
        self.beyond_limits = np.zeros(first.signals.shape[1], dtype=int)
        self.changes = Changes(first)
        #: These are as of the last row.
        self.state, self.estimate, self.best = "", first.estimate[0], first.best[0]
        self.last_settings, self.recent = first.last_settings, RecentShots()
        self._gatherer = Gatherer()
        # The last row's control lasts until the next part's first begins.
        self._end, self._was_at_bounds = float(first.control_since[0]), False
        for part in itertools.chain([first], parts):
            self._add(part)
        self.stretches = self._gatherer.result()

    @cached_property
    def refit(self) -> Refit | None:
        best = self.best if self.best.size else self.estimate
        return refit(self.last_settings, self.recent, best.tolist())

    def _add(self, part: RunLog) -> None:
        self.last_settings = part.last_settings
        if self.last_settings.get("method") == "rcesc_auto":
            # Only a study says where the rig changed. In any log, a search that wakes suggests it.
            wakes = np.append(self.state, part.state[:-1]) == "holding"
            wakes &= (part.state == "seeking") & (not part.is_study)
            # With conditions, it also wakes when they are new.
            wakes &= not part.context.size
            self.recent.add(replace(part, shows_change=part.shows_change | wakes))
        cost = part.cost.sum(axis=1)
        is_step, is_at_rest, is_fault = part.is_step, part.is_in(AT_REST), part.is_in(FAULTS)
        limits = self.settings["constraint.min"], self.settings["constraint.max"]
        is_beyond = (part.signals < limits[0]) | (part.signals > limits[1])
        self.beyond_limits += is_beyond.sum(axis=0)
        self.failed_shots += int(part.failed.sum())
        self._add_costs(part, cost, ~is_beyond.any(axis=1))
        since = part.control_since
        spans = np.diff(since, prepend=self._end, append=part.time[-1])
        self._add_spans(part, spans)
        # A row that lasts long, as a pause does, is kept apart from those around it.
        is_long = spans > _LONG_SHARE * np.append(self._end, since)
        extremes = {
            "since": since,
            "time": part.time,
            "cost": cost,
            "control": part.control,
            "dither": self._dither_size(part),
            "estimate": part.estimate,
            "signals": part.signals,
            # In a fault, the last position that was read may be long out of date.
            "feedback": np.where(is_fault[:, None], np.nan, part.feedback),
            "failed control": np.where(part.failed[:, None], part.control, np.nan),
            "is event": ~part.is_shot,
            "is fault": is_fault,
            "is lost": part.is_in(_LOST),
            "is at rest": is_at_rest,
            # A row's state is that after it: the first one at rest still has a probe's cost.
            "is held": is_at_rest & np.append(self.state in AT_REST, is_at_rest[:-1]),
        }
        sums = {
            "steps": is_step.astype(int),
            "cost": np.where(is_step, cost, 0.0),
            "estimate": part.estimate * is_step[:, None],
            "signals": np.nan_to_num(part.signals),
            "readings": np.isfinite(part.signals).astype(int),
        }
        self._gatherer.add(extremes, sums, self.changes.add(part) | is_long[:-1] | is_long[1:])
        self.state, self.estimate = part.state[-1], part.estimate[-1].copy()
        self.best = part.best[-1].copy()

    def _dither_size(self, part: RunLog) -> NDArray[np.float64]:
        """Return two columns: each row's largest dither as it is, and in per cent of a range."""
        probe, centre = (
            in_shares(self.settings, part.estimate + dither) for dither in (part.dither, 0.0)
        )
        return np.column_stack([abs(part.dither).max(1), 100 * abs(probe - centre).max(1)])

    def _add_costs(
        self, part: RunLog, cost: NDArray[np.float64], is_allowed: NDArray[np.bool_]
    ) -> None:
        steps = np.flatnonzero(part.is_step)
        if not steps.size:
            return
        if self.best_sample is None:
            self.start_cost = float(cost[steps[0]])
        sign = -1.0 if self.settings.get("maximize") else 1.0
        steps = steps[is_allowed[steps]] if is_allowed[steps].any() else steps
        row = steps[np.argmin(sign * cost[steps])]
        best = BestSample(
            cost[row], part.time[row], part.control[row].copy(), bool(is_allowed[row])
        )
        self.best_sample = min(
            self.best_sample or best, best, key=lambda s: (not s.is_allowed, sign * s.cost)
        )

    def _add_spans(self, part: RunLog, spans: NDArray[np.float64]) -> None:
        at_bounds = np.append(self._was_at_bounds, _is_at_bounds(part))
        self.time_at_bounds += float(spans[at_bounds].sum())
        self._end, self._was_at_bounds = float(part.time[-1]), bool(at_bounds[-1])
        for fault in FAULTS:
            is_in = np.append(self.state == fault, part.is_in([fault]))
            if is_in.any():
                count, seconds = self.faults.get(fault, (0, 0.0))
                count += int(np.count_nonzero(is_in[1:] & ~is_in[:-1]))
                self.faults[fault] = count, seconds + float(spans[is_in].sum())


def digest_log(path: Path) -> Digest:
    size = os.path.getsize(path) if os.path.isfile(path) else 0
    with progress(printable(path.name), size, "B") as advance:
        return Digest(read_parts(path, advance))


def _is_at_bounds(log: RunLog) -> NDArray[np.bool_]:
    at_bounds = np.zeros(len(log.time), dtype=bool)
    starts = list(log.settings_from)
    for start, end, settings in zip(starts, [*starts[1:], None], log.settings_from.values()):
        low, high = np.array(settings["control.min"]), np.array(settings["control.max"])
        control = log.control[start:end]
        # A spreadsheet rounds the last digits.
        touches = np.isclose(control, low, 1e-9, 0) | np.isclose(control, high, 1e-9, 0)
        at_bounds[start:end] = (touches & (low < high)).any(axis=1)
    return at_bounds
