"""One burst of dither: where it goes, and what the cost does there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcesc_ros.methods.auto.meter import Meter, Task, Trail
from rcesc_ros.methods.auto.probe import Probe
from rcesc_ros.methods.auto.space import Array

_POINTS_BETWEEN_CENTRES = 8
# Finer detail than this share of a survey's costs is left to a later, narrower survey.
_DYNAMIC_RANGE = 1e-5


@dataclass
class Survey:
    """Costs around a centre, as `rises` above its `level` in units of the noise, `sigma`.

    The rows of `points` are the far ends of the probe's axes, their near ends, and then the
    rest. `visits` counts the readings of each.
    """

    points: Array
    visits: Array
    rises: Array
    level: float
    sigma: float
    #: Half the difference between the highest and the lowest rise.
    spread: float
    lowest_point: Array
    lowest_cost: float


def take_survey(
    meter: Meter, probe: Probe, rounds: int, mixtures: int, backwards: bool
) -> Task[Survey]:
    """Read the ends of each axis `rounds` times, and `mixtures` sets of mixed points."""
    size = len(probe.centre)
    mixed = probe.mixed_points(mixtures)
    points = np.concatenate([probe.ends(), mixed, [probe.centre]])
    centre, pairs = len(points) - 1, len(mixed) // 2
    rows = [(axis, size + axis) for axis in range(size)] * rounds
    rows += [(2 * size + n, 2 * size + pairs + n) for n in range(pairs)]
    order = [centre]
    # Each stretch is followed by its mirror image, so that a lag distorts both sides alike.
    # Which side comes first alternates, so that a drift does too.
    for first in range(0, len(rows), _POINTS_BETWEEN_CENTRES):
        for side in (backwards, not backwards):
            order += [pair[side] for pair in rows[first : first + _POINTS_BETWEEN_CENTRES]]
            order.append(centre)
        backwards = not backwards
    trail: Trail = []
    costs = yield from meter.read_table(points, order, trail)
    level, lowest, highest = costs[centre], min(costs), max(costs)
    lowest_point = points[costs.index(lowest)]
    sigma = max(meter.noise.sigma(level), _DYNAMIC_RANGE * (highest - lowest))
    visits = np.bincount(order).astype(float)
    # What a rate limit led through is as good as any reading, but was not checked for glitches.
    margin = highest - lowest + 4 * sigma
    if trail := [(at, cost) for at, cost in trail if lowest - margin < cost < highest + margin]:
        passed = meter.space.points([at for at, _ in trail])
        # The way to the first point may have come from far outside the dither.
        is_near = abs((passed - probe.centre) @ probe.inverse.T).max(axis=1) < 1.5
        points = np.concatenate([points, passed[is_near]])
        visits = np.concatenate([visits, np.ones(is_near.sum())])
        costs += [cost for (_, cost), near in zip(trail, is_near) if near]
    rises = (np.array(costs) - level) / sigma
    spread = (highest - lowest) / (2 * sigma)
    return Survey(points, visits, rises, level, sigma, spread, lowest_point, lowest)
