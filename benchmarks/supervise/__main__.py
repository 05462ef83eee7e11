"""python -m benchmarks.supervise: the runs that `rcesc` solves, without `supervise` and with it."""

import argparse

from benchmarks.supervise import trials
from rcesc_ros.sim.plant import PlantError

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=1000, help="of the random dithers and the noise")
seed = parser.parse_args().seed

dithers = trials.random_dithers(50, seed)
noisy = [{"plant.seed": seed + n} for n in range(20)]
longer = [run | {"plant.duration": 3600.0} for run in dithers]
# fmt: off
ROWS = [
    ("Example 1, random dithers", "1", trials.ends_both_phases_low, dithers),
    ("Example 2, random dithers", "2", trials.ends_both_phases_low, dithers),
    ("Example 3, random dithers", "3", trials.stills_the_oscillator, dithers),
    ("Example 3, random dithers, given 3600 s", "3", trials.stills_the_oscillator, longer),
    *((f"`{name}`, untuned", name, trials.closes_both_gaps, noisy)
      for name in ("solar", "brake", "fibre", "fibre4")),
]
# fmt: on

print("| Case | Runs | Solved without | Solved with `supervise` |\n|---|---|---|---|")
for label, example, is_solved, runs in ROWS:
    solved = {False: 0, True: 0}
    for supervise in solved:
        for run in runs:
            try:
                changes = {**run, "method": "rcesc", "supervise": supervise}
                solved[supervise] += is_solved(example, changes)
            except PlantError:
                continue
    print(f"| {label} | {len(runs)} | {solved[False]} | {solved[True]} |", flush=True)
