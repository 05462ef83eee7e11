"""`rcesc report`: what happened in one or more runs."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from rcesc_ros.cli.options import short_names
from rcesc_ros.files.text import printable, user_path
from rcesc_ros.reports.digest import Digest, digest_log
from rcesc_ros.reports.figure import check_format, save_figure
from rcesc_ros.reports.follow import follow
from rcesc_ros.reports.summary import describe_all


def run(options: Namespace) -> int:
    check_format(options.output)
    paths = [user_path(path) for path in options.logs]
    names, figure = short_names(options.logs), paths[0].with_suffix(".png")
    if options.follow:
        if options.no_figure:
            raise ValueError("--follow keeps a figure up to date, so leave out --no-figure")
        follow(dict(zip(paths, names)), options.output or figure, replace=bool(options.output))
    else:
        present(list(zip(names, map(digest_log, paths))), options, figure)
    return 0


def present(runs: list[tuple[str, Digest]], options: Namespace, default_figure: Path) -> None:
    """Print each named run's summary, and draw them all unless the options say not to."""
    print(describe_all(runs))
    if not options.no_figure:
        path = save_figure(runs, options.output or default_figure, replace=bool(options.output))
        print(f"\nwrote {printable(str(path))}")
