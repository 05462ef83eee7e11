"""How long a run took to settle after its start, and after each change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.reports.changes import MOST_TIMED, Change
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.shares import in_shares
from rcesc_ros.reports.stretches import Stretches

_FINAL_SHARE = 0.05
_BAND = 0.05


class Settling(NamedTuple):
    change: Change
    #: None if it did not settle before the next change or the end.
    seconds: float | None
    has_moved: bool


def final_part(stretches: Stretches, begin: int, end: int) -> slice:
    """Return the stretches with the last 5 % of a phase's steps. Of a hold, those in the hold."""
    from_the_end = np.cumsum(stretches.total["steps"][begin:end][::-1])
    steps = from_the_end[-1]
    length = int(np.searchsorted(from_the_end, max(round(_FINAL_SHARE * steps), min(steps, 2)))) + 1
    held = int(np.argmin(np.append(stretches.low["is held"][begin:end][::-1], False)))
    # `optimize` stops with the first row at rest.
    held = held or int(stretches.low["is at rest"][end - 1])
    if held and from_the_end[held - 1]:
        length = min(length, held)
    return slice(end - length, end)


def resting_point(stretches: Stretches, final: slice) -> NDArray[np.float64]:
    """Return the estimate at which a phase ended: the one it held, or else the final mean."""
    last, steps = final.stop - 1, stretches.total["steps"][final].sum()
    point: NDArray[np.float64] = stretches.low["estimate"][last]
    if steps and not stretches.low["is at rest"][last]:
        point = stretches.total["estimate"][final].sum(axis=0) / steps
    return point


def settling_times(digest: Digest) -> list[Settling]:
    changes, first_rows = digest.changes.earliest, digest.stretches.first_row
    edges = [*np.searchsorted(first_rows, [change.row for change in changes]), len(first_rows)]
    phases = zip(changes[:MOST_TIMED], edges, edges[1:])
    return [_settling(digest, change, begin, end) for change, begin, end in phases if begin < end]


def _settling(digest: Digest, change: Change, begin: int, end: int) -> Settling:
    stretches = digest.stretches
    final = final_part(stretches, begin, end)
    rest = in_shares(digest.settings, resting_point(stretches, final))
    low, high = (
        in_shares(digest.settings, s["estimate"][begin:end])
        for s in (stretches.low, stretches.high)
    )
    steps = stretches.total["steps"][begin:end]
    distance = np.maximum(rest - low, high - rest).max(axis=1) * (steps > 0)
    outside = np.flatnonzero(distance > _BAND * distance.max() + 1e-12)
    if stretches.high["is lost"][end - 1] or not steps.any():
        return Settling(change, None, bool(outside.size))
    if not outside.size:
        return Settling(change, 0.0, False)
    # Any smooth drift stays within the band for a short while, so ask for more than that.
    is_brief = steps[outside[-1] :].sum() <= 2 * stretches.total["steps"][final].sum()
    if is_brief and not stretches.low["is at rest"][end - 1]:
        return Settling(change, None, True)
    return Settling(change, float(stretches.high["time"][begin + outside[-1]]) - change.time, True)
