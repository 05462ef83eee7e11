"""Run rcesc_auto and its tuned peers on the seeking cases, and write the tables and the figure."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.seeking import tables
from benchmarks.seeking.cases import CASES, COMPARED, GROUPS
from benchmarks.seeking.contest import HELD_OUT_SEEDS, Results, measure, tune
from benchmarks.seeking.entrants import ENTRANTS
from benchmarks.seeking.figure import save_figure

_DOCS = Path(__file__).resolve().parents[2] / "docs"
_COMPARED_CASES = {case for group in COMPARED for case in GROUPS[group]}
_TUNING_SEEDS = 3


def main(arguments: Sequence[str] | None = None) -> None:
    options = _read_options(arguments)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    results = _compete(options.methods, options.cases, seeds)
    text = tables.markdown(results, seeds)
    print(text)
    if options.docs:
        page = options.docs / "benchmark.md"
        head, tail = tables.around_results(page)
        page.write_text(head + text + tail, encoding="utf-8")
        save_figure(results, options.docs / "images" / "benchmark.png")


def _compete(methods: list[str], cases: list[str], seeds: range) -> Results:
    results: Results = {}
    for method in (name for name in ENTRANTS if name in methods):
        for case in cases:
            if method == "rcesc_auto" or case in _COMPARED_CASES:
                setting = tune(method, case, range(_TUNING_SEEDS))
                print(method, case, *setting, file=sys.stderr, flush=True)
                results.setdefault(method, {})[case] = measure(method, setting, case, seeds)
    return results


def _read_options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.seeking",
        description=__doc__,
        epilog="With no options, it runs everything and rewrites docs/benchmark.md's results and "
        "figure. Any part of the benchmark is only printed, unless --docs is given. "
        f"The cases: {', '.join(CASES)}.",
    )
    add = parser.add_argument
    add("--methods", nargs="+", choices=ENTRANTS, default=list(ENTRANTS), help="default: all")
    add("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE", help="see below")
    add("--seeds", type=int, default=len(HELD_OUT_SEEDS), help="per case (default: %(default)s)")
    add("--first-seed", type=int, default=HELD_OUT_SEEDS[0], help="default: %(default)s")
    add("--docs", type=Path, metavar="FOLDER", help="rewrite benchmark.md and its figure there")
    options = parser.parse_args(arguments)
    if options == parser.parse_args([]):
        options.docs = _DOCS
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    if options.first_seed < _TUNING_SEEDS:
        parser.error(f"the seeds below {_TUNING_SEEDS} are for tuning the peers")
    if "rcesc_auto" not in options.methods and not _COMPARED_CASES & set(options.cases):
        parser.error("these cases are for rcesc_auto alone")
    if "cernml" in options.methods and importlib.util.find_spec("cernml") is None:
        parser.error("pip install cernml-extremum-seeking, or leave cernml out of --methods")
    if options.docs:
        try:
            tables.around_results(options.docs / "benchmark.md")
        except (OSError, ValueError) as error:
            parser.error(str(error))
    return options


if __name__ == "__main__":
    main()
