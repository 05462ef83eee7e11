"""How much is lost while the optimum drifts, the level swings or the source is dark."""

from __future__ import annotations

import itertools
from functools import cache, partial

import numpy as np

from benchmarks.seeking.plants import changing
from benchmarks.seeking.plants.changing import DARK_ENDS, DRIFT_ENDS, LEAD_IN
from benchmarks.seeking.players import auto_controller, drive
from benchmarks.seeking.rig import Run
from benchmarks.seeking.seeds import TUNING_SEEDS
from benchmarks.seeking.trials.columns import count, group_of, percent, worst_percent
from benchmarks.seeking.trials.scores import NEAR, is_solved, is_still, samples_until_for_good
from benchmarks.seeking.trials.trial import Scores, Trial

#: Gain, amplitude and frequency.
_ESC_GRID = list(
    itertools.product((0.005, 0.01, 0.02, 0.04), (0.01, 0.02, 0.03, 0.045), (0.9, 1.4))
)


def _drift_scores(run: Run) -> Scores:
    after = np.array(run.controls[DRIFT_ENDS:])
    return {
        "loss": float(np.mean(run.gaps[LEAD_IN:DRIFT_ENDS])),
        "still": is_solved(run) and is_still(run),
        "until_still": samples_until_for_good(
            np.count_nonzero(np.diff(after, axis=0), axis=1) == 0
        ),
    }


def _level_scores(run: Run) -> Scores:
    return {"loss": float(np.mean(run.gaps[LEAD_IN:])), "worst": float(max(run.gaps[LEAD_IN:]))}


def _dark_scores(run: Run) -> Scores:
    strayed = abs(np.array(run.controls[LEAD_IN:DARK_ENDS]) - run.controls[LEAD_IN - 1])
    return {
        "stray": float(np.max(strayed / (run.rig.high - run.rig.low))),
        "holding": run.states[LEAD_IN:DARK_ENDS].count("holding") / (DARK_ENDS - LEAD_IN),
        "back": samples_until_for_good(np.array(run.gaps[DARK_ENDS:]) <= NEAR),
        "solved": is_solved(run) and is_still(run),
    }


def _play_esc(gain: float, amplitude: float, frequency: float, run: Run) -> None:
    settings = {
        "method": "esc",
        "esc.gain": gain,
        "esc.amplitude": amplitude,
        "esc.frequency": [frequency, 1.5 * frequency],
        "esc.high_pass": frequency / 2,
    }
    drive(auto_controller(run, settings), run)


@cache
def _best_esc_setting(period: int) -> tuple[float, float, float]:
    def loss(setting: tuple[float, float, float]) -> float:
        runs = [Run(changing.circling(period, seed), seed) for seed in TUNING_SEEDS]
        for run in runs:
            _play_esc(*setting, run)
        return sum(_drift_scores(run)["loss"] for run in runs)

    return min(_ESC_GRID, key=loss)


_DRIFT = (
    percent("Loss", "loss", 2),
    percent("Ends solved and still", "still"),
    count("Samples until still", "until_still"),
)
_LEVEL = (percent("Loss", "loss", 2), worst_percent("Loss in the worst sample", "worst"))
_DARK = (
    worst_percent("Furthest stray, of the range", "stray"),
    percent("Dark samples called `holding`", "holding"),
    count("Samples until back within 5 %", "back"),
    percent("Ends solved and still", "solved"),
)


def _drift(period: int) -> Trial:
    players = {"esc": lambda run: _play_esc(*_best_esc_setting(period), run)}
    rig = partial(changing.circling, period)
    return Trial(rig, _drift_scores, 10, ["esc"], columns=_DRIFT, players=players)


_level = partial(Trial, score=_level_scores, seeds=10, columns=_LEVEL)
_dark = partial(Trial, score=_dark_scores, seeds=10, columns=_DARK)
GROUP = group_of(
    {
        "drift-2000": _drift(2000),
        "drift-500": _drift(500),
        "level-jumps": _level(partial(changing.swinging, changing.jumps, LEAD_IN)),
        "level-waves": _level(partial(changing.swinging, changing.waves, LEAD_IN)),
        "level-waves-at-once": _level(partial(changing.swinging, changing.waves, 0)),
        "dark-panel": _dark(changing.dark_panel),
        "dark-beam": _dark(changing.dark_beam),
    }
)
