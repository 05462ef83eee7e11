"""Plays cases in one process or several, and keeps their scores on disk."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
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
    #: Where the scores are kept.
    cache: Path | None = None

    def scores(self) -> list[Scores]:
        if self.cache is None:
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
        try:
            with threadpool_limits(1):
                return CASES[self.case].scores(self.entrant, seeds)
        except ModuleNotFoundError:
            raise
        except Exception as error:
            where = f"{self.entrant} on {self.case}, with the seeds {list(seeds)}"
            raise RuntimeError(f"failed: {where}") from error

    def parts(self) -> list[Job]:
        """One for each seed keeps all processes busy. A peer stays whole, to be tuned once."""
        if self.entrant != OURS:
            return [self]
        return [replace(self, seeds=range(seed, seed + 1)) for seed in self.seeds]


def run_groups(jobs: Mapping[str, Sequence[Job]], processes: int) -> Iterator[tuple[str, Results]]:
    """Yield each group's name and results as soon as they are complete."""
    parts = {group: [part for job in jobs[group] for part in job.parts()] for group in jobs}
    pool = ProcessPoolExecutor(processes)
    try:
        done = (pool.map if processes > 1 else map)(Job.scores, itertools.chain(*parts.values()))
        for group in jobs:
            results: dict[str, dict[str, list[Scores]]] = {}
            for part in tqdm(parts[group], group, leave=False, disable=None):
                results.setdefault(part.case, {}).setdefault(part.entrant, []).extend(next(done))
            yield group, results
    finally:
        pool.shutdown(cancel_futures=True)
