"""Whether the search gets round settings that give no reading, and how often it tries them."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.seeking.plants import failing
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.columns import count, group_of, percent
from benchmarks.seeking.trials.scores import end_gap, is_solved, is_still
from benchmarks.seeking.trials.trial import Scores, Trial

_FEW = 10


def _score(run: Run, phases: int = 1) -> Scores:
    solved, failures = is_solved(run, phases), int(np.isnan(run.readings).sum())
    return {
        "solved": solved,
        "still": solved and is_still(run),
        "failures": failures,
        "sparing": solved and failures <= _FEW,
        "gap": end_gap(run),
    }


_COLUMNS = (
    percent("Solved", "solved"),
    percent("Also still", "still"),
    count("Failed shots", "failures"),
)
_unavoidable = partial(Trial, score=_score, seeds=20, columns=_COLUMNS)
_avoidable = partial(
    _unavoidable, columns=(*_COLUMNS, percent(f"Solved with at most {_FEW}", "sparing"))
)
GROUP = group_of(
    {
        "wall-2": _avoidable(partial(failing.wall, 2)),
        "wall-4": _avoidable(partial(failing.wall, 4)),
        "island-2": _avoidable(partial(failing.island, 2)),
        "island-4": _avoidable(partial(failing.island, 4)),
        "random-failures-2": _unavoidable(partial(failing.at_random, 2)),
        "random-failures-4": _unavoidable(partial(failing.at_random, 4)),
        "receding-wall": _unavoidable(failing.receding, seeds=10),
        "brown-out": _unavoidable(failing.brown_out, score=partial(_score, phases=3)),
    }
)
