"""`rcesc report --follow`: a figure that keeps up with growing logs."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Mapping
from pathlib import Path

from rcesc_ros.files.log_reader import read_parts
from rcesc_ros.files.text import FileError, printable, warn
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.figure import save_figure
from rcesc_ros.reports.summary import describe_all

_LOOK_PERIOD = 0.5
# The run may share this computer, so rest at least as long as the drawing took.
_REST_PER_WORK = 1.0


def follow(names: Mapping[Path, str], figure: Path | str, replace: bool) -> None:
    """Draw the logs anew whenever they have changed, until Ctrl-C. Then print their summary."""
    runs: list[tuple[str, Digest]] = []
    drawn, complaint = None, ""
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            began = time.monotonic()
            if (stamps := list(map(_stamp, names))) != drawn:
                try:
                    latest = [(name, Digest(read_parts(path))) for path, name in names.items()]
                    figure, replace = save_figure(latest, figure, replace), True
                    if not runs:
                        print(f"drawing {printable(str(figure))} until Ctrl-C", flush=True)
                    runs, drawn = latest, stamps
                except FileError as error:
                    # A log may not have begun yet, and a viewer may hold the figure for a moment.
                    if str(error) != complaint:
                        warn([f"{(complaint := str(error))}; trying again"])
            time.sleep(max(_LOOK_PERIOD, _REST_PER_WORK * (time.monotonic() - began)))
    print(describe_all(runs))


def _stamp(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None
