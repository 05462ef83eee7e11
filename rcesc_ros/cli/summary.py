"""The numbers that describe a run. docs/monitoring.md defines them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.core.loop import FAULTS
from rcesc_ros.files.log_reader import RunLog

_FINAL_SHARE = 0.05
_SETTLING_BAND = 0.05


@dataclass
class Summary:
    method: str
    steps: int
    duration: float
    final_state: str
    start_cost: float
    final_cost: float
    best_setting: NDArray[np.float64]
    #: The single best cost, its time and its control.
    best_sample: tuple[float, float, NDArray[np.float64]]
    settling_time: float | None
    ripple: NDArray[np.float64]
    time_at_bounds: float
    #: How often each fault began, and the seconds spent in it.
    faults: dict[str, tuple[int, float]]


def summarise(log: RunLog) -> Summary:
    steps = np.flatnonzero(log.is_step)
    final = steps[-max(round(_FINAL_SHARE * len(steps)), min(len(steps), 2)) :]
    cost = log.cost.sum(axis=1)
    best = steps[(np.argmax if log.settings.get("maximize") else np.argmin)(cost[steps])]
    spans = np.diff(log.control_since, append=log.time[-1])
    faults = {}
    for fault in FAULTS:
        is_in = log.state == fault
        if is_in.any():
            beginnings = np.count_nonzero(np.diff(is_in.astype(int), prepend=0) == 1)
            faults[fault] = (int(beginnings), float(spans[is_in].sum()))
    return Summary(
        method=str(log.settings.get("method")),
        steps=len(steps),
        duration=float(spans.sum()),
        final_state=log.state[-1],
        start_cost=float(cost[steps[0]]),
        final_cost=float(cost[final].mean()),
        best_setting=log.estimate[final].mean(axis=0),
        best_sample=(float(cost[best]), float(log.time[best]), log.control[best]),
        settling_time=_settling_time(log, steps, final),
        ripple=np.ptp(log.control[final], axis=0),
        time_at_bounds=float(spans[_is_at_bounds(log)].sum()),
        faults=faults,
    )


def describe(summary: Summary) -> str:
    s = summary
    best_cost, best_time, best_control = s.best_sample
    settled = "not settled" if s.settling_time is None else f"{s.settling_time:.6g} s"
    faults = [f"{count} {name} ({time:.4g} s)" for name, (count, time) in s.faults.items()]
    share = s.time_at_bounds / s.duration if s.duration else 0.0
    rows = {
        "run": f"{s.method}, {s.steps} steps in {s.duration:.6g} s, ended {s.final_state}",
        "start cost": f"{s.start_cost:.6g}",
        "final cost": f"{s.final_cost:.6g}",
        "best setting": numbers(s.best_setting),
        "best sample": f"cost {best_cost:.6g} at {best_time:.6g} s, under {numbers(best_control)}",
        "time to settle": settled,
        "ripple": f"{numbers(s.ripple, 3)} peak to peak",
        "time at bounds": f"{s.time_at_bounds:.4g} s ({share:.1%})",
        "faults": ", ".join(faults) or "none",
    }
    return "\n".join(f"  {name:<16}{text}" for name, text in rows.items())


def numbers(values: Iterable[float], digits: int = 6) -> str:
    return "[" + ", ".join(f"{value:.{digits}g}" for value in values) + "]"


def _is_at_bounds(log: RunLog) -> NDArray[np.bool_]:
    at_bounds = np.zeros(len(log.time), dtype=bool)
    starts = [0, *list(log.settings_from)[1:]]
    for start, end, settings in zip(starts, [*starts[1:], None], log.settings_from.values()):
        low, high = np.array(settings["control.min"]), np.array(settings["control.max"])
        control = log.control[start:end]
        # A spreadsheet rounds the last digits.
        touches = np.isclose(control, low, 1e-9, 0) | np.isclose(control, high, 1e-9, 0)
        at_bounds[start:end] = (touches & (low < high)).any(axis=1)
    return at_bounds


def _settling_time(log: RunLog, steps: NDArray[np.intp], final: NDArray[np.intp]) -> float | None:
    if log.state[steps[-1]] in ("diverged", "no_slope"):
        return None
    ranges = np.array(log.settings["control.max"]) - np.array(log.settings["control.min"])
    units = ranges if np.isfinite(ranges).all() and ranges.all() else 1.0
    distance = abs((log.estimate[steps] - log.estimate[final].mean(axis=0)) / units).max(axis=1)
    outside = np.flatnonzero(distance > _SETTLING_BAND * distance.max() + 1e-12)
    if not outside.size:
        return 0.0
    # Any smooth drift stays within the band for a short while, so ask for more than that.
    if len(steps) - outside[-1] <= 2 * len(final):
        return None
    return float(log.time[steps[outside[-1]]] - log.control_since[0])
