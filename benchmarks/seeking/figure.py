"""The results as a picture."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import mean, median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from benchmarks.seeking.cases import COMPARED
from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.players import OURS
from benchmarks.seeking.scoring import SOLVED_GAP
from benchmarks.seeking.trials.outside import typical_samples
from benchmarks.seeking.trials.phased import SMOOTHING, TRACED_CASE
from benchmarks.seeking.trials.trial import Results, Scores
from rcesc_ros.reports.palette import METHOD_COLOURS

DRAWN_GROUPS = ("outside", *COMPARED)

#: The runs of one entrant, by case.
_Runs = Sequence[Sequence[Scores]]
#: The label of a panel, what its bars show, and the format of their numbers.
_Panel = tuple[str, Callable[[_Runs], float], str]

_OTHER_COLOUR = "#888888"
_DASHES = {"spsa": "--", "cernml": ":", "esc-supervised": "--", "rcesc-supervised": "--"}


def _share(verdict: str) -> Callable[[_Runs], float]:
    return lambda cases: 100 * mean(run[verdict] for runs in cases for run in runs)


def _regret(cases: _Runs) -> float:
    return median(run["regret"] for runs in cases for run in runs)


_OUTSIDE: Sequence[_Panel] = (
    ("Samples until within 5 % (fewer is better)", typical_samples, "{:.1f}"),
    ("Answers within 5 % (% of runs)", _share("near"), "{:.1f}"),
)
_PHASED: Sequence[_Panel] = (
    ("Solved (% of runs)", _share("solved"), "{:.1f}"),
    ("Solved and quiet (% of runs)", _share("quiet"), "{:.1f}"),
    ("Median regret (lower is better)", _regret, "{:.3f}"),
)


def save_figure(results: Mapping[str, Results], path: Path) -> None:
    """`results` are by group, and hold the `DRAWN_GROUPS`."""
    figure = Figure(figsize=(9, 10), layout="constrained")
    first, *middle, last = figure.subfigures(4, squeeze=False, height_ratios=(0.85, 1, 1, 1.4)).flat
    title = "Plants from other packages: every method with its defaults"
    _bars(first, title, results["outside"], _OUTSIDE)
    for row, group in zip(middle, COMPARED):
        title = f"{group.capitalize()} cases: {OURS} untuned, the others tuned for each case"
        _bars(row, title, results[group], _PHASED)
    last.suptitle(f"One case, {TRACED_CASE}: the plant changes half way")
    _trace(last.subplots(), results["basic"].get(TRACED_CASE, {}))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _bars(row: SubFigure, title: str, results: Results, panels: Sequence[_Panel]) -> None:
    entrants = list(next(iter(results.values())))
    row.suptitle(title)
    for axes, (label, value, number) in zip(row.subplots(1, len(panels), sharey=True), panels):
        values = [value([case[entrant] for case in results.values()]) for entrant in entrants]
        bars = axes.barh(list(map(_name, entrants)), values, color=list(map(_colour, entrants)))
        axes.bar_label(bars, fmt=number, padding=2)
        axes.set(xlabel=label, xticks=(), ylim=(len(entrants) - 0.5, -0.5))
        axes.margins(x=0.25)
        axes.spines[["top", "right", "bottom"]].set_visible(False)


def _trace(axes: Axes, by_entrant: Mapping[str, Sequence[Scores]]) -> None:
    for entrant, runs in by_entrant.items():
        gaps = np.maximum(np.median([run["gaps"] for run in runs], axis=0), 1e-6)
        samples = SMOOTHING * (np.arange(len(gaps)) + 0.5)
        colour, dashes = _colour(entrant), _DASHES.get(entrant, "-")
        width = 2.5 if entrant == OURS else 1.3
        axes.semilogy(samples, gaps, dashes, color=colour, linewidth=width, label=_name(entrant))
    axes.axhline(SOLVED_GAP, color="black", linewidth=0.8, label="solved below")
    axes.set(xlabel="Sample", ylabel="Median gap (share of the first)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)


def _colour(entrant: str) -> str:
    return METHOD_COLOURS.get(entrant.removesuffix("-supervised"), _OTHER_COLOUR)


def _name(entrant: str) -> str:
    return LABELS[entrant].replace("`", "")
