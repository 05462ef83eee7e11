"""The end of a descent that has little left to gain."""

from __future__ import annotations

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, lengths
from rcesc_ros.search.data import Observation
from rcesc_ros.search.descent import Descent
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.planner import Plan
from rcesc_ros.search.progress import Progress
from rcesc_ros.search.refutation import Refutation
from rcesc_ros.search.requests import Request


class Ending:
    """Tries to refute the optimum, and then reads it: it must turn out as expected."""

    def __init__(self, knowledge: Knowledge, progress: Progress, descent: Descent) -> None:
        self._knowledge, self._progress, self._descent = knowledge, progress, descent
        self._space = knowledge.space
        self.refutation = Refutation(knowledge, progress, descent)
        #: The point that is being confirmed, and the samples that it has had.
        self._candidate, self._samples = knowledge.centre, 0

    def note(self, observation: Observation, request: Request | None) -> None:
        purpose = request.purpose if request and observation.count else ""
        if purpose == "confirm":
            self._samples += observation.count
        elif purpose != "offer":
            self._samples = c.CONFIRMING_SAMPLES * (purpose == "hold")

    def confirmation(self, point: Array) -> Request:
        self._candidate = self._descent.target = point
        return Request(point, "confirm", max(c.CONFIRMING_SAMPLES - self._samples, 1))

    def is_beginning(self, request: Request) -> bool:
        """Tell whether `request` is the first of a confirmation."""
        return request.purpose == "confirm" and not self._samples

    def request_on_floor(self) -> Request | None:
        """If the last readings lie far apart and all at the least cost, end in their middle.

        There is nothing to gain on such a floor, and its edge may be a cliff.
        """
        knowledge, progress, count = self._knowledge, self._progress, max(self._space.size + 2, 4)
        costs, points = knowledge.usable.costs, knowledge.usable.points[-count:]
        # Readings that agree far better than the model's error allows show that it has died away.
        fall = max(progress.fall, progress.earlier_fall)
        height = max(1e-6 * fall, min(0.01 * fall, knowledge.cost.sigma / 10))
        is_level = len(costs) > count and np.ptp(costs[-count:]) < height
        if knowledge.records.sensor_step or not is_level or costs[-1] - costs.min() > 0.01 * fall:
            return None
        distances = lengths(points - points.mean(axis=0))
        middle = (
            self._candidate if self._samples else self._space.snap(points[np.argmin(distances)])
        )
        if np.median(distances) < c.CAREFUL_STEP or not knowledge.barriers.allow(middle[None])[0]:
            return None
        knowledge.centre = middle
        return self._hold() if self._samples >= c.CONFIRMING_SAMPLES else self.confirmation(middle)

    def next_request(self, box: tuple[Array, Array], may_end: bool) -> Request:
        """Return the descent's next step within `box`, or a step towards its end."""
        knowledge, descent = self._knowledge, self._descent
        if 0 < self._samples < c.CONFIRMING_SAMPLES:
            return self.confirmation(self._candidate)
        request, was_confirming, self._samples = descent.next_request(box), self._samples, 0
        if (plan := descent.plan) is None or request.purpose != "descend":
            return request
        tolerance = max(self._progress.tolerance(), plan.resolution, 0)
        if was_confirming:
            return self._hold() if self._is_borne_out(plan, tolerance) else request
        is_hurried = self._progress.given_tolerance is not None
        is_read = is_hurried or descent.readings >= knowledge.records.plenty
        is_done = plan.remaining < tolerance and is_read
        if descent.is_early or not may_end or not (is_done or descent.has_collapsed):
            return request
        if (point := self.refutation.next_point(tolerance, box)) is not None:
            descent.target = knowledge.centre
            return Request(point, "test")
        points = np.array([plan.target, knowledge.centre])
        best = 0 if knowledge.broken else np.argmin(knowledge.cost.predict(points)[0])
        return self.confirmation(points[best])

    def _hold(self) -> Request:
        self._descent.target = self._knowledge.centre = self._candidate
        self._samples = c.CONFIRMING_SAMPLES
        return Request(self._candidate, "hold")

    def _is_borne_out(self, plan: Plan, tolerance: float) -> bool:
        """Tell whether the candidate is still allowed and the best, now that it has been read."""
        knowledge, candidate = self._knowledge, self._candidate
        if knowledge.broken:
            return plan.gain < 2 * tolerance
        if not knowledge.barriers._replace(edge=None, caution=0.5).allow(candidate[None])[0]:
            return False
        means, errors = knowledge.cost.predict(np.array([candidate, knowledge.centre, plan.target]))
        loss = means[0] - min(means[1], means[2] + errors[2])
        return bool(max(loss, plan.remaining) < 2 * tolerance) or self._descent.has_collapsed
