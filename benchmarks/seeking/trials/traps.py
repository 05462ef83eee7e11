"""Whether the search gets past a trap, and whether its state is honest when it does not."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.seeking.plants import deceptive, oscillator
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.columns import group_of, percent
from benchmarks.seeking.trials.scores import END, NEAR, end_gap, is_solved
from benchmarks.seeking.trials.trial import Scores, Trial

_FAR = 0.5


def _score(run: Run) -> Scores:
    is_content = [state == "holding" and not text for state, text in zip(run.states, run.warnings)]
    is_false = np.logical_and(is_content, np.array(run.gaps) > _FAR)
    return {
        "solved": is_solved(run),
        "near": end_gap(run) <= NEAR,
        "worse": end_gap(run) > run.gaps[0],
        "false_hold": bool(sliding_window_view(is_false, END).all(axis=1).any()),
        "gap": end_gap(run),
    }


def _oscillator_scores(run: Run) -> Scores:
    return {"stilled": bool(np.max(run.readings[round(240 / oscillator.SAMPLE_TIME) - 1 :]) < 0.01)}


_COLUMNS = (
    percent("Solved", "solved"),
    percent("Ends within 5 %", "near"),
    percent("Ends worse than the start", "worse"),
    percent("False hold", "false_hold"),
)
_trial = partial(Trial, score=_score, seeds=10, columns=_COLUMNS)
GROUP = group_of(
    {
        "shelf-1": _trial(partial(deceptive.shelf, 1), seeds=20),
        "shelf-2": _trial(partial(deceptive.shelf, 2), seeds=20),
        "inverse-response-1": _trial(partial(deceptive.inverse_response, 1, 8.0)),
        "inverse-response-2": _trial(partial(deceptive.inverse_response, 2, 4.0)),
        "chemostat": _trial(partial(deceptive.chemostat, 0.2)),
        "chemostat-slow": _trial(partial(deceptive.chemostat, 0.05)),
        "uneven-steps": _trial(deceptive.uneven_steps),
        "flat": _trial(deceptive.flat),
        "oscillator": Trial(
            oscillator.oscillator,
            _oscillator_scores,
            100,
            columns=(percent("Stilled within 240 s", "stilled"),),
        ),
    }
)
