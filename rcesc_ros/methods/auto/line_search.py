"""Trying a move on the plant before believing it."""

from __future__ import annotations

import math

from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.meter import Meter, Task
from rcesc_ros.methods.auto.space import Array, clip

_MOST_RETREATS = 3
_MOST_ADVANCES = 12
_LONGEST_STRIDE = 0.35


def line_search(
    meter: Meter, estimate: Estimate, move: Array, level: float, slope: float, rounds: int
) -> Task[float]:
    """Take `estimate` to the best multiple of `move`, and return how far the cost fell.

    The cost is `level` at the start, and begins to fall by `-slope` per move.
    """
    start = estimate.point
    margin = meter.noise.sigma(level) / math.sqrt(rounds)
    longest = float((meter.space.longest / (abs(move) + 1e-30)).min())
    longest = min(longest, _LONGEST_STRIDE / float(abs(move).max()))

    def change_at(multiple: float) -> Task[float]:
        point = clip(start + multiple * move)
        change = (yield from meter.read_point(point, rounds)) - level
        if not 2 * slope * multiple - 4 * margin < change < -20 * slope * multiple + 8 * margin:
            # Too good or too bad to be true: a glitch, unless it comes again.
            again = (yield from meter.read_point(point, rounds)) - level
            change = min(change, again, key=abs)
        return change

    best = min(1.0, longest)
    for retreats in range(_MOST_RETREATS + 1):
        change = yield from change_at(best)
        bottom = _bottom(slope, best, change)
        if change < min(0.1 * slope * best + margin, margin):
            break
        if retreats == _MOST_RETREATS or -slope * bottom < margin:
            return 0.0
        best = min(max(bottom, 0.15 * best), 0.5 * best)
    estimate.point = clip(start + best * move)
    if retreats:
        return max(-change, 0.0)
    last, last_change = 0.0, 0.0
    for _ in range(_MOST_ADVANCES):
        if (bottom < 1.3 * best and (bottom < best + 0.5 * longest)) or change > -2 * margin:
            break
        trial = min(bottom, 3 * best, best + longest)
        point = clip(start + trial * move)
        if abs(point - estimate.point).max() < 0.1 * (trial - best) * abs(move).max():
            break
        trial_change = yield from change_at(trial)
        bottom = _vertex((last, best, trial), (last_change, change, trial_change))
        if trial_change >= change:
            break
        last, last_change, best, change = best, change, trial, trial_change
        estimate.point = point
    return max(-change, 0.0)


def _bottom(slope: float, multiple: float, change: float) -> float:
    """Return where the parabola with `slope` at 0 and `change` at `multiple` is lowest."""
    bend = change - slope * multiple
    return -slope * multiple * multiple / (2 * bend) if bend > 0 else math.inf


def _vertex(places: tuple[float, float, float], costs: tuple[float, float, float]) -> float:
    """Return where the parabola through three points is lowest."""
    a, b, c = places
    early, late = (costs[1] - costs[0]) / (b - a), (costs[2] - costs[1]) / (c - b)
    return (a + b) / 2 - early / (late - early) * (c - a) / 2 if late > early else math.inf
