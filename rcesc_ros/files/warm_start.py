"""`auto.warm_start`: lets a search learn from an earlier run's log before its first step."""

from __future__ import annotations

from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import PastSample, Stepper
from rcesc_ros.files.text import FileError
from rcesc_ros.parameters import SettingError

if TYPE_CHECKING:
    from rcesc_ros.files.log_reader import RunLog

_MOST_SAMPLES = 2000
# Of a stay at one control, this many samples are kept. So are as many of the log's last.
_SAMPLES_OF_A_STAY = 8


def warm_start(stepper: Stepper, keep_start: bool = False) -> str:
    """Teach `stepper` the log that its settings name. Return a line that says so, or '' for none.

    It moves to the log's last estimate, unless `control.initial` was given or `keep_start` is
    set. A log that cannot be used raises SettingError, and changes nothing.
    """
    settings = stepper.settings
    if not settings.get("auto.warm_start"):
        return ""
    path = Path(settings["auto.warm_start"]).expanduser()
    try:
        history, estimate = read_history(path, settings)
    except FileError as error:
        raise SettingError("auto.warm_start", str(error)) from None
    if estimate and not keep_start and "control.initial" not in settings.given:
        stepper.reset(estimate)
    stepper.recall(history)
    return f"learnt from {len(history)} samples of {path}"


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
            for row in chosen[-(kept.maxlen or 0) :].tolist():
                kept.append((rows_before + row, _sample(log, row, settings)))
        controls_before, rows_before = controls[-_SAMPLES_OF_A_STAY:], rows_before + len(log.time)
        is_same_aim = bool(log.settings.get("maximize")) == settings["maximize"]
        is_of_use = is_same_aim and log.state[-1] != "diverged"
        estimate = log.estimate[-1].tolist() if is_of_use else None
    return [sample for _, sample in sorted(dict([*telling, *latest]).items())], estimate


def _sample(log: RunLog, row: int, settings: Settings) -> PastSample:
    is_measured = log.feedback.size and np.isfinite(log.feedback[row]).all()
    position = (log.feedback if is_measured else log.control)[row]
    control = np.clip(position, settings["control.min"], settings["control.max"]).tolist()
    if log.failed[row]:
        return control, [], []
    has_signals = settings.signals and np.isfinite(log.signals[row]).all()
    return control, log.cost[row].tolist(), log.signals[row].tolist() if has_signals else []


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
