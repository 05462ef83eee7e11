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
from rcesc_ros.search.conditions.knowledge import JointKnowledge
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
        is_known = knowledge.is_known(row)
        scores, doubts = self._scores(observation)
        is_familiar = knowledge.scale.is_near(knowledge.usable.points, row[self._size :]).any()
        is_judged = bool(is_familiar and knowledge.data.counts.sum() >= knowledge.fewest)
        fits = bool(observation.count) and not (is_judged and abs(scores).max() > c.MISFIT_SIGMAS)
        confirmed, self._confirmed = self._confirmed, []
        was_misfit, self._was_misfit = self._was_misfit, not fits
        if confirmed and not fits:
            self._was_misfit = False
            return Ruling([*confirmed, observation], has_changed=is_known)
        alike = [one for one in self._suspects if self._is_repeat(one, row)]
        if was_misfit and not fits and self._suspects and not alike:
            alike = self._suspects[-1:]
        others = [one for one in self._suspects if not any(one is same for same in alike)]
        if fits:
            self._suspects = others
            self.fails_by_chance |= any(not one.count for one in alike)
            if confirmed and not confirmed[-1].count and self._is_repeat(confirmed[-1], row, 0.1):
                self.fails_by_chance, confirmed = True, []
            has_crept = is_known and is_judged and self._has_crept(scores, doubts)
            is_routine = is_known and not confirmed and abs(scores).max() < c.CUSUM_CLIP
            return Ruling([*confirmed, observation], has_crept, is_routine)
        is_chancy = not observation.count and (self.fails_by_chance or is_known)
        if len(alike) + 1 < (FAILURES_IN_A_ROW if is_chancy else 2):
            self._suspects = [*self._suspects[-c.MOST_SUSPECTS :], observation]
            return Ruling()
        self._suspects, self._was_misfit = others, False
        if self._best_known(row[self._size :]) is None:
            return Ruling([*alike, observation])
        self._confirmed = [*alike, observation]
        return Ruling()

    def _scores(self, observation: Observation) -> tuple[Array, Array]:
        """Return each column's residual and the model's error, in units of all that may differ."""
        scores, doubts = np.zeros((2, len(observation.values)))
        place = self._knowledge.scale.places(observation.point[None])
        for column, model in self._knowledge.models.items() if observation.count else ():
            (mean,), (error,) = model.predict(place)
            least = c.LEAST_MISFIT / c.MISFIT_SIGMAS * model.frame.spread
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
