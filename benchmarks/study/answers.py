"""Whether what a result says of itself is true."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import OptimizeResult

from benchmarks.seeking.markdown import table
from benchmarks.study.plants import Well
from rcesc_ros import Study

_SAMPLES = (25, 90)
#: Widths are compared where the true ones differ by this factor.
_DISTINCT = 1.5


def claims(well: Well, result: OptimizeResult) -> Iterator[tuple[str, bool]]:
    """Yield the name of each claim that can be checked, and whether it holds."""
    gap, bends = well.gap(result.x), np.diag(well.form)
    yield "True cost within one `error` of `expected`", abs(result.expected - gap) <= result.error
    yield "True cost within two", abs(result.expected - gap) <= 2 * result.error
    yield "True gain left is below three times `remaining`", gap <= 3 * result.remaining
    for index in range(len(bends)):
        kind = "An input that matters has a width" if bends[index] else "An idle one has none"
        yield kind, np.isfinite(result.widths[index]) == bool(bends[index])
    for first, second in combinations(np.flatnonzero(bends), 2):
        narrow, wide = (first, second) if bends[first] > bends[second] else (second, first)
        if bends[narrow] > _DISTINCT**2 * bends[wide]:
            yield "Two widths are in the true order", result.widths[narrow] < result.widths[wide]
        is_named = f"x{first} and x{second} are coupled" in result.message
        if well.form[first, second]:
            yield "A coupled pair is named", is_named
        else:
            yield "Another pair is not", not is_named


def answers_table(seeds: range, _: Path) -> str:
    outcomes: dict[str, dict[int, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for seed in seeds:
        well = Well.drawn(seed, has_idle=seed // 6 % 3 > 0, has_pair=seed // 6 % 2 == 0)
        study = Study(None, well.bounds)
        for samples, more in zip(_SAMPLES, np.diff(_SAMPLES, prepend=0)):
            well.shoot(study, more)
            for name, holds in claims(well, study.result()):
                outcomes[name][samples].append(holds)
    rows = [
        [name, *(f"{sum(held[samples])} of {len(held[samples])}" for samples in _SAMPLES)]
        for name, held in outcomes.items()
    ]
    return table(["Claim", *(f"After {samples} samples" for samples in _SAMPLES)], rows)
