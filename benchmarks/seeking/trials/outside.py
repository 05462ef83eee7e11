"""How many samples each entrant needs on plants that other people wrote."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import geometric_mean, mean, median

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import table
from benchmarks.seeking.plants import arm, coco, engineering, optics
from benchmarks.seeking.rig import Run
from benchmarks.seeking.trials.scores import NEAR, samples_until
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trial

PEERS = ("cobyqa", "nelder-mead", "py-bobyqa", "cma-es")
_YARDSTICKS = ("cobyqa", "nelder-mead")
_ONE_OPTIMUM = (1, 2, *range(5, 15))


def race_scores(run: Run) -> Scores:
    return {
        "samples": samples_until([gap <= NEAR for gap in run.gaps]),
        "near": bool(run.at_answer.gap <= NEAR),
        "gap": float(run.at_answer.gap),
    }


def _bbob(function: int, inputs: int) -> Trial:
    title = f"COCO bbob, 12 functions, {inputs} inputs"
    return Trial(partial(coco.bbob, function, inputs), race_scores, 10, PEERS, title)


_trial = partial(Trial, score=race_scores, seeds=20, peers=PEERS)
CASES = {
    **{f"bbob-f{f}-{n}d": _bbob(f, n) for n in (2, 5) for f in _ONE_OPTIMUM},
    "optics-6": _trial(partial(optics.strehl, 6, 1.2), title="HCIPy, 6 modes"),
    "optics-14": _trial(partial(optics.strehl, 14, 1.5), title="HCIPy, 14 modes"),
    "arm": _trial(arm.gains, title="MuJoCo arm, 4 gains"),
    "panel": _trial(engineering.panel, title="pvlib, tilt and azimuth"),
    "pid": _trial(engineering.pid, title="python-control, 3 gains"),
}


def race(cases: Mapping[str, Trial]) -> Group:
    """Return a group whose table counts the samples until each entrant is near the optimum."""
    return Group(cases, partial(_tables, cases))


def _tables(cases: Mapping[str, Trial], results: Results) -> str:
    entrants = list(next(iter(results.values())))
    rows = []
    for title in dict.fromkeys(cases[case].title for case in results):
        plants = [results[case] for case in results if cases[case].title == title]
        rows.append([title, *(_cell([plant[name] for plant in plants]) for name in entrants)])
    plants = list(results.values())
    rows.append(["All", *(_cell([plant[name] for plant in plants]) for name in entrants)])
    if set(_YARDSTICKS) <= set(entrants):
        for title, ratio in (("plant", _ratio_by_plant), ("run", _ratio_by_run)):
            ratios = [geometric_mean(ratio(plant, name) for plant in plants) for name in entrants]
            label = f"Samples over the better of COBYQA and Nelder-Mead on each {title}"
            rows.append([label, *(f"{value:.2f}" for value in ratios)])
    return table(["Plant", *(LABELS[name] for name in entrants)], rows)


def typical_samples(plants: Sequence[Sequence[Scores]]) -> float:
    """The geometric mean over the plants, of the median over each one's runs."""
    return geometric_mean(map(_samples, plants))


def _cell(plants: Sequence[Sequence[Scores]]) -> str:
    near = mean(run["near"] for runs in plants for run in runs)
    return f"{typical_samples(plants):.1f} / {100 * near:.0f} %"


def _samples(runs: Sequence[Scores]) -> float:
    return median(run["samples"] for run in runs)


def _ratio_by_plant(plant: Mapping[str, Sequence[Scores]], entrant: str) -> float:
    return _samples(plant[entrant]) / min(_samples(plant[peer]) for peer in _YARDSTICKS)


def _ratio_by_run(plant: Mapping[str, Sequence[Scores]], entrant: str) -> float:
    runs = zip(*(plant[name] for name in (entrant, *_YARDSTICKS)))
    return geometric_mean(own["samples"] / min(p["samples"] for p in peers) for own, *peers in runs)


GROUP = race(CASES)
