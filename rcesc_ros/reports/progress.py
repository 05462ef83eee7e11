"""Shows how far long work has come. Short work shows nothing."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from tqdm import tqdm

_SECONDS_BEFORE_A_BAR = 1.0
_SECONDS_BEFORE_A_LINE = 5.0


@contextlib.contextmanager
def progress(task: str, total: float, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each amount done. A `total` of 0 is unknown."""
    if not sys.stderr.isatty():
        yield _Lines(task, total, unit).add
        return
    with tqdm(
        desc=task, total=total, unit=unit, unit_scale=True, leave=False, delay=_SECONDS_BEFORE_A_BAR
    ) as bar:
        yield bar.update


class _Lines:
    """For a file or a pipe: a plain line each time that the time taken has doubled."""

    def __init__(self, task: str, total: float, unit: str) -> None:
        self._task, self._total, self._unit = task, total, unit
        self._done, self._start, self._due = 0, time.monotonic(), _SECONDS_BEFORE_A_LINE

    def add(self, amount: int) -> None:
        self._done += amount
        if (taken := time.monotonic() - self._start) >= self._due:
            self._due = 2 * taken
            meter = tqdm.format_meter(
                self._done, self._total, taken, 0, self._task, unit=self._unit, unit_scale=True
            )
            print(meter, file=sys.stderr, flush=True)
