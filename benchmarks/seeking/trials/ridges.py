"""How many samples each entrant needs where the cost is far from a quadratic."""

from __future__ import annotations

from functools import partial
from statistics import median

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import table
from benchmarks.seeking.plants import more_wild, ridges
from benchmarks.seeking.plants.budget import NOISE
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.outside import PEERS, race, race_scores
from benchmarks.seeking.trials.scores import samples_until
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trial

#: How near to the optimum every input of a warped bowl must come.
_CLOSE = 0.01


def _warped_scores(run: Run) -> Scores:
    return {"samples": samples_until([gap <= _CLOSE for gap in run.gaps])}


def _warped(sensor: str, condition: float) -> Trial:
    rig = partial(ridges.warped_bowl, sensor, condition)
    return Trial(rig, _warped_scores, 20, ("cobyqa", "nelder-mead"))


def _warped_table(results: Results) -> str:
    entrants = list(next(iter(results.values())))
    rows = [
        [case, *(f"{median(run['samples'] for run in runs[name]):g}" for name in entrants)]
        for case, runs in results.items()
    ]
    return table(["Case", *(LABELS[name] for name in entrants)], rows)


WARPED = Group(
    {
        **{f"warped-{sensor}-10": _warped(sensor, 10) for sensor in ridges.SENSORS},
        **{f"warped-{sensor}-10000": _warped(sensor, 1e4) for sensor in ("q", "root")},
    },
    _warped_table,
)

_trial = partial(Trial, score=race_scores, seeds=20, peers=PEERS)
RIDGES = race(
    {
        "ridge-2": _trial(partial(ridges.fading_ridge, 2, 20), title="Fading ridge, 2 inputs"),
        "ridge-4": _trial(partial(ridges.fading_ridge, 4, 10), title="Fading ridge, 4 inputs"),
        "beam-walk": _trial(ridges.beam_walk, title="Beam walk, 4 inputs"),
        "absolute-3": _trial(partial(ridges.absolute_errors, 3), title="Absolute errors, 3 inputs"),
        "absolute-6": _trial(partial(ridges.absolute_errors, 6), title="Absolute errors, 6 inputs"),
        "beam-transport": _trial(ridges.beam_transport, title="Beam transport, 5 inputs"),
        **{
            f"absolute-{name.removesuffix('_good_start')}": _trial(
                partial(more_wild.residual_sum, name, 1, NOISE),
                seeds=5,
                title="Moré-Wild, 12 sums of absolute values",
            )
            for name in more_wild.PROBLEMS
        },
    }
)
