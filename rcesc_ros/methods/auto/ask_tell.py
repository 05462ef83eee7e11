"""The optimiser in controls and samples, for a caller that has no clock and no lag."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rcesc_ros.methods.auto.history import reading_of, readings_of
from rcesc_ros.methods.auto.problem import problem_for, problem_of
from rcesc_ros.methods.auto.seeker import STATES, state_of
from rcesc_ros.methods.method import Forecast, MethodSettings, Sample
from rcesc_ros.methods.one_thread import OneThread
from rcesc_ros.search.constants import OUTLIER_SIGMAS
from rcesc_ros.search.optimiser import Optimiser
from rcesc_ros.search.requests import Request

#: An older ask is taken to have been abandoned.
_MOST_PENDING = 64
#: A setting this near to one that was asked for answers it, in shares of the ranges.
_ROUNDING = 2e-3


class AskTell:
    """At least one input must have room to move."""

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        problem = problem_of(settings)
        self.optimiser = Optimiser(problem, problem.space.points(start))
        self._pending: list[Request] = []
        self._clock = 0

    @property
    def state(self) -> str:
        return STATES[state_of(self.optimiser)][1]

    def ask(self, context: Sequence[float] = ()) -> list[float]:
        """Return a control to read. Until it is told, further asks give others."""
        with OneThread():
            request = self.optimiser.ask([one.point for one in self._pending])
        self._pending = [*self._pending[1 - _MOST_PENDING :], request]
        return self.optimiser.space.control(request.point)

    def tell(self, sample: Sample) -> bool:
        """Learn from any sample. Return True if it shows that all earlier ones are out of date."""
        optimiser, self._clock = self.optimiser, self._clock + 1
        point = optimiser.space.points(sample.position)
        reading = reading_of([sample], point, problem_for(optimiser, [sample]), self._clock)
        with OneThread():
            finding = optimiser.tell(reading, self._answered(point))
            if optimiser.ask().purpose == "wait":
                optimiser.scan_again()
        return finding == "jump"

    def recall(self, samples: Sequence[Sample]) -> None:
        """Learn from many samples at once, oldest first. Those told before are dropped."""
        # The last may be a glitch that there was no time to read again.
        self._recall(samples[:-1])
        if samples and self._is_surprising(samples[-1]):
            self.tell(samples[-1])
        else:
            self._recall(samples)

    def _is_surprising(self, sample: Sample) -> bool:
        knowledge, problem = self.optimiser.knowledge, self.optimiser.problem
        if not (sample.cost and knowledge.has_slope):
            return False
        reading = reading_of([sample], problem.space.points(sample.position), problem, 0)
        return knowledge.surprise(reading) > OUTLIER_SIGMAS

    def _recall(self, samples: Sequence[Sample]) -> None:
        problem = problem_for(self.optimiser, samples)
        self.optimiser, self._clock = Optimiser(problem, self.optimiser.start), 0
        with OneThread():
            self.optimiser.recall(readings_of(samples, problem, may_lag=False), at_best=True)

    def best(self) -> list[float]:
        verdict = self.optimiser.verdict()
        return self.optimiser.space.control(verdict.point if verdict else self.optimiser.start)

    def forecast(self) -> Forecast | None:
        verdict = self.optimiser.verdict()
        return Forecast(*verdict[1:]) if verdict else None

    def _answered(self, point: np.ndarray) -> Request:
        """Return the request that a reading at `point` answers, which is pending no more."""
        current = self.optimiser.ask()
        gaps = [abs(one.point - point).max() for one in (*self._pending, current)]
        index = int(np.argmin(gaps))
        if gaps[index] > _ROUNDING:
            return Request(point, "offer")
        request = self._pending.pop(index) if index < len(self._pending) else current
        if np.array_equal(request.point, current.point):
            return current
        is_lapsed = request.purpose in ("recheck", "confirm", "hold", "return")
        return Request(point, "offer") if is_lapsed else request
