"""The results as Markdown, and their place in a page."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from benchmarks.seeking.cases import GROUPS
from benchmarks.seeking.contest import Results, median_regret, pooled
from benchmarks.seeking.entrants import ENTRANTS
from benchmarks.seeking.scoring import Score

BEGIN, END = "<!-- results: begin -->", "<!-- results: end -->"


def markdown(results: Results, seeds: range) -> str:
    parts = [f"Seeds {seeds[0]} to {seeds[-1]}.", _summary(results)]
    parts.append("In the tables by case, a cell is: runs solved / also quiet / median regret.")
    for group, cases in GROUPS.items():
        methods = [method for method in results if pooled(results[method], list(cases))]
        if methods:
            rows = [
                [case, *(_cell(results[method][case].scores) for method in methods)]
                for case in cases
                if case in results[methods[0]]
            ]
            labels = [ENTRANTS[method].label for method in methods]
            parts.append(_table([f"{group.capitalize()} cases", *labels], rows))
    return "\n\n".join(parts)


def around_results(page: Path) -> tuple[str, str]:
    """Return the text of `page` before and after its results, or raise ValueError."""
    head, _, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, found, tail = rest.partition(END)
    if not found:
        raise ValueError(f"{page} lacks the lines {BEGIN} and {END}")
    return f"{head}{BEGIN}\n", f"\n{END}{tail}"


def _summary(results: Results) -> str:
    rows = []
    for group, cases in GROUPS.items():
        for method, by_case in results.items():
            if scores := pooled(by_case, list(cases)):
                shares = [f"{n} ({100 * n / len(scores):.1f} %)" for n in _counts(scores)]
                label, regret = ENTRANTS[method].label, f"{median_regret(scores):.3f}"
                rows.append([group, label, str(len(scores)), *shares, regret])
    return _table(["Group", "Method", "Runs", "Solved", "Also quiet", "Median regret"], rows)


def _counts(scores: Sequence[Score]) -> tuple[int, int]:
    return sum(one.solved for one in scores), sum(one.solved_and_quiet for one in scores)


def _cell(scores: Sequence[Score]) -> str:
    solved, quiet = _counts(scores)
    return f"{solved} / {'-' if scores[0].quiet is None else quiet} / {median_regret(scores):.3f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
