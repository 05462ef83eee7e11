"""Whether a descent that has little left to gain has really found an optimum."""

from __future__ import annotations

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, lengths
from rcesc_ros.search.barriers import Barriers
from rcesc_ros.search.data import Observation
from rcesc_ros.search.descent import Descent
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.planner import Plan, Planner, Region
from rcesc_ros.search.progress import Progress
from rcesc_ros.search.requests import Request


class Ending:
    """Tries what could still refute the optimum: a far probe, the margin of a limit, the ground
    beyond failed shots. Then it reads the optimum itself, which must turn out as expected."""

    def __init__(self, knowledge: Knowledge, progress: Progress, descent: Descent) -> None:
        self._knowledge, self._progress, self._descent = knowledge, progress, descent
        self._space = knowledge.space
        #: How often it has tried to get past failed shots, and into a margin.
        self.crossings = self._ventures = 0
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
        is_level = len(costs) > count and costs[-count:].max() - costs.min() < height
        if knowledge.records.sensor_step or not is_level:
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
        for test in (self._far_probe, self._into_margin, self._across_failures):
            if (point := test(tolerance, box)) is not None:
                return Request(point, "test")
        points = np.array([plan.target, knowledge.centre])
        best = 0 if knowledge.broken else np.argmin(knowledge.cost.predict(points)[0])
        return self.confirmation(points[best])

    def _hold(self) -> Request:
        self._descent.target = self._knowledge.centre = self._candidate
        self._samples = c.CONFIRMING_SAMPLES
        return Request(self._candidate, "hold")

    def _far_probe(self, tolerance: float, box: tuple[Array, Array]) -> Array | None:
        """Return a probe beyond the trust radius, if the model sees a chance there."""
        descent, radius = self._descent, self._descent.radius
        while radius < descent.largest_radius and not descent.has_collapsed:
            radius = min(4 * radius, descent.largest_radius)
            plan = descent.planner(radius, box).plan()
            if plan.remaining > 2 * tolerance:
                descent.plan, descent.target = plan, plan.target
                descent.radius = radius if plan.gain > tolerance else descent.radius
                return plan.probe
        return None

    def _into_margin(self, *_: object) -> Array | None:
        """Return a point that only caution rules out, if it promises much."""
        knowledge, barriers = self._knowledge, self._knowledge.barriers
        has_margin = bool(barriers.limits or barriers.edge) and not knowledge.broken
        if not has_margin or self._ventures > self._space.size + 1:
            return None
        bold = barriers._replace(caution=c.VENTURE_CAUTION, edge_caution=-c.VENTURE_CAUTION)
        plan, self._ventures = self._plan_within(bold, c.CAREFUL_RADIUS), self._ventures + 1
        return plan.target if self._is_large(plan.gain) else None

    def _across_failures(self, tolerance: float, _: object) -> Array | None:
        """Where failed shots bar a gain, try the nearest again, and then ever further beyond."""
        knowledge, failures = self._knowledge, self._knowledge.records.proven_failures()
        if not len(failures) or self.crossings > c.CROSSINGS or knowledge.broken:
            return None
        reach = c.CROSSING_LENGTH * max(self.crossings, 1)
        plan = self._plan_within(knowledge.barriers._replace(edge=None), reach)
        if plan.gain < max(3 * tolerance, 0.002 * self._progress.fall):
            return None
        self.crossings += 1
        if self.crossings == 1:
            nearest = self._space.snap(failures[np.argmin(lengths(failures - knowledge.centre))])
            return nearest if self._space.is_in_reach(nearest, knowledge.centre) else None
        return plan.target if self._is_large(plan.gain) else None

    def _plan_within(self, barriers: Barriers, radius: float) -> Plan:
        centre = self._knowledge.centre
        region = Region(centre, radius, self._space.probe_box(centre))
        return Planner(self._knowledge.cost, 1.0, barriers, region).plan()

    def _is_large(self, gain: float) -> bool:
        return gain > 2 * self._knowledge.cost.sigma + 0.02 * self._progress.fall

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
