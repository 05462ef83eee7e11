"""What a case and a group of cases are."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from benchmarks.seeking.players import OURS, PLAYERS
from benchmarks.seeking.rig import Rig, Run

#: The scores of one run, by name. They must suit JSON.
Scores = dict[str, Any]
#: By case, then by entrant, then in the order of the seeds.
Results = Mapping[str, Mapping[str, Sequence[Scores]]]


class Case(Protocol):
    #: How many seeds a full run takes.
    seeds: int
    peers: Sequence[str]

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]: ...


@dataclass(frozen=True)
class Trial:
    """A case that is played on a `Rig`."""

    rig: Callable[[int], Rig]
    score: Callable[[Run], Scores]
    seeds: int
    peers: Sequence[str] = ()
    #: Cases with the same title share their rows in a table.
    title: str = ""

    def run(self, seed: int, entrant: str = OURS) -> Run:
        run = Run(self.rig(seed), seed)
        PLAYERS[entrant](run)
        return run

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]:
        return [self.score(self.run(seed, entrant)) for seed in seeds]


@dataclass(frozen=True)
class Group:
    cases: Mapping[str, Case]
    #: Makes Markdown of the results of some of the cases.
    tables: Callable[[Results], str]
