"""The numbers that describe a run. docs/reference/monitoring.md defines them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.files.log_reader import RunLog
from rcesc_ros.files.text import printable
from rcesc_ros.reports.digest import AT_REST, BestSample, Digest
from rcesc_ros.reports.names import input_names, signal_names
from rcesc_ros.reports.refit import Refit
from rcesc_ros.reports.settling import Settling, final_part, resting_point, settling_times

_INDENT = 18
_WIDTH = 100


@dataclass
class SignalSummary:
    """How a limited signal fared."""

    name: str
    allowed: tuple[float, float]
    seen: tuple[float, float]
    final: float
    readings_beyond: int


@dataclass
class Summary:
    method: str
    #: The inputs' names, if they have any.
    names: list[str] | None
    steps: int
    duration: float
    final_state: str
    start_cost: float
    final_cost: float
    best_setting: NDArray[np.float64]
    best_sample: BestSample | None
    settling: list[Settling]
    untimed_changes: int
    ripple: NDArray[np.float64]
    time_at_bounds: float
    limits: list[SignalSummary]
    failed_shots: int
    #: How often each fault began, and the seconds spent in it.
    faults: dict[str, tuple[int, float]]
    refit: Refit | None
    #: Whether the best setting follows measured conditions, so that the control never rests.
    has_context: bool


def summarise(run: Digest | RunLog) -> Summary:
    digest = run if isinstance(run, Digest) else Digest([run])
    stretches, settling = digest.stretches, settling_times(digest)
    low, high, total = stretches.low, stretches.high, stretches.total
    final = final_part(stretches, 0, len(stretches.first_row))
    final_steps = total["steps"][final]
    stepped = final_steps > 0 if final_steps.any() else slice(None)
    last_estimate = digest.estimate if digest.state in AT_REST else resting_point(stretches, final)
    return Summary(
        method=printable(str(digest.settings.get("method"))),
        names=input_names(digest.settings),
        steps=int(total["steps"].sum()),
        duration=float(high["time"][-1] - low["since"][0]),
        final_state=digest.state,
        start_cost=digest.start_cost,
        final_cost=total["cost"][final].sum() / final_steps.sum()
        if final_steps.any()
        else math.nan,
        best_setting=digest.best if digest.best.size else last_estimate,
        best_sample=digest.best_sample,
        settling=settling,
        untimed_changes=digest.changes.count - len(settling),
        ripple=high["control"][final][stepped].max(0) - low["control"][final][stepped].min(0),
        time_at_bounds=digest.time_at_bounds,
        limits=_limits(digest, final),
        failed_shots=digest.failed_shots,
        faults=digest.faults,
        refit=digest.refit,
        has_context=bool(digest.last_settings.get("context.names")),
    )


def _limits(digest: Digest, final: slice) -> list[SignalSummary]:
    settings, stretches = digest.settings, digest.stretches
    readings = stretches.total["readings"][final].sum(axis=0)
    means = stretches.total["signals"][final].sum(axis=0) / np.where(readings, readings, np.nan)
    allowed = zip(settings["constraint.min"], settings["constraint.max"])
    seen = zip(np.fmin.reduce(stretches.low["signals"]), np.fmax.reduce(stretches.high["signals"]))
    return list(
        map(SignalSummary, signal_names(settings), allowed, seen, means, digest.beyond_limits)
    )


def describe_all(runs: list[tuple[str, Digest]]) -> str:
    return "\n\n".join(f"{printable(name)}\n{describe(summarise(run))}" for name, run in runs)


def describe(summary: Summary) -> str:
    s = summary
    faults = [f"{count} {name} ({time:.4g} s)" for name, (count, time) in s.faults.items()]
    share = s.time_at_bounds / s.duration if s.duration else 0.0
    shots = s.steps + s.failed_shots
    rows = {
        "run": [f"{s.method}, {s.steps} steps in {s.duration:.6g} s, ended {s.final_state}"],
        "start cost": [_number(s.start_cost)],
        "final cost": [_number(s.final_cost)],
        "best setting": [numbers(s.best_setting, names=s.names)],
        **_describe_findings(s),
        "best sample": [_describe_sample(s.best_sample, s.names)],
        "time to settle": _describe_settling(s),
        "ripple": [f"{numbers(s.ripple, 3, s.names)} peak to peak"],
        "time at bounds": [f"{s.time_at_bounds:.4g} s ({share:.1%})"],
        "limits": [_describe_limit(limit) for limit in s.limits],
        "failed shots": [f"{s.failed_shots} of {shots}"] * bool(s.failed_shots),
        "faults": [", ".join(faults) or "none"],
    }
    if s.has_context:
        if s.refit:
            rows["best setting"] = [numbers(s.refit.findings.control, names=s.names)]
        rows["best setting"][0] += ", under the last conditions"
        del rows["best sample"], rows["time to settle"], rows["ripple"]
    lines = []
    for name, texts in rows.items():
        parts = [part for text in texts for part in textwrap.wrap(text, _WIDTH - _INDENT)]
        lines += [f"  {name * (i == 0)}".ljust(_INDENT) + part for i, part in enumerate(parts)]
    return "\n".join(lines)


def numbers(values: Iterable[float], digits: int = 6, names: list[str] | None = None) -> str:
    texts = [f"{value:.{digits}g}" for value in values]
    if names:
        return ", ".join(f"{name}={text}" for name, text in zip(names, texts))
    return f"[{', '.join(texts)}]"


def _number(value: float) -> str:
    return "no reading" if math.isnan(value) else f"{value:.6g}"


def _describe_findings(summary: Summary) -> dict[str, list[str]]:
    if summary.refit is None:
        return {}
    found, has_held, *_ = summary.refit
    names = summary.names or [f"input {index}" for index in range(len(found.widths))]
    widths = numbers(found.widths, 2, summary.names)
    return {
        "expected cost": [f"{found.expected:.6g} +/- {found.error:.2g}"],
        "left to gain": [f"{found.remaining:.2g}" if found.remaining < math.inf else "not known"],
        "widths": [f"{widths} for a loss of {found.margin:.2g}"],
        "findings": [
            *found.remarks(names, [limit.name for limit in summary.limits]),
            found.advice(has_held),
        ],
    }


def _describe_sample(sample: BestSample | None, names: list[str] | None) -> str:
    if sample is None:
        return "no reading"
    control = numbers(sample.control, names=names)
    caveat = "" if sample.is_allowed else "; no sample was within the limits"
    return f"cost {sample.cost:.6g} at {sample.time:.6g} s, under {control}{caveat}"


def _describe_settling(summary: Summary) -> list[str]:
    lines = []
    for change, seconds, has_moved in summary.settling:
        text = "not settled" if seconds is None else f"{round(seconds, 3):.6g} s"
        if change.kind != "start":
            text = text if has_moved or seconds is None else "no move"
            text += f" after the {change.kind} at {change.time:.6g} s"
        elif len(summary.settling) > 1:
            text += " after the start"
        lines.append(text)
    return lines + [f"and {summary.untimed_changes} later changes"] * bool(summary.untimed_changes)


def _describe_limit(limit: SignalSummary) -> str:
    words = zip(("at least", "at most"), limit.allowed)
    allowed = " and ".join(f"{word} {value:g}" for word, value in words if math.isfinite(value))
    if math.isnan(limit.seen[0]):
        return f"{limit.name}, {allowed}: no reading"
    beyond = f"{limit.readings_beyond} beyond" if limit.readings_beyond else "kept"
    seen = f"from {limit.seen[0]:.4g} to {limit.seen[1]:.4g}, final {_number(limit.final)}"
    return f"{limit.name}, {allowed}: {beyond}; {seen}"
