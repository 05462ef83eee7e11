"""The first moves: a few steps, each watched to its end, that show how the plant responds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rcesc_ros.core.auto.estimate import Estimate
from rcesc_ros.core.auto.meter import Meter, Task
from rcesc_ros.core.auto.noise import scatter, typical_size
from rcesc_ros.core.auto.probe import WIDEST, first_radii
from rcesc_ros.core.auto.response import LONGEST_RESPONSE, Response, StepFit
from rcesc_ros.core.auto.space import Array, clip

_FIRST_LISTEN = 4
_FIRST_PATIENCE = 5
_MOST_STEPS = 12
_MOST_SILENCES = 7
_CLEAR = 6.0


def learn_timing(meter: Meter, estimate: Estimate) -> Task[bool]:
    """Set the meter's timing, and tell whether the cost responded. Steps that help are kept."""
    space, response = meter.space, Response()
    before: list[float] = []
    yield from meter.visit(space.control(estimate.point), _FIRST_LISTEN, before)
    before = before[-_FIRST_LISTEN:]
    meter.noise.add_scatter(scatter(before))
    before = _without_spikes(before, meter.noise.sigma(before[0]))
    best_cost = float(np.median(before))
    widest = np.minimum(space.max_probe, WIDEST)
    directions = _directions(estimate.point)
    step = next(directions) * first_radii(space)
    here, patience, silences, unanswered = estimate.point, _FIRST_PATIENCE, 0, 0
    for _ in range(_MOST_STEPS):
        target = clip(estimate.point + step)
        if np.array_equal(target, here):
            target = estimate.point if here is not estimate.point else clip(here - step)
        fit, after = yield from _watch_step(meter, target, before, patience, unanswered)
        here, before = target, after[-max(3, min(len(after) - round(fit.duration), 8)) :]
        cost = float(np.median(before))
        wider = np.minimum(2 * abs(step), widest)
        if fit.clarity < _CLEAR:
            silences += 1
            unanswered += len(after)
            patience += patience // 3
            if silences == _MOST_SILENCES:
                break
        else:
            # After a silence, the response may have been to an earlier step.
            if not unanswered or response.is_seen:
                response.add(fit)
            else:
                patience += min(unanswered, 32)
            unanswered = 0
        if cost < best_cost - 2 * meter.noise.sigma(cost):
            estimate.point, best_cost = target, cost
            step = np.sign(step) * wider
        elif fit.clarity >= 3 * _CLEAR:
            step = next(directions) * abs(step)
        else:
            step = next(directions) * wider
        if response.is_clear:
            break
    meter.timing = response.timing()
    return response.is_seen


def _watch_step(
    meter: Meter, target: Array, before: list[float], patience: int, unanswered: int
) -> Task[tuple[StepFit, list[float]]]:
    control = meter.space.control(target)
    on_the_way: list[float] = []
    yield from meter.visit(control, 1, on_the_way)
    costs, wanted = on_the_way[-1:], 4
    while True:
        yield from meter.visit(control, wanted - len(costs), costs)
        del costs[wanted:]
        sigma = meter.noise.sigma(before[-1])
        after = _without_spikes(before[-1:] + costs, sigma)[1:]
        fit = StepFit(before, after, len(on_the_way), sigma)
        needed = patience if fit.clarity < _CLEAR else 4 + round(fit.duration) + min(unanswered, 8)
        if needed <= wanted or wanted == LONGEST_RESPONSE:
            meter.noise.add_scatter(
                scatter(costs[round(fit.duration) if fit.clarity > _CLEAR else 0 :])
            )
            return fit, after
        wanted = min(needed, wanted + max(2, wanted // 2), LONGEST_RESPONSE)


def _without_spikes(costs: list[float], sigma: float) -> list[float]:
    """Replace each cost that is far outside its two neighbours."""
    cleaned = list(costs)
    jitter = max(sigma, typical_size(scatter(costs)))
    for n, cost in enumerate(costs):
        first = min(max(n - 1, 0), len(costs) - 3)
        median = sorted(costs[first : first + 3])[1]
        if abs(cost - median) > 5 * (sigma if first == n - 1 else jitter):
            cleaned[n] = median
    return cleaned


def _directions(start: Array) -> Iterator[Array]:
    """Yield diagonals, each followed by its opposite; the first leads to where most room is."""
    inward = np.where(start < 0.499, 1.0, -1.0)
    inputs = np.arange(len(start))
    while True:
        for bit in range(-1, (len(start) - 1).bit_length()):
            direction = inward if bit < 0 else inward * (1 - 2 * (inputs >> bit & 1))
            yield direction
            yield -direction
