"""`auto.warm_start`: lets a search learn from an earlier run's log before its first step."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.signals import SignalError
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.files.text import FileError, user_path
from rcesc_ros.parameters import SettingError

if TYPE_CHECKING:
    from rcesc_ros.files.log_reader import RunLog

_MOST_SAMPLES = 2000
# Of a stay at one control, this many samples are kept. So are as many of the log's last.
_SAMPLES_OF_A_STAY = 8


def warm_start(
    stepper: Stepper, later: Sequence[PastSample] = (), best: list[float] | None = None
) -> str:
    """Teach `stepper` the log that its settings name. Return a line that says so, or '' for none.

    It moves to the log's last estimate, unless `control.initial` was given. A study's samples
    and `best` setting come `later`. A log that cannot be used raises SettingError, and changes
    nothing.
    """
    history, estimate, news = read_warm_start(stepper.settings)
    if (start := best or estimate) and "control.initial" not in stepper.settings.given:
        stepper.reset(start)
    if news or later:
        stepper.recall([*history, *later])
    return news


def read_warm_start(settings: Settings) -> tuple[list[PastSample], list[float] | None, str]:
    """As `read_history` for `auto.warm_start`, with a line that says so."""
    if not settings.get("auto.warm_start"):
        return [], None, ""
    path = user_path(settings["auto.warm_start"])
    try:
        history, estimate = read_history(path, settings)
    except FileError as error:
        raise SettingError("auto.warm_start", str(error)) from None
    return history, estimate, f"learnt from {len(history)} samples of {path}"


def read_history(path: Path, settings: Settings) -> tuple[list[PastSample], list[float] | None]:
    """Return a log's telling samples, oldest first, and its last estimate if that is of use."""
    # pandas is slow to import, and most runs never need it.
    from rcesc_ros.files.log_reader import read_parts

    telling: deque[tuple[int, PastSample]] = deque(maxlen=_MOST_SAMPLES)
    latest: deque[tuple[int, PastSample]] = deque(maxlen=_SAMPLES_OF_A_STAY)
    controls_before = np.full((_SAMPLES_OF_A_STAY, settings.inputs), np.nan)
    rows_before, estimate = 0, None
    for log in read_parts(path):
        _check_fit(log, settings)
        inside = np.clip(log.control, settings["control.min"], settings["control.max"])
        rows = np.flatnonzero(log.is_shot & np.isclose(log.control, inside, 1e-9, 0).all(axis=1))
        controls = np.concatenate([controls_before, log.control[rows]])
        moves = np.cumsum(np.diff(controls, axis=0, prepend=np.nan).any(axis=1))
        is_fresh = moves[_SAMPLES_OF_A_STAY:] > moves[:-_SAMPLES_OF_A_STAY]
        for kept, chosen in ((telling, rows[is_fresh]), (latest, rows)):
            last = chosen[-(kept.maxlen or 0) :]
            kept.extend(zip((rows_before + last).tolist(), _samples(log.only(last), settings)))
        controls_before, rows_before = controls[-_SAMPLES_OF_A_STAY:], rows_before + len(log.time)
        is_same_aim = bool(log.settings.get("maximize")) == settings["maximize"]
        is_of_use = is_same_aim and log.state[-1] != "diverged"
        estimate = log.estimate[-1].tolist() if is_of_use else None
    return [sample for _, sample in sorted(dict([*telling, *latest]).items())], estimate


def _samples(log: RunLog, settings: Settings) -> list[PastSample]:
    """A sample that lacks a signal of today's formulas keeps the cost that it had."""
    from rcesc_ros.files.log_entries import entries_of, revalued

    samples: list[PastSample] = []
    for entry in entries_of(log):
        with contextlib.suppress(SignalError):
            entry = revalued(entry, settings)
        control = np.clip(entry.control, settings["control.min"], settings["control.max"]).tolist()
        signals = entry.signals if settings.signals and entry.cost else []
        context = [
            entry.context[name] for name in settings.formulas.context if name in entry.context
        ]
        context = context if len(context) == len(settings.formulas.context) else []
        more = (entry.terms, context, entry.error) if entry.terms or context or entry.error else ()
        samples.append((control, entry.cost, signals, *more))
    return samples


def _check_fit(log: RunLog, settings: Settings) -> None:
    counts = {
        "inputs": (log.control.shape[1], settings.inputs),
        "costs": (log.cost.shape[1], settings["cost.size"]),
    }
    if log.signals.size and settings.signals:
        counts["limited signals"] = log.signals.shape[1], settings.signals
    for what, (logged, wanted) in counts.items():
        if logged != wanted:
            problem = f"the number of {what} is {logged} there, but {wanted} here"
            raise FileError(log.path, problem)
    for name in ("control.names", "control.fields", "control.parameters", "constraint.field"):
        then, now = log.settings.get(name), list(settings.get(name) or ())
        if isinstance(then, list) and then != now and sorted(map(str, then)) == sorted(now):
            raise FileError(log.path, f"has {name} in another order: {', '.join(then)}")
