"""A study that is closed every night: against one long day, and when the rig changes meanwhile."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np

from benchmarks.seeking.markdown import table
from benchmarks.study.plants import Well
from rcesc_ros import Study
from rcesc_ros.files.log_reader import read_log

_RESAMPLES = 2000
_FIRST_DAY, _SECOND_DAY = 60, 40


def split_table(seeds: range, folder: Path) -> str:
    def left(seed: int, days: int) -> float:
        well = Well.drawn(seed, has_pair=seed % 4 < 2)
        for _ in range(days):
            with Study(folder / f"{seed}-{days}.csv", well.bounds) as study:
                well.shoot(study, 90 // days)
        return well.share_left(study.result().x)

    one, ten = (np.array([left(seed, days) for seed in seeds]) for days in (1, 10))
    rows = [["One day of 90", _mean(one), ""], ["Ten days of 9", _mean(ten), _ratio(ten, one)]]
    return table(["Study", "Gap left", "Ratio (95 % interval)"], rows)


def overnight_table(seeds: range, folder: Path) -> str:
    """The offset is 30 times the noise. The optimum moves by 0.1 of each range."""
    rows = []
    for seed in seeds:
        well = Well.drawn(seed)
        with Study(folder / f"{seed}.csv", well.bounds) as study:
            well.shoot(study, _FIRST_DAY)
    for change in ("None", "Offset", "Moved optimum"):
        kept, fresh, noticed = zip(*(_second_day(seed, change, folder) for seed in seeds))
        shots = [count for count in noticed if count]
        when = f", after {np.median(shots):.0f} shots" if shots else ""
        seen = f"{len(shots)} of {len(seeds)}{when}"
        kept_left, fresh_left = np.array(kept), np.array(fresh)
        rows.append(
            [change, seen, _mean(kept_left), _mean(fresh_left), _ratio(kept_left, fresh_left)]
        )
    header = [
        "Change",
        "Taken for a change",
        "Gap left",
        "With a new study",
        "Ratio (95 % interval)",
    ]
    return table(header, rows)


def _second_day(seed: int, change: str, folder: Path) -> tuple[float, float, int]:
    """Return the gap that the study leaves, that of a new one from its answer, and the delay."""
    well, path = Well.drawn(seed), shutil.copy(folder / f"{seed}.csv", folder / "today.csv")
    well.random = np.random.default_rng([seed, 2])
    well.offset = 30 * well.noise * (change == "Offset") * well.random.choice([-1, 1])
    well.optimum += 0.1 * (change == "Moved optimum") * np.sign(well.optimum - 0.5)
    with Study(path, well.bounds) as study:
        start = study.result().x
        well.shoot(study, _SECOND_DAY)
    new = Study(None, well.bounds, settings={"control.initial": start})
    well.shoot(new, _SECOND_DAY)
    changes = np.flatnonzero(read_log(path).shows_change[_FIRST_DAY:]) + 1
    left = (well.share_left(one.result().x) for one in (study, new))
    return *left, int(changes[0]) if changes.size else 0


def _mean(shares: np.ndarray) -> str:
    """Return the geometric mean."""
    return f"{100 * np.exp(np.log(shares).mean()):.2g} %"


def _ratio(first: np.ndarray, second: np.ndarray) -> str:
    logs = np.log(first / second)
    means = np.random.default_rng(0).choice(logs, (_RESAMPLES, len(logs))).mean(axis=1)
    low, high = np.exp(np.percentile(means, [2.5, 97.5]))
    return f"{np.exp(logs.mean()):.2f} ({low:.2f} to {high:.2f})"
