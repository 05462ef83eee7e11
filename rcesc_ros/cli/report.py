"""`rcesc report`: what happened in one or more runs."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path

from rcesc_ros.cli.options import short_names
from rcesc_ros.files.log_reader import read_parts
from rcesc_ros.files.text import printable
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.figure import check_format, save_figure
from rcesc_ros.reports.progress import progress
from rcesc_ros.reports.summary import describe, summarise


def run(options: Namespace) -> int:
    check_format(options.output)
    paths = [Path(path).expanduser() for path in options.logs]
    runs = list(zip(short_names(options.logs), map(digest_log, paths)))
    present(runs, options, paths[0].with_suffix(".png"))
    return 0


def digest_log(path: Path) -> Digest:
    size = os.path.getsize(path) if os.path.isfile(path) else 0
    with progress(printable(path.name), size, "B") as advance:
        return Digest(read_parts(path, advance))


def present(runs: list[tuple[str, Digest]], options: Namespace, default_figure: Path) -> None:
    """Print each named run's summary, and draw them all unless the options say not to."""
    print("\n\n".join(f"{printable(name)}\n{describe(summarise(run))}" for name, run in runs))
    if not options.no_figure:
        path = save_figure(runs, options.output or default_figure, replace=bool(options.output))
        print(f"\nwrote {printable(str(path))}")
