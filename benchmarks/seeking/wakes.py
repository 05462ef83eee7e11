"""Count how often rcesc_auto leaves an optimum that has not moved, under each kind of noise."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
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
    "Gaussian noise, 1 %": partial(bowl, noise=0.01),
    "heavy tails": CASES["heavy-tails"],
    "glitches": CASES["glitches"],
    "8 bits, noise of 0.2 steps": partial(_flickering, steps=0.2),
    "8 bits, noise of 1 step": partial(_flickering, steps=1.0),
    "coloured noise": CASES["coloured-noise"],
}


def count_wakes(sensor: str, seed: int, samples: int) -> tuple[int, int]:
    """Return the wakes and the still samples in a run on a bowl that never changes."""
    problem = SENSORS[sensor](np.random.default_rng([seed, 0]))
    problem = replace(problem, phases=(problem.phases[0],) * 2)
    bench, controller = Bench(problem, seed, samples), auto_controller(problem)
    control, wakes, still = problem.start, 0, 0
    for _ in range(samples):
        was_holding = controller.state == "holding"
        control = controller.step(bench.apply(control)[0]).tolist()
        still += was_holding
        wakes += was_holding and controller.state != "holding"
    return wakes, still


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seeking.wakes", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="runs (default: %(default)s)")
    parser.add_argument("--first-seed", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--samples", type=int, default=20000, help="per run (default: %(default)s)")
    options = parser.parse_args(arguments)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| Sensor | Still samples | False wakes | Per 20,000 |")
    print("|---" * 4 + "|")
    for sensor in SENSORS:
        runs = [count_wakes(sensor, seed, options.samples) for seed in seeds]
        wakes, still = sum(run[0] for run in runs), sum(run[1] for run in runs)
        print(f"| {sensor} | {still:,} | {wakes} | {20000 * wakes / max(still, 1):.2f} |")


if __name__ == "__main__":
    main()
