"""The processor time to open a large study of four inputs, and for a shot in it."""

from __future__ import annotations

import time
from pathlib import Path

import pandas as pd

from benchmarks.seeking.markdown import table
from benchmarks.study.plants import Well
from rcesc_ros import Study

_SIZES = (500, 10_000, 100_000)
_SHOTS = 20


def sizes_table(seeds: range, folder: Path) -> str:
    rows, shortest = [], 0.0
    for size in _SIZES:
        well = Well.drawn(3 * seeds[0] + 2)
        points = well.random.uniform(0, 1, (size, len(well.optimum)))
        costs = list(map(well.gap, points)) + well.noise * well.random.normal(size=size)
        with Study(folder / f"{size}.csv", well.bounds) as study:
            study.add(pd.DataFrame(points, columns=list(well.bounds)).assign(cost=costs))
        began = time.process_time()
        with Study(folder / f"{size}.csv", well.bounds) as study:
            opened = time.process_time()
            well.shoot(study, _SHOTS)
            shot = (time.process_time() - opened) / _SHOTS
        shortest = shortest or shot
        cells = f"{opened - began:.2f}", f"{1000 * shot:.0f}", f"{shot / shortest:.1f}"
        rows.append([f"{size:,}", *cells])
    return table(["Samples", "Opening, s", "Ask and tell, ms", "Against 500 samples"], rows)
