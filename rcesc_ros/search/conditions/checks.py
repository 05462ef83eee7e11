"""Tells a glitch from a wrong model, and both from a rig that has changed.

A reading that does not fit is held back, and its point is read again. If that fits, the first was
a glitch. If not, a known point is read: where that fits the model was wrong, and otherwise the rig
has changed. Nobody chooses the conditions, so "again" means under much the same ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcesc_ros.search.arrays import Array, clip, lengths
from rcesc_ros.search.conditions import constants as c
from rcesc_ros.search.conditions.knowledge import JointKnowledge, relief
from rcesc_ros.search.constants import FAILURES_IN_A_ROW
from rcesc_ros.search.data import Observation


class Ruling(NamedTuple):
    #: What to learn from.
    accepted: Sequence[Observation] = ()
    #: Whether the rig has changed, so that all earlier readings are void.
    has_changed: bool = False
    #: Whether the models foresaw all that is accepted.
    is_routine: bool = False


class Checks:
    def __init__(self, knowledge: JointKnowledge) -> None:
        self._knowledge, self._size = knowledge, knowledge.space.size
        self._suspects: list[Observation] = []
        #: Misfits that have been repeated, and wait for the reading of a known point.
        self._confirmed: list[Observation] = []
        self._was_misfit = False
        #: Set once a shot has failed where another did not.
        self.fails_by_chance = False
        # For each column, the sums of the residuals above and below the forecast.
        self._sums = np.zeros((2, knowledge.data.values.shape[1]))

    def next_point(self, condition: Array) -> Array | None:
        """Return the point that would settle a doubt under these conditions, if there is one."""
        if self._confirmed:
            return self._best_known(condition)
        for suspect in self._suspects[::-1]:
            is_last = self._was_misfit and suspect is self._suspects[-1]
            if is_last or self._knowledge.scale.is_near(suspect.point, condition):
                return suspect.point[: self._size]
        return None

    def suspect(self, observations: Sequence[Observation]) -> None:
        self._suspects[:0] = observations

    def judge(self, observation: Observation) -> Ruling:
        knowledge, row = self._knowledge, observation.point
        if not knowledge.models:
            return Ruling([observation])
        scores, doubts = self._scores(observation)
        is_judged = knowledge.data.counts.sum() >= knowledge.fewest and bool(
            knowledge.scale.is_near(knowledge.usable.points, row[self._size :]).any()
        )
        if not observation.count or (is_judged and abs(scores).max() > c.MISFIT_SIGMAS):
            return self._judge_misfit(observation, scores, doubts)
        confirmed, self._confirmed, self._was_misfit = self._confirmed, [], False
        # This very point has just been read as expected, so what it gave before was chance.
        if confirmed and self._is_repeat(confirmed[-1], row, c.SAME_SHARE):
            self._suspects, confirmed = [*self._suspects, *confirmed], []
        refuted = [one for one in self._suspects if self._is_repeat(one, row)]
        self.fails_by_chance |= any(not one.count for one in refuted)
        self._drop(refuted)
        is_known = knowledge.is_known(row)
        has_crept = is_known and is_judged and self._has_crept(scores, doubts)
        is_routine = is_known and not confirmed and abs(scores).max() < c.CUSUM_CLIP
        return Ruling([*confirmed, observation], has_crept, is_routine)

    def _judge_misfit(self, observation: Observation, scores: Array, doubts: Array) -> Ruling:
        row, is_known = observation.point, self._knowledge.is_known(observation.point)
        confirmed, self._confirmed = self._confirmed, []
        if confirmed:
            return Ruling([*confirmed, observation], has_changed=is_known)
        # A step into the unknown may well be worse than hoped, and is too dear to repeat.
        if not is_known and scores[0] > c.MISFIT_SIGMAS and doubts[0] > c.GUESS_SHARE:
            return Ruling([observation])
        alike = [one for one in self._suspects if self._is_repeat(one, row)]
        alike = alike or self._suspects[-1:] * self._was_misfit
        # Two glitches seldom agree. Many misfits are no glitches, whether they agree or not.
        if len(alike) < FAILURES_IN_A_ROW - 1:
            alike = [one for one in alike if self._agrees(one, observation, scores)]
        is_chancy = not observation.count and (self.fails_by_chance or is_known)
        self._was_misfit = len(alike) + 1 < (FAILURES_IN_A_ROW if is_chancy else 2)
        if self._was_misfit:
            self._suspects = [*self._suspects[-c.MOST_SUSPECTS :], observation]
            return Ruling()
        self._drop(alike)
        if self._best_known(row[self._size :]) is None:
            return Ruling([*alike, observation])
        self._confirmed = [*alike, observation]
        return Ruling()

    def _drop(self, suspects: list[Observation]) -> None:
        self._suspects = [one for one in self._suspects if not any(one is s for s in suspects)]

    def _agrees(self, suspect: Observation, observation: Observation, scores: Array) -> bool:
        if not (suspect.count and observation.count):
            return suspect.count == observation.count
        theirs = self._scores(suspect)[0]
        return bool(lengths(theirs - scores) < max(lengths(theirs), lengths(scores)) / 2)

    def _scores(self, observation: Observation) -> tuple[Array, Array]:
        """Return each column's residual and the model's error, in units of all that may differ."""
        scores, doubts = np.zeros((2, len(observation.values)))
        place = self._knowledge.scale.places(observation.point[None])
        for column, model in self._knowledge.models.items() if observation.count else ():
            (mean,), (error,) = model.predict(place)
            least = c.LEAST_MISFIT / c.MISFIT_SIGMAS * relief(model.values)
            unit = np.linalg.norm([model.sigma, error, least, observation.variance[column] ** 0.5])
            scores[column], doubts[column] = (
                (observation.values[column] - mean) / unit,
                error / unit,
            )
        return scores, doubts

    def _has_crept(self, scores: Array, doubts: Array) -> bool:
        """A two-sided CUSUM. The model's own error recurs at every sample, so it is allowed for."""
        steps = np.outer([1, -1], clip(scores, -c.CUSUM_CLIP, c.CUSUM_CLIP))
        self._sums = np.maximum(self._sums + steps - c.CUSUM_ALLOWANCE - doubts, 0)
        return bool(self._sums.max() > c.CUSUM_ALARM)

    def _is_repeat(self, suspect: Observation, row: Array, share: float = 1.0) -> bool:
        size = self._size
        is_close = lengths(suspect.point[:size] - row[:size]) < share * c.NEAR_POINT
        return bool(is_close and self._knowledge.scale.is_near(suspect.point, row[size:]))

    def _best_known(self, condition: Array) -> Array | None:
        """Return the allowed point with the most samples under much the same conditions."""
        knowledge, data = self._knowledge, self._knowledge.usable
        is_open = knowledge.scale.is_near(data.points, condition)
        for limit in knowledge.limits:
            is_open &= limit.allows(data.values)
        if not is_open.any():
            return None
        data = data.only(is_open)
        return data.points[np.lexsort([data.costs, -data.counts])[0], : self._size]
