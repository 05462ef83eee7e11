"""python -m benchmarks.context: the energy wasted with and without `context.names`."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.context.cases import CASES, fixed_speed_waste, run
from benchmarks.seeking.markdown import table
from benchmarks.seeking.seeds import FIRST_HELD_OUT_SEED

_HEADER = ("Payload", "Best fixed speed", "Not told", "Told", "Told, worst run", "Told, holding")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=FIRST_HELD_OUT_SEED)
    options = parser.parse_args()
    seeds, rows = range(options.first_seed, options.first_seed + options.seeds), []
    for case in map(CASES.__getitem__, options.cases):
        fixed = [fixed_speed_waste(case, seed, options.samples) for seed in seeds]
        blind = [run(case, seed, options.samples, is_told=False)[0] for seed in seeds]
        told, held = zip(*(run(case, seed, options.samples, is_told=True) for seed in seeds))
        wastes = [*map(np.mean, (fixed, blind, told)), np.mean(told, axis=1).max()]
        rows.append(
            [case.title, *(f"{one:.2f} %" for one in wastes), f"{100 * np.mean(held):.0f} %"]
        )
    print(table(_HEADER, rows))


if __name__ == "__main__":
    main()
