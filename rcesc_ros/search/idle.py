"""Takes the inputs that show no effect back to their start, and leaves them there."""

from __future__ import annotations

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, Mask, lengths
from rcesc_ros.search.data import Observation
from rcesc_ros.search.fitting import fit
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.progress import Progress
from rcesc_ros.search.requests import Request


def without_effect(knowledge: Knowledge, candidates: Mask) -> Mask:
    """Tell which of the `candidates` the readings are clearly better explained without."""
    cost, centre, found = knowledge.cost, knowledge.centre, knowledge.idle.copy()
    window = cost.frame.data

    def evidence(ignored: Mask) -> float:
        data = window._replace(points=np.where(ignored, centre, window.points))
        return fit(data, 0, centre, cost, known_noise=knowledge.noises[0]).evidence

    best = evidence(found)
    for index in np.argsort(np.where(candidates, lengths(cost.metric), np.inf))[: candidates.sum()]:
        ignored = found | (np.arange(len(centre)) == index)
        if ignored.all() or (other := evidence(ignored)) < best + c.IDLE_EVIDENCE:
            break
        found, best = ignored, other
    return found & candidates


class IdleInputs:
    """The model names the suspects. A reading with them at their start decides."""

    def __init__(self, knowledge: Knowledge, progress: Progress, start: Array) -> None:
        self._knowledge, self._progress, self._start = knowledge, progress, start
        #: The inputs on trial, and those that were wrongly suspected.
        self._suspects: Mask = np.zeros(len(start), dtype=bool)
        self._cleared = self._suspects.copy()
        self._level = self._due = 0.0

    def next_request(self, box: tuple[Array, Array]) -> Request | None:
        """Call it only when little is left to gain."""
        knowledge, start = self._knowledge, self._start
        centre, cost, readings = knowledge.centre, knowledge.cost, knowledge.readings
        is_open = (abs(centre - start) > c.CAREFUL_STEP) & (box[0] <= start) & (start <= box[1])
        is_open &= ~self._cleared
        if not is_open.any() or knowledge.broken or knowledge.is_drifting or readings < self._due:
            return None
        # Where the noise is large beside all that was gained, any input can seem idle.
        if self._progress.fall < c.IDLE_FALL_SIGMAS * cost.sigma:
            return None
        self._due = 1.5 * readings
        is_suspect = without_effect(knowledge, is_open)
        point = knowledge.space.snap(np.where(is_suspect, start, centre))
        if not is_suspect.any() or not knowledge.barriers.allow(point[None])[0]:
            return None
        self._suspects, self._level = is_suspect, float(np.add(*cost.predict(centre[None]))[0])
        return Request(point, "return")

    def note(self, observation: Observation, request: Request | None) -> None:
        knowledge, suspects = self._knowledge, self._suspects
        if not (request and request.purpose == "return"):
            return
        if observation.count and all(one.allows(observation.values) for one in knowledge.limits):
            margin = 2 * knowledge.cost.noise / observation.count**0.5 + self._progress.tolerance()
            if observation.cost < self._level + margin:
                knowledge.centre = request.point
                knowledge.idle = knowledge.idle | suspects
                return
        self._cleared = self._cleared | suspects
