"""python -m benchmarks.speed: each method's step against its yardstick, taken in turns."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.speed.auto import auto_tables, growth_table
from benchmarks.speed.plain import PlainRcesc
from rcesc_ros import create_controller

Step = Callable[[float], Any]


def time_steps(step: Step, inputs: int, count: int, seed: int) -> NDArray[np.float64]:
    """Return each step's time in microseconds, on a noisy bowl that moves every 500 steps."""
    random = np.random.default_rng(seed)
    control, times = np.zeros(inputs), np.empty(count)
    for k in range(count):
        if k % 500 == 0:
            optimum = random.uniform(-0.5, 0.5, inputs)
        cost = min(float(np.mean((control - optimum) ** 2)), 1.0) + 1e-3 * random.random()
        started = time.perf_counter_ns()
        control = step(cost)
        times[k] = time.perf_counter_ns() - started
    return times / 1e3


def rcesc_table(sizes: list[int]) -> None:
    print("| Inputs | Coefficients | `rcesc`, µs | 99th percentile | Plain, µs | Times faster |")
    print("|---" * 6 + "|")
    for inputs in sizes:
        settings = {"control.initial": [0.0] * inputs, "dither.amplitude": 0.1}
        ours, plain = [], []
        count = 300 if inputs <= 4 else 4 * inputs + 20
        for seed in range(10 if inputs <= 8 else 1):
            controller = create_controller(settings)
            ours.append(time_steps(controller.step, inputs, count, seed))
            plain.append(time_steps(PlainRcesc(controller.settings).step, inputs, count, seed))
            assert controller.state == "seeking", "a diverged controller does no work"
        fast, slow = np.median(ours), np.median(plain)
        cells = [len(controller.coefficients), fast, np.percentile(ours, 99), slow]
        print(f"| {inputs} | {' | '.join(f'{c:.0f}' for c in cells)} | {slow / fast:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, nargs="+", default=[1, 2, 4, 8, 16])
    options = parser.parse_args()
    rcesc_table(options.inputs)
    print()
    auto_tables()
    print()
    growth_table()


if __name__ == "__main__":
    main()
