"""The results as a picture."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure, SubFigure

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.trials.outside import typical_samples
from benchmarks.seeking.trials.trial import Results, Scores
from rcesc_ros.reports.palette import METHOD_COLOURS

DRAWN_GROUPS = {"outside": "Plants from other packages", "ridges": "Ridges and kinks"}

#: The runs of one entrant, by case.
_Runs = Sequence[Sequence[Scores]]
#: The label of a panel, what its bars show, and the format of their numbers.
_Panel = tuple[str, Callable[[_Runs], float], str]

_OTHER_COLOUR = "#888888"


def _share(verdict: str) -> Callable[[_Runs], float]:
    return lambda cases: 100 * mean(run[verdict] for runs in cases for run in runs)


_PANELS: Sequence[_Panel] = (
    ("Samples until within 5 % (fewer is better)", typical_samples, "{:.1f}"),
    ("Answers within 5 % (% of runs)", _share("near"), "{:.1f}"),
)


def save_figure(results: Mapping[str, Results], path: Path) -> None:
    """`results` are by group, and hold the `DRAWN_GROUPS`."""
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    for row, (group, title) in zip(figure.subfigures(2, squeeze=False).flat, DRAWN_GROUPS.items()):
        _bars(row, f"{title}: every method with its defaults", results[group], _PANELS)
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


def _colour(entrant: str) -> str:
    return METHOD_COLOURS.get(entrant, _OTHER_COLOUR)


def _name(entrant: str) -> str:
    return LABELS[entrant].replace("`", "")
