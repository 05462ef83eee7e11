"""The cases with two phases, for which each peer is tuned."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import mean, median

from benchmarks.seeking import scoring
from benchmarks.seeking.cases import COMPARED, GROUPS, draw
from benchmarks.seeking.contest import measure, tune
from benchmarks.seeking.entrants import ENTRANTS
from benchmarks.seeking.labels import LABELS
from benchmarks.seeking.markdown import table
from benchmarks.seeking.players import OURS
from benchmarks.seeking.seeds import TUNING_SEEDS
from benchmarks.seeking.seekers import auto_controller
from benchmarks.seeking.trials.trial import Group, Results, Scores, Trace


@dataclass(frozen=True)
class PhasedCase:
    name: str
    entrants: Sequence[str]
    seeds: int = 20

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]:
        result = measure(entrant, tune(entrant, self.name, TUNING_SEEDS), self.name, seeds)
        return [
            {
                "solved": one.solved,
                "quiet": one.solved_and_quiet,
                "regret": one.regret,
                "gap": one.final_gap,
            }
            for one in result.scores
        ]

    def trace(self, entrant: str, seed: int) -> Trace:
        problem, readings, states = draw(self.name, seed), [], []
        seeker: Callable[[float], Iterable[float]]
        if entrant == OURS:
            controller = auto_controller(problem)
            seeker = controller.step
        else:
            seeker = ENTRANTS[entrant].seeker(problem, *tune(entrant, self.name, TUNING_SEEDS))

        def watched(reading: float) -> list[float]:
            control = list(seeker(reading))
            readings.append(reading)
            if entrant == OURS:
                states.append(controller.state)
            return control

        gaps, controls = scoring.run(problem, watched, seed)
        return {"control": controls, "reading": readings, "gap": gaps, "state": states}


def _pooled(results: Results, entrant: str) -> list[Scores]:
    return [run for by_entrant in results.values() for run in by_entrant[entrant]]


def _tables(results: Results) -> str:
    entrants = list(next(iter(results.values())))
    rows = [[LABELS[name], *_cells(_pooled(results, name))] for name in entrants]
    text = table(["Method", "Runs", "Solved", "Also quiet", "Regret"], rows)
    misses = {
        case: sum(not r["solved"] for r in runs.get(OURS, ())) for case, runs in results.items()
    }
    if missed := ", ".join(f"{case} ({count})" for case, count in misses.items() if count):
        text += f"\n\nRuns that {LABELS[OURS]} did not solve: {missed}."
    return text


def _cells(runs: Sequence[Scores]) -> list[str]:
    shares = (f"{100 * mean(run[name] for run in runs):.1f} %" for name in ("solved", "quiet"))
    return [str(len(runs)), *shares, f"{median(run['regret'] for run in runs):.3f}"]


def _group(name: str) -> Group:
    entrants = list(ENTRANTS) if name in COMPARED else [OURS]
    return Group({case: PhasedCase(case, entrants) for case in GROUPS[name]}, _tables)


PHASED_GROUPS = {name: _group(name) for name in GROUPS}
