"""Run rcesc_auto and its peers on the seeking benchmark, and print a table for each group."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import with_results
from benchmarks.seeking.players import OURS
from benchmarks.seeking.runner import Job, run_groups
from benchmarks.seeking.seeds import FIRST_DEVELOPMENT_SEED, FIRST_HELD_OUT_SEED
from benchmarks.seeking.trials.catalogue import CASES, GROUPS
from benchmarks.seeking.trials.trial import Results

PAGE = Path("explanation", "benchmark.md")


def main(arguments: Sequence[str] | None = None) -> None:
    options = _read_options(arguments)
    everything = {}
    try:
        for group, results in run_groups(options.jobs_by_group, options.processes):
            everything[group] = results
            if options.json:
                options.json.write_text(json.dumps(everything))
                continue
            _report(group, results, options)
            if options.docs:
                _draw(everything, group, options.docs)
    except ModuleNotFoundError as error:
        sys.exit(f"{error}: docs/explanation/benchmark.md lists the packages that it needs")


def _draw(everything: dict[str, Results], group: str, docs: Path) -> None:
    # Imported late, since `compare` also plays versions whose palette lies elsewhere.
    from benchmarks.seeking.figure import DRAWN_GROUPS, save_figure

    if group in DRAWN_GROUPS and set(DRAWN_GROUPS) <= set(everything):
        save_figure(everything, docs / "images" / "benchmark.png")


def _report(group: str, results: Results, options: argparse.Namespace) -> None:
    text = GROUPS[group].tables(results)
    print(f"## {group}\n\n{text}\n", flush=True)
    if options.runs:
        _print_runs(results, options.first_seed)
    if options.docs:
        page = options.docs / PAGE
        page.write_text(with_results(page.read_text("utf-8"), group, text), "utf-8")


def _print_runs(results: Results, first_seed: int) -> None:
    for case, by_entrant in results.items():
        for entrant, runs in by_entrant.items():
            for seed, run in enumerate(runs, first_seed):
                numbers = [f"{k}={v:.4g}" for k, v in run.items() if isinstance(v, int | float)]
                print(case, entrant, f"seed={seed}", *numbers)


def _jobs(group: str, options: argparse.Namespace) -> list[Job]:
    first = options.first_seed
    caches = {name: options.cache for name in LABELS if OURS not in name or options.cache_ours}
    return [
        Job(name, entrant, range(first, first + (options.seeds or case.seeds)), caches.get(entrant))
        for name, case in GROUPS[group].cases.items()
        if any(fnmatchcase(name, pattern) for pattern in options.cases)
        for entrant in LABELS
        if entrant in options.methods and entrant in case.entrants
    ]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seeking", description=__doc__)
    add = parser.add_argument
    add("--groups", nargs="+", choices=GROUPS, default=list(GROUPS), help="default: all")
    add("--cases", nargs="+", default=["*"], metavar="CASE", help="names, or patterns with *")
    add("--methods", nargs="+", choices=LABELS, default=list(LABELS), help="default: all")
    add("--seeds", type=int, help="how many for each case (default: as published)")
    first = parser.add_mutually_exclusive_group().add_argument
    first("--first-seed", type=int, default=FIRST_DEVELOPMENT_SEED, help="default: %(default)s")
    first(
        "--held-out",
        action="store_const",
        const=FIRST_HELD_OUT_SEED,
        dest="first_seed",
        help="use the seeds of the published figures; never while developing",
    )
    add("--cache", type=Path, metavar="FOLDER", help="keep the peers' scores there, and reuse them")
    add("--cache-ours", action="store_true", help="keep rcesc_auto's there too")
    add("--json", type=Path, metavar="FILE", help="write all scores there, and print no tables")
    add("--processes", type=int, default=1, help="default: %(default)s")
    add("--runs", action="store_true", help="also print the scores of every run")
    add("--docs", type=Path, metavar="FOLDER", help="rewrite the benchmark page there")
    parser.epilog = f"The cases: {', '.join(CASES)}."
    return parser


def _read_options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args(arguments)
    for name in ("seeds", "processes"):
        if getattr(options, name) is not None and getattr(options, name) < 1:
            parser.error(f"--{name} must be at least 1")
    if options.first_seed < FIRST_DEVELOPMENT_SEED:
        parser.error(f"the seeds below {FIRST_DEVELOPMENT_SEED} are for tuning the peers")
    for pattern in options.cases:
        if not any(fnmatchcase(name, pattern) for name in CASES):
            parser.error(f"no case is named {pattern}; --help lists them")
    options.jobs_by_group = {g: jobs for g in options.groups if (jobs := _jobs(g, options))}
    if not options.jobs_by_group:
        parser.error("none of these methods runs any of these cases in these groups")
    if options.docs:
        try:
            for group in options.jobs_by_group:
                with_results((options.docs / PAGE).read_text("utf-8"), group, "")
        except (OSError, ValueError) as error:
            parser.error(str(error))
    return options


if __name__ == "__main__":
    main()
