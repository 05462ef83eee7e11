"""python -m benchmarks.soak: exits with 1 if anything leaks, slows down or strays."""

import argparse
import sys

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000, help="for each method; 0 skips them")
parser.add_argument("--seed", type=int, default=1000, help="of the noise and the moving optimum")
parser.add_argument("--minutes", type=float, default=10, help="of the real node; 0 skips it")
options = parser.parse_args()

failures = []
if options.steps:
    from benchmarks.soak.methods import soak_methods
    from benchmarks.soak.moving_optimum import soak_moving_optimum

    failures += soak_methods(options.steps)
    failures += soak_moving_optimum(options.steps, options.seed)
if options.minutes:
    from benchmarks.soak.node import soak_node

    failures += soak_node(options.minutes)
print("\n".join(f"FAILED: {failure}" for failure in failures) or "passed")
sys.exit(bool(failures))
