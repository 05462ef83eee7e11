"""The optimiser for measured conditions, in controls and samples. It has no clock."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from rcesc_ros.methods.auto.problem import problem_of
from rcesc_ros.methods.findings import Findings
from rcesc_ros.methods.method import Forecast, MethodSettings, Sample
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.conditions.optimiser import Choice, ConditionalOptimiser
from rcesc_ros.search.conditions.outlook import Outlook
from rcesc_ros.search.conditions.pinned import PinnedModel
from rcesc_ros.search.conditions.scale import thinned
from rcesc_ros.search.data import Observation

_STATES = {"hold": "holding", "blocked": "blocked", "scan": "no_slope", "rest": "no_slope"}
#: An older ask is taken to have been abandoned.
_MOST_PENDING = 64
#: A setting this near to one that was asked for answers it, in shares of the ranges.
_ROUNDING = 2e-3
_LARGEST_CONDITION = 1e100
#: The findings show the readings from so near to their conditions, as the model measures it.
_SECTION_REACH = 0.05


class ConditionalAskTell:
    """As `AskTell`. Where no `context` is given, it is the last that was asked for or told."""

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        problem, self._conditions = problem_of(settings), len(settings["context.names"])
        self.optimiser = ConditionalOptimiser(
            problem, self._conditions, problem.space.points(start)
        )
        self._condition = np.zeros(self._conditions)
        self._pending: list[tuple[Array, Choice]] = []
        self._chosen: Choice | None = None
        self._clock = 0

    @property
    def state(self) -> str:
        return _STATES.get(self.choose().purpose, "seeking")

    def choose(self, context: Sequence[float] = ()) -> Choice:
        """As `ask`, for a caller that has one control under way at most."""
        self._condition = self._condition_of(context)
        with OneThread():
            self._chosen = self.optimiser.ask(self._condition)
        return self._chosen

    def ask(self, context: Sequence[float] = ()) -> list[float]:
        """Return a control to read. Until it is told, further asks give others."""
        choice, scale = self.choose(context), self.optimiser.knowledge.scale
        waiting = [one.point for at, one in self._pending if scale.is_near(at, self._condition)]
        if waiting and choice.purpose != "hold":
            with OneThread():
                choice = self.optimiser.ask(self._condition, np.array(waiting))
        self._pending = [*self._pending[1 - _MOST_PENDING :], (self._condition, choice)]
        return self.optimiser.space.control(choice.point)

    def tell(self, sample: Sample) -> bool:
        """Learn from any sample. Return True if it shows that all earlier ones are out of date."""
        optimiser, changes = self.optimiser, self.optimiser.changes
        for observation in self._observations([sample]):
            with OneThread():
                optimiser.tell(observation, self._answered(optimiser.space.points(sample.sent)))
        return optimiser.changes > changes

    def recall(self, samples: Sequence[Sample]) -> None:
        """Learn from many samples at once, oldest first. Those told before are dropped."""
        optimiser = self.optimiser
        optimiser.discard(optimiser.start)
        if not (samples := [one for one in samples if self._is_usable(one.context)]):
            return
        points = optimiser.space.points([one.position for one in samples])
        rows = thinned(points, np.array([one.context for one in samples], dtype=float))
        with OneThread():
            optimiser.recall(self._observations([samples[row] for row in rows]))
        self._condition = self._condition_of(samples[-1].context)

    def forget_asks(self) -> None:
        self._pending, self._chosen = [], None

    def best(self, context: Sequence[float] = ()) -> list[float]:
        with OneThread():
            verdict = self.optimiser.verdict(self._condition_of(context))
        return self.optimiser.space.control(verdict.point if verdict else self.optimiser.start)

    def forecast(self, context: Sequence[float] = ()) -> Forecast | None:
        with OneThread():
            verdict = self.optimiser.verdict(self._condition_of(context))
        return Forecast(*verdict[1:]) if verdict else None

    def findings(self, control: list[float], context: Sequence[float] = ()) -> Findings | None:
        """Return what the model says of `control` under one set of conditions."""
        from rcesc_ros.methods.auto.sections import findings_of

        optimiser, condition = self.optimiser, self._condition_of(context)
        if not optimiser.knowledge.models:
            return None
        outlook, problem = Outlook(optimiser.knowledge, condition, []), optimiser.problem
        pin = optimiser.knowledge.scale.places(condition)
        cost = PinnedModel(optimiser.knowledge.models[0], pin, _SECTION_REACH)
        # What `findings_of` reads of an `Optimiser`, with the conditions pinned.
        pinned: Any = SimpleNamespace(
            space=problem.space,
            problem=problem,
            verdict=lambda: optimiser.verdict(condition),
            progress=SimpleNamespace(tolerance=lambda: outlook.tolerance(problem.tolerance)),
            knowledge=SimpleNamespace(
                cost=cost,
                barriers=outlook.barriers,
                limits=problem.limits,
                usable=cost.frame.data,
            ),
        )
        return findings_of(pinned, problem.space.points(control))

    def _condition_of(self, context: Sequence[float]) -> Array:
        return np.array(context, dtype=float) if self._is_usable(context) else self._condition

    def _is_usable(self, context: Sequence[float]) -> bool:
        is_whole = len(context) == self._conditions
        return is_whole and all(abs(value) < _LARGEST_CONDITION for value in context)

    def _observations(self, samples: Sequence[Sample]) -> Iterator[Observation]:
        """A cost from under unknown conditions says nothing. A failed shot may have lost them."""
        problem = self.optimiser.problem
        for sample in samples:
            is_whole = len(sample.signals) == problem.signals and self._is_usable(sample.context)
            if not (is_whole if sample.cost else self._clock or self._is_usable(sample.context)):
                continue
            self._condition, self._clock = self._condition_of(sample.context), self._clock + 1
            row = np.concatenate([problem.space.points(sample.position), self._condition])
            values = [math.fsum(sample.cost), *sample.signals] if sample.cost else []
            errors = np.array([sample.error] + [0.0] * problem.signals)
            yield Observation.of(row, np.reshape(values, (-1, len(errors))), self._clock, errors)

    def _answered(self, point: Array) -> Choice | None:
        """Return the choice that a reading at `point` answers, which is pending no more."""
        chosen, self._chosen = self._chosen, None
        for index, (_, choice) in enumerate(self._pending):
            if abs(choice.point - point).max() < _ROUNDING:
                return self._pending.pop(index)[1]
        return chosen if chosen and abs(chosen.point - point).max() < _ROUNDING else None
