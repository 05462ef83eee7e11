"""`rcesc report`: what happened in one or more runs."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from rcesc_ros.cli.figure import check_format, save_figure
from rcesc_ros.cli.summary import describe, summarise
from rcesc_ros.files.log_reader import RunLog, read_log


def run(options: Namespace) -> int:
    check_format(options.output)
    paths = [Path(path) for path in options.logs]
    stems_differ = len({path.stem for path in paths}) == len(paths)
    runs = [(path.stem if stems_differ else str(path), read_log(path)) for path in paths]
    present(runs, options, paths[0].with_suffix(".png"))
    return 0


def present(runs: list[tuple[str, RunLog]], options: Namespace, default_figure: Path) -> None:
    """Print each named run's summary, and draw them all unless the options say not to."""
    print("\n\n".join(f"{name}\n{describe(summarise(log))}" for name, log in runs))
    if not options.no_figure:
        path = save_figure(runs, options.output or default_figure, replace=bool(options.output))
        print(f"\nwrote {path}")
