"""python -m benchmarks.study: days, overnight changes, large files, and the answer's honesty."""

from __future__ import annotations

import argparse
import tempfile
import warnings
from pathlib import Path

from benchmarks.seeking.seeds import FIRST_HELD_OUT_SEED
from benchmarks.study import answers, days, sizes

PARTS = {
    "days": days.split_table,
    "overnight": days.overnight_table,
    "answers": answers.answers_table,
    "sizes": sizes.sizes_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=FIRST_HELD_OUT_SEED)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    warnings.simplefilter("error", UserWarning)
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            print(f"## {name}\n\n{PARTS[name](seeds, Path(folder))}\n", flush=True)


if __name__ == "__main__":
    main()
