"""Markdown tables, and their places in a page."""

from __future__ import annotations

from collections.abc import Sequence


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def with_results(page: str, group: str, results: str) -> str:
    """Return `page` with `results` between the marks of `group`, or raise ValueError."""
    begin, end = f"<!-- {group}: begin -->", f"<!-- {group}: end -->"
    head, _, rest = page.partition(begin)
    _, found, tail = rest.partition(end)
    if not found:
        raise ValueError(f"benchmark.md lacks the lines {begin} and {end}")
    return f"{head}{begin}\n{results}\n{end}{tail}"
