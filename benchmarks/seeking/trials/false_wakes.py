"""How often the search leaves an optimum that has not moved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from benchmarks.seeking.markdown import table
from benchmarks.seeking.players import OURS
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trace
from benchmarks.seeking.wakes import SENSORS, count_wakes, steady_states

_SAMPLES = 20000


@dataclass(frozen=True)
class _SteadyCase:
    sensor: str
    seeds: int = 10
    entrants: Sequence[str] = (OURS,)

    def scores(self, _: str, seeds: Sequence[int]) -> list[Scores]:
        counts = [count_wakes(self.sensor, seed, _SAMPLES) for seed in seeds]
        return [{"wakes": wakes, "still": still} for wakes, still in counts]

    def trace(self, _: str, seed: int) -> Trace:
        return {"state": steady_states(self.sensor, seed, _SAMPLES)}


def _tables(results: Results) -> str:
    rows = []
    for case, by_entrant in results.items():
        wakes, still = (sum(run[name] for run in by_entrant[OURS]) for name in ("wakes", "still"))
        rows.append([case, f"{still:,}", str(wakes), f"{20000 * wakes / max(still, 1):.2f}"])
    return table(["Case", "Still samples", "False wakes", "Per 20,000"], rows)


GROUP = Group({f"steady-{sensor}": _SteadyCase(sensor) for sensor in SENSORS}, _tables)
