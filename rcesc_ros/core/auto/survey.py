"""One burst of dither, and the cost's slope and curvature that it shows."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rcesc_ros.core.auto.meter import Meter, Task
from rcesc_ros.core.auto.probe import Probe
from rcesc_ros.core.auto.space import Array, Mask

_FLATTEST_VALLEY = 0.02


@dataclass
class Survey:
    """The cost around a centre: `level + sigma * (slope z + z' curvature z / 2)`.

    z counts multiples of the probe's axes. All but `level` and `sigma` are in units of `sigma`,
    the noise of one reading. `coupling` is the curvature's matrix scaled to a unit diagonal.
    """

    level: float
    sigma: float
    slope: Array
    slope_error: Array
    curvature: Array
    curvature_error: Array
    coupling: Array
    lowest_point: Array
    lowest: float

    @property
    def is_curved(self) -> Mask:
        return self.curvature > 2 * self.curvature_error


def survey_axes(meter: Meter, probe: Probe, centre: Array, rounds: int, flip: bool) -> Task[Survey]:
    """Read both ends of each of the probe's axes, `rounds` times."""
    size, near = len(centre), probe.near
    points = np.concatenate([centre + probe.axes, centre + near[:, None] * probe.axes, [centre]])
    middle = 2 * size
    order = [middle]
    for n in range(rounds):
        # Which end comes first alternates, so that drift and lag cancel.
        first, second = (size, 0) if (n + flip) % 2 else (0, size)
        for axis in range(size):
            order += [axis + first, axis + second]
            if axis % 4 == 3 or axis == size - 1:
                order.append(middle)
    costs = yield from meter.read_table(points, order)
    level = costs[middle]
    sigma = meter.noise.sigma(max(map(abs, costs)))
    rises = (np.array(costs) - level) / sigma
    far_rise, near_rise = rises[:size], rises[size:middle]
    # The parabola through the rises at 1, `near` and 0.
    far_weight = 1 / (1 - near)
    near_weight = far_weight / near
    curvature = 2 * (far_weight * far_rise - near_weight * near_rise)
    slope = far_rise - curvature / 2
    # Repeats do not average a sensor's steps away, but a few do no harm to assume.
    at_ends, at_centre = 1 / rounds, 1 / order.count(middle)
    slope_variance = ((near * far_weight) ** 2 + near_weight**2) * at_ends
    slope_variance += (1 + 1 / near) ** 2 * at_centre
    curvature_variance = (far_weight**2 + near_weight**2) * at_ends + at_centre / near**2
    lowest = int(rises.argmin())
    return Survey(
        level,
        sigma,
        slope,
        np.sqrt(slope_variance),
        curvature,
        2 * np.sqrt(curvature_variance),
        np.eye(size),
        points[lowest],
        float(rises[lowest]),
    )


def curved_pairs(survey: Survey, probe: Probe) -> list[tuple[int, int]]:
    """Return the pairs of axes between which a valley could be seen."""
    return list(combinations(np.flatnonzero(survey.is_curved).tolist(), 2))


def survey_pairs(
    meter: Meter,
    probe: Probe,
    centre: Array,
    survey: Survey,
    pairs: list[tuple[int, int]],
    rounds: int,
) -> Task[None]:
    """Fill in `survey.coupling`, from the four corners between each pair of axes."""
    first, second = np.array(pairs).T
    far, near = probe.axes, probe.near[:, None] * probe.axes
    a, b, c, d = far[first], near[first], far[second], near[second]
    corners = np.stack([a + c, b + c, b + d, a + d], axis=1)
    room = np.minimum(np.where(corners > 0, 1 - centre, centre), meter.space.max_probe)
    scale = np.minimum(((room + 1e-15) / np.maximum(abs(corners), 1e-30)).min(axis=(1, 2)), 1.0)
    points = (centre + scale[:, None, None] * corners).reshape(-1, len(centre))
    costs = yield from meter.read_table(points, list(range(len(points))) * rounds)
    limit = 1e15 * survey.sigma
    rises = np.clip(np.array(costs) - survey.level, -limit, limit).reshape(-1, 4) / survey.sigma
    width = (1 - probe.near) * np.sqrt(abs(survey.curvature))
    unit = np.maximum(scale, 0.5) ** 2 * width[first] * width[second]
    measured = rises @ np.array([1.0, -1.0, 1.0, -1.0]) / unit
    variance = 4 / rounds / unit**2
    # Shrink towards no coupling, by the share of the measurements that noise explains.
    signal = np.maximum(np.mean(measured**2), measured**2 / 4)
    measured *= np.maximum(1 - 1.5 * variance / (signal + 1e-30), 0.0)
    coupling = survey.coupling
    coupling[first, second] = coupling[second, first] = np.clip(measured, -1.0, 1.0)
    values, vectors = np.linalg.eigh(coupling)
    doubt = float(np.mean(survey.curvature_error[first] / survey.curvature[first]))
    floor = max(_FLATTEST_VALLEY, doubt)
    survey.coupling = (vectors * np.maximum(abs(values), floor)) @ vectors.T
