"""python -m benchmarks.supervise: the runs that `rcesc` solves, without `supervise` and with it."""

import argparse

from benchmarks.supervise import trials
from rcesc_ros.sim.plant import PlantError

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=1000, help="of the random dithers and the noise")
seed = parser.parse_args().seed

dithers = trials.random_dithers(100, seed)
noisy = [{"plant.seed": seed + n} for n in range(20)]
# Example 2's first gap is 5.
wrong_targets = {
    side: [run | {"cost.target": target, "plant.noise": 0.01} for run in noisy]
    for side, target in (("low", -5.0), ("high", 5.0))
}
# fmt: off
ROWS = [
    ("Example 2, the grid of dithers", "2", trials.ends_both_phases_low, trials.DITHER_GRID),
    ("Example 3, the grid of dithers", "3", trials.stills_the_oscillator, trials.DITHER_GRID),
    ("Example 1, random dithers", "1", trials.ends_both_phases_low, dithers),
    ("Example 2, random dithers", "2", trials.ends_both_phases_low, dithers),
    ("Example 3, random dithers", "3", trials.stills_the_oscillator, dithers),
    *((f"Example 2, noise 0.01, target too {side} by 5", "2", trials.ends_both_phases_low, runs)
      for side, runs in wrong_targets.items()),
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
