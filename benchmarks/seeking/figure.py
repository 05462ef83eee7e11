"""The results as a picture."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.seeking.cases import COMPARED
from benchmarks.seeking.entrants import ENTRANTS
from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.scoring import SOLVED_GAP
from benchmarks.seeking.trials.phased import SMOOTHING, TRACED_CASE, pooled
from benchmarks.seeking.trials.trial import Results, Scores

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = dict(zip(ENTRANTS, cycle(("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#555555"))))
_DASHES = dict(zip(ENTRANTS, cycle(("-", "--", "-.", ":", (0, (6, 2))))))


def save_figure(results: Mapping[str, Results], path: Path) -> None:
    """`results` are by group."""
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    grid = figure.add_gridspec(2, 3, height_ratios=(1.1, 1))
    solved, quiet, regret = (figure.add_subplot(grid[0, column]) for column in range(3))
    _bars(solved, results, lambda runs: 100 * np.mean([r["solved"] for r in runs]), "{:.1f}")
    _bars(quiet, results, lambda runs: 100 * np.mean([r["quiet"] for r in runs]), "{:.1f}")
    _bars(regret, results, lambda runs: np.median([r["regret"] for r in runs]), "{:.3f}")
    solved.set(xlabel="Solved (% of runs)", xlim=(0, 124), xticks=(0, 50, 100))
    quiet.set(xlabel="Solved and quiet (% of runs)", xlim=(0, 124), xticks=(0, 50, 100))
    regret.set(xlabel="Median regret (lower is better)")
    regret.margins(x=0.3)
    for axes in (solved, quiet, regret):
        axes.invert_yaxis()
        axes.tick_params(labelleft=axes is solved)
    figure.suptitle("rcesc_auto with no tuning, against peers tuned for each case")
    _trace(figure.add_subplot(grid[1, :]), results["basic"].get(TRACED_CASE, {}))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def _bars(
    axes: Axes,
    results: Mapping[str, Results],
    value: Callable[[Sequence[Scores]], float],
    number: str,
) -> None:
    rows, names = [], []
    for index, group in enumerate(COMPARED):
        methods = next(iter(results[group].values()))
        for place, method in enumerate(methods):
            rows.append(index * (len(methods) + 1) + place)
            names.append(_name(method))
            bar = axes.barh(rows[-1], value(pooled(results[group], method)), color=_COLOURS[method])
            axes.bar_label(bar, fmt=number, padding=2)
            if not place and axes.get_subplotspec().is_first_col():
                axes.text(2, rows[-1] - 0.6, f"{group.capitalize()} cases", weight="bold")
    axes.set_yticks(rows, names)
    axes.spines[["top", "right"]].set_visible(False)


def _trace(axes: Axes, by_method: Mapping[str, Sequence[Scores]]) -> None:
    for method, runs in by_method.items():
        gaps = np.median([run["gaps"] for run in runs], axis=0)
        samples = SMOOTHING * (np.arange(len(gaps)) + 0.5)
        style = {"color": _COLOURS[method], "linestyle": _DASHES[method], "linewidth": 2}
        axes.semilogy(samples, np.maximum(gaps, 1e-6), label=_name(method), **style)
    axes.axhline(SOLVED_GAP, color="black", linewidth=0.8, label="solved below")
    axes.set(xlabel="Sample", ylabel="Median gap (share of the first)")
    axes.set_title(f"One case, {TRACED_CASE}: the plant changes half way")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=6, frameon=False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)


def _name(method: str) -> str:
    return LABELS[method].strip("`")
