"""What a case and a group of cases are."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from benchmarks.seeking.players import OURS, PLAYERS
from benchmarks.seeking.rig import Rig, Run

#: The scores of one run, by name. They must suit JSON.
Scores = dict[str, Any]
#: By case, then by entrant, then in the order of the seeds.
Results = Mapping[str, Mapping[str, Sequence[Scores]]]
#: What one run had at each sample, by name.
Trace = dict[str, Any]


class Case(Protocol):
    @property
    def seeds(self) -> int:
        """How many a full run takes."""

    @property
    def entrants(self) -> Sequence[str]: ...

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]: ...

    def trace(self, entrant: str, seed: int) -> Trace: ...


@dataclass(frozen=True)
class Column:
    title: str
    score: str
    summary: Callable[[list[Any]], str]

    def cell(self, runs: Sequence[Scores]) -> str:
        return self.summary([run[self.score] for run in runs])


class TabledCase(Case, Protocol):
    @property
    def title(self) -> str:
        """Cases with the same title share their rows in a table."""

    @property
    def columns(self) -> tuple[Column, ...]: ...


@dataclass(frozen=True)
class Trial:
    """A case that is played on a `Rig`."""

    rig: Callable[[int], Rig]
    score: Callable[[Run], Scores]
    seeds: int
    peers: Sequence[str] = ()
    title: str = ""
    columns: tuple[Column, ...] = ()
    #: The entrants that play this case in a way of their own.
    players: Mapping[str, Callable[[Run], None]] = field(default_factory=dict)
    has_auto: bool = True

    @property
    def entrants(self) -> Sequence[str]:
        return (OURS, *self.peers) if self.has_auto else self.peers

    def run(self, seed: int, entrant: str = OURS) -> Run:
        run = Run(self.rig(seed), seed)
        {**PLAYERS, **self.players}[entrant](run)
        return run

    def scores(self, entrant: str, seeds: Sequence[int]) -> list[Scores]:
        return [self.score(self.run(seed, entrant)) for seed in seeds]

    def trace(self, entrant: str, seed: int) -> Trace:
        run = self.run(seed, entrant)
        return {
            "control": run.controls,
            "position": run.positions if run.rig.actuator else [],
            "reading": run.readings,
            "gap": run.gaps,
            "excess": [run.rig.excess(signals) for signals in run.signals],
            "state": run.states,
            "warning": run.warnings,
        }


@dataclass(frozen=True)
class Group:
    cases: Mapping[str, Case]
    #: Makes Markdown of the results of some of the cases.
    tables: Callable[[Results], str]
