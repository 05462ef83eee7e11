"""The methods under test, each as a function from the last cost to the next control."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np

from benchmarks.seeking.problem import Problem
from benchmarks.seeking.scoring import Seeker
from rcesc_ros import Controller, create_controller


def auto_controller(problem: Problem, settings: dict[str, Any] | None = None) -> Controller:
    """Return `rcesc_auto`, told the bounds, the start, the sense and the rig's rate limit."""
    ranges = np.subtract(problem.high, problem.low)
    rates = [problem.max_rate * width if width else math.inf for width in ranges.tolist()]
    told = {
        "method": "rcesc_auto",
        "control.min": problem.low,
        "control.max": problem.high,
        "control.initial": problem.start,
        "control.max_rate": rates,
        "maximize": problem.maximize,
    }
    return create_controller(told | (settings or {}))


def rcesc_auto(problem: Problem) -> Seeker:
    return _stepper(auto_controller(problem))


def esc(problem: Problem, gain: float, amplitude: float, frequency: float, **more: Any) -> Seeker:
    """The inputs' frequencies, in rad per sample, fill the octave above `frequency`."""
    inputs = len(problem.start)
    settings = {
        "method": "esc",
        "esc.gain": gain,
        "esc.amplitude": amplitude,
        "esc.frequency": [frequency * (1 + i / inputs) for i in range(inputs)],
        "esc.high_pass": frequency / 2,
    }
    return _scaled(problem, lambda start: _in_box(settings | more, start, 1.0))


def rcesc(
    problem: Problem,
    span: float,
    structure: str,
    weight: float,
    covariance: float,
    amplitude: float,
    decay: float,
    **more: Any,
) -> Seeker:
    """Each input runs from 0 to `span`, because this method depends on the inputs' units."""
    settings = {
        "method": "rcesc",
        "rcac.structure": structure,
        "rcac.control_weight": weight,
        "rcac.initial_covariance": covariance,
        "dither.amplitude": amplitude * span,
        "dither.decay": decay,
    }
    return _scaled(problem, lambda start: _in_box(settings | more, start, span), knows_best=True)


def spsa(problem: Problem, gain: float, amplitude: float, dwell: int) -> Seeker:
    """Constant gains, so that it can follow a change. Each side is held for `dwell` samples."""

    def search(centre: list[float]) -> Generator[list[float], float, None]:
        random = np.random.default_rng(0)
        yield centre
        while True:
            signs, costs = random.choice([-1.0, 1.0], len(centre)).tolist(), []
            for side in (amplitude, -amplitude):
                for _ in range(dwell):
                    cost = yield _moved(centre, signs, side)
                costs.append(cost)
            centre = _moved(centre, signs, -gain * (costs[0] - costs[1]) / (2 * amplitude))

    def begin(start: list[float]) -> Seeker:
        steps = search(start)
        next(steps)
        return steps.send

    return _scaled(problem, begin)


def cernml(
    problem: Problem, gain: float, amplitude: float, sampling: int, adaptive: bool
) -> Seeker:
    """An `adaptive` amplitude shrinks as the cost nears its best, which it must then be told."""
    from cernml.extremum_seeking import AdaptiveAmplitude, ExtremumSeeker

    def begin(start: list[float]) -> Seeker:
        steps = ExtremumSeeker(
            gain=gain,
            oscillation_size=amplitude,
            oscillation_sampling=sampling,
            adaptive_amplitude=AdaptiveAmplitude(cost_target=0.0) if adaptive else None,
        ).make_generator(np.array(start), bounds=(np.zeros(len(start)), np.ones(len(start))))
        next(steps)
        return lambda cost: steps.send(cost).params.tolist()

    return _scaled(problem, begin, knows_best=adaptive)


def _scaled(
    problem: Problem, begin: Callable[[list[float]], Seeker], knows_best: bool = False
) -> Seeker:
    """Let a peer see inputs from 0 to 1, and a cost that falls from 1 to 0 in the first phase.

    One that `knows_best` sees 0 at the second phase's optimum too.
    """
    box = [(low, high - low) for low, high in zip(problem.low, problem.high)]
    seeker = begin([(value - low) / width for value, (low, width) in zip(problem.start, box)])
    gap, length, samples = problem.initial_gap(0), problem.phase_length, itertools.count()

    def step(cost: float) -> Sequence[float]:
        best = problem.phases[next(samples) // length if knows_best else 0].best
        point = seeker((cost - best) / gap)
        return [low + share * width for share, (low, width) in zip(point, box)]

    return step


def _in_box(settings: dict[str, Any], start: list[float], span: float) -> Seeker:
    box = {"control.min": 0.0, "control.max": span, "control.initial": [span * s for s in start]}
    step = _stepper(create_controller(settings | box))
    return lambda cost: [value / span for value in step(cost)]


def _stepper(controller: Controller) -> Seeker:
    return lambda cost: controller.step(cost).tolist()


def _moved(point: list[float], signs: list[float], length: float) -> list[float]:
    return [min(max(value + length * sign, 0.0), 1.0) for value, sign in zip(point, signs)]
