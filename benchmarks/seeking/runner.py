"""Plays cases in one process or several, and keeps the peers' scores on disk."""

from __future__ import annotations

import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.seeking.players import OURS
from benchmarks.seeking.trials.catalogue import CASES
from benchmarks.seeking.trials.trial import Results, Scores


@dataclass(frozen=True)
class Job:
    case: str
    entrant: str
    seeds: range
    #: Where the peers' scores are kept. `rcesc_auto` is always run.
    cache: Path | None = None

    def scores(self) -> list[Scores]:
        if self.cache is None or self.entrant == OURS:
            return self._play(self.seeds)
        folder = self.cache / self.entrant / self.case
        files = {seed: folder / f"{seed}.json" for seed in self.seeds}
        if missing := [seed for seed in self.seeds if not files[seed].exists()]:
            folder.mkdir(parents=True, exist_ok=True)
            for seed, scores in zip(missing, self._play(missing)):
                unfinished = files[seed].with_suffix(".part")
                unfinished.write_text(json.dumps(scores))
                unfinished.replace(files[seed])
        return [json.loads(file.read_text()) for file in files.values()]

    def _play(self, seeds: Sequence[int]) -> list[Scores]:
        with threadpool_limits(1):
            return CASES[self.case].scores(self.entrant, seeds)


def run_all(jobs: Sequence[Job], processes: int) -> Results:
    results: dict[str, dict[str, list[Scores]]] = {}
    with ProcessPoolExecutor(processes) as pool:
        done = (pool.map if processes > 1 else map)(Job.scores, jobs)
        for job, scores in zip(tqdm(jobs, leave=False, disable=None), done):
            results.setdefault(job.case, {})[job.entrant] = scores
    return results
