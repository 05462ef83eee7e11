"""The first moves: a few steps, each watched to its end, that show how the plant responds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.meter import Meter, Task
from rcesc_ros.methods.auto.probe import WIDEST, first_radii
from rcesc_ros.methods.auto.response import LONGEST_RESPONSE, Response, StepFit
from rcesc_ros.methods.auto.space import Array, clip
from rcesc_ros.methods.noise import median, scatter, typical_size

# Samples: before the first step, after any step, and after one with no clear response.
_LISTEN, _GLANCE, _FIRST_PATIENCE = 6, 4, 7
_LONGEST_PATIENCE = 40
_MOST_STEPS = 12
_MOST_SILENCES = 5
# Standard errors of a response that counts, and of one so plain that a glance is enough.
_CLEAR, _PLAIN = 6.0, 24.0


def learn_timing(meter: Meter, estimate: Estimate) -> Task[bool]:
    """Set the meter's timing, and tell whether the cost responded. Steps that help are kept."""
    space, response = meter.space, Response()
    before = yield from _listen(meter, space.control(estimate.point))
    best_cost = median(before)
    widest = np.minimum(space.max_probe, WIDEST)
    directions = _directions(estimate.point)
    step = next(directions) * first_radii(space)
    here, patience, silences, unanswered = estimate.point, _FIRST_PATIENCE, 0, 0
    for _ in range(_MOST_STEPS):
        target = clip(estimate.point + step)
        if np.array_equal(target, here):  # Against the bounds
            target = clip(here - step) if here is estimate.point else estimate.point
        fit, after = yield from _watch_step(meter, target, before, patience, unanswered)
        here, before = target, after[-min(max(len(after) - fit.duration, 3), 8) :]
        if fit.clarity < _CLEAR:
            silences += 1
            unanswered += len(after)
            patience = min(patience + patience // 3, _LONGEST_PATIENCE)
        elif unanswered and not response.is_seen:
            # This may have been the late response to an earlier step.
            patience, unanswered = min(unanswered + len(after), _LONGEST_PATIENCE), 0
        else:
            response.add(fit)
            patience, unanswered = max(_FIRST_PATIENCE, _GLANCE + fit.duration), 0
        cost, sigma = median(before), meter.noise.sigma(before[-1])
        wider = np.minimum(2 * abs(step), widest)
        if cost < best_cost - 2 * sigma:
            estimate.fall += best_cost - cost
            estimate.point, best_cost = target, cost
            step = np.sign(step) * wider
        else:
            step = next(directions) * (abs(step) if fit.clarity >= _PLAIN else wider)
        if response.is_clear(sigma) or silences == _MOST_SILENCES:
            break
    meter.timing = response.timing(sigma)
    return response.is_seen


def _listen(meter: Meter, control: list[float]) -> Task[list[float]]:
    """Stay at `control` until the plant has arrived there, and return the last costs."""
    costs = yield from meter.stay(control, 3)
    if len(set(costs)) > 1:
        costs += yield from meter.stay(control, _LISTEN - 3)
    while len(costs) < LONGEST_RESPONSE:
        last = costs[-_LISTEN:]
        is_steady_trend = last in (sorted(last), sorted(last, reverse=True))
        if not is_steady_trend or abs(last[-1] - last[0]) <= 0.01 * abs(last[-1] - costs[0]):
            break
        costs += yield from meter.stay(control, _LISTEN // 2)
    meter.noise.restart(scatter(costs[-_LISTEN:]))
    return _without_spikes(costs[-_LISTEN:], meter.noise.sigma(median(costs)))


def _watch_step(
    meter: Meter, target: Array, before: list[float], patience: int, unanswered: int
) -> Task[tuple[StepFit, list[float]]]:
    """Step to `target`, and return the fit and the costs once the response has ended."""
    control, departure = meter.space.control(target), meter.clock
    costs = yield from meter.stay(control, 1)
    travel, wanted = meter.clock - departure, _GLANCE
    sigma = meter.noise.sigma(before[-1])
    while True:
        costs += yield from meter.stay(control, wanted - len(costs))
        after = _without_spikes(before[-1:] + costs, sigma)[1:]
        fit = StepFit(before, after, travel, sigma)
        duration = fit.duration if fit.clarity >= _CLEAR else 0
        needed = _GLANCE + duration + min(unanswered, 8) if fit.clarity >= _CLEAR else 0
        if fit.clarity < _PLAIN:
            needed = max(needed, patience)
        if needed <= wanted or wanted == LONGEST_RESPONSE:
            meter.noise.add_scatter(scatter(costs[duration:]))
            return fit, after
        wanted = min(needed, wanted + wanted // 2, LONGEST_RESPONSE)


def _without_spikes(costs: list[float], sigma: float) -> list[float]:
    """Replace each cost that is far outside its two neighbours."""
    cleaned = list(costs)
    # The ends have no neighbour on one side, so they get the benefit of any trend.
    at_ends = max(sigma, typical_size(scatter(costs)))
    for index, cost in enumerate(costs):
        first = min(max(index - 1, 0), len(costs) - 3)
        usual = median(costs[first : first + 3])
        if abs(cost - usual) > 5 * (sigma if first == index - 1 else at_ends):
            cleaned[index] = usual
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
