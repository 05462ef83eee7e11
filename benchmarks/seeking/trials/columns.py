"""Tables whose columns each sum up one score over the runs of a case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import mean, median

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import table
from benchmarks.seeking.players import OURS
from benchmarks.seeking.trials.trial import Column, Group, Results, TabledCase


def percent(title: str, score: str, digits: int = 0) -> Column:
    """The mean over the runs. Of verdicts, that is the share of runs."""
    return Column(title, score, lambda values: f"{100 * mean(values):.{digits}f} %")


def worst_percent(title: str, score: str) -> Column:
    return Column(title, score, lambda values: f"{100 * max(values):.0f} %")


def count(title: str, score: str) -> Column:
    """The median over the runs, and the highest in brackets."""
    return Column(title, score, lambda values: f"{median(values):g} ({max(values):g})")


def tally(title: str, score: str) -> Column:
    return Column(title, score, lambda verdicts: str(sum(verdicts)))


def group_of(cases: Mapping[str, TabledCase]) -> Group:
    """Return a group with one table for each set of columns."""

    def tables(results: Results) -> str:
        runs: dict[Sequence[Column], dict[tuple[str, str], list]] = {}
        for name, by_entrant in results.items():
            rows = runs.setdefault(cases[name].columns, {})
            for entrant, scores in by_entrant.items():
                rows.setdefault((cases[name].title or name, entrant), []).extend(scores)
        return "\n\n".join(_table(*item) for item in runs.items())

    return Group(cases, tables)


def _table(columns: Sequence[Column], runs: Mapping[tuple[str, str], list]) -> str:
    header = ["Case", "Method", "Runs", *(column.title for column in columns)]
    rows = [
        [title, LABELS[entrant], str(len(scores)), *(column.cell(scores) for column in columns)]
        for (title, entrant), scores in runs.items()
    ]
    if {entrant for _, entrant in runs} == {OURS}:
        header, *rows = ([row[0], *row[2:]] for row in (header, *rows))
    return table(header, rows)
