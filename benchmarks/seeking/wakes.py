"""Count how often rcesc_auto leaves an optimum that has not moved, under each kind of noise."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.seeking.cases import CASES, Case, bowl, eight_bit
from benchmarks.seeking.problem import Bench, Problem
from benchmarks.seeking.seekers import auto_controller


def _flickering(random: np.random.Generator, steps: float) -> Problem:
    problem = eight_bit(random)
    return replace(problem, noise=steps * problem.quantum / problem.initial_gap(0))


SENSORS: dict[str, Case] = {
    "gaussian": partial(bowl, noise=0.01),
    "8-bit-quiet": partial(_flickering, steps=0.2),
    "8-bit-noisy": partial(_flickering, steps=1.0),
    **{name: CASES[name] for name in ("heavy-tails", "glitches", "coloured-noise")},
}


def steady_states(sensor: str, seed: int, samples: int) -> list[str]:
    """Return the state after each sample of a bowl that never changes."""
    problem = SENSORS[sensor](np.random.default_rng([seed, 0]))
    problem = replace(problem, phases=(problem.phases[0],) * 2)
    bench, controller = Bench(problem, seed, samples), auto_controller(problem)
    control, states = problem.start, []
    for _ in range(samples):
        control = controller.step(bench.apply(control)[0]).tolist()
        states.append(controller.state)
    return states


def count_wakes(sensor: str, seed: int, samples: int) -> tuple[int, int]:
    """Return the wakes, and the samples that were taken while holding."""
    pairs = itertools.pairwise(steady_states(sensor, seed, samples))
    woke = [state != "holding" for before, state in pairs if before == "holding"]
    return sum(woke), len(woke)
