"""Print one run of one case as CSV, with a row for each sample."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.seeking.players import OURS
from benchmarks.seeking.seeds import FIRST_DEVELOPMENT_SEED
from benchmarks.seeking.trials.catalogue import CASES


def trace(case: str, seed: int, entrant: str = OURS) -> pd.DataFrame:
    """A quantity with several values has a column for each, such as `control_0`."""
    columns: dict[str, object] = {}
    for name, values in CASES[case].trace(entrant, seed).items():
        if np.ndim(values) == 2:
            columns |= {f"{name}_{i}": one for i, one in enumerate(np.transpose(values))}
        elif len(values):
            columns[name] = values
    return pd.DataFrame(columns).rename_axis("sample")


def _plot(samples: pd.DataFrame, path: Path) -> None:
    shown = [
        part
        for name in ("control", "reading", "gap", "excess", "state")
        if not (part := samples.filter(like=name)).empty
    ]
    figure = Figure(figsize=(11, 1.9 * len(shown)), layout="constrained")
    for axes, part in zip(figure.subplots(len(shown), sharex=True), shown):
        axes.plot(part.squeeze("columns").to_numpy(), ".-", markersize=2, linewidth=0.5)
        axes.set_ylabel(part.columns[0].removesuffix("_0"))
        if part.columns[0] in ("gap", "excess_0"):
            axes.set_yscale("symlog", linthresh=0.01 if "gap" in part else 3)
    figure.savefig(path)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seeking.trace", description=__doc__)
    add = parser.add_argument
    add("case", choices=CASES, metavar="CASE", help="see python -m benchmarks.seeking --help")
    add("--seed", type=int, default=FIRST_DEVELOPMENT_SEED, help="default: %(default)s")
    add("--method", default=OURS, help="default: %(default)s")
    add("--plot", type=Path, metavar="FILE", help="draw the run instead")
    options = parser.parse_args(arguments)
    if options.method not in (entrants := CASES[options.case].entrants):
        parser.error(f"{options.case} is played by {', '.join(entrants)}")
    if options.seed < 0:
        parser.error("--seed must not be negative")
    samples = trace(options.case, options.seed, options.method)
    if options.plot:
        _plot(samples, options.plot)
    else:
        with contextlib.suppress(BrokenPipeError):
            samples.to_csv(sys.stdout, float_format="%.5g")


if __name__ == "__main__":
    main()
