"""From one point towards the nearest optimum, within a trust radius."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, lengths, on_lattice
from rcesc_ros.search.data import Observation
from rcesc_ros.search.gate import Gate, Region
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.planner import Plan, Planner
from rcesc_ros.search.requests import Request


class Descent:
    def __init__(self, knowledge: Knowledge, first_step: float) -> None:
        self._knowledge, self._space = knowledge, knowledge.space
        self.largest_radius = c.CAREFUL_RADIUS if knowledge.limits else c.LARGEST_RADIUS
        self._first_step = min(first_step, c.CAREFUL_STEP) if knowledge.limits else first_step
        self.radius = c.FIRST_RADIUS_STEPS * self._first_step
        self.plan: Plan | None = None
        #: The best guess at the optimum.
        self.target = knowledge.centre
        #: The readings so far, and those since the centre last moved.
        self.readings = self._stay = 0
        #: The recent differences between a probe's cost and the centre's, in noises.
        self._contrast = 2.0

    @property
    def is_early(self) -> bool:
        """Whether there are too few readings to tell an optimum, or a flat cost."""
        fewest = self._knowledge.records.fewest
        is_sparse = self._knowledge.records.data.size < fewest and self.readings < 2 * fewest
        return is_sparse or self.readings <= self._space.size

    @property
    def has_collapsed(self) -> bool:
        return self.radius <= c.SMALLEST_RADIUS

    def go_on_from(self, observations: Sequence[Observation]) -> None:
        """Take up the radius that the last of some earlier readings were made with."""
        knowledge, self.readings = self._knowledge, len(observations)
        last = np.array([one.point for one in observations[-self._space.size - 3 :]])
        reach = np.median(lengths((last - knowledge.centre) @ knowledge.cost.metric))
        self.radius = min(max(c.INCREASE_RADIUS_FACTOR * reach, 0.003), self.largest_radius)

    def note(self, observation: Observation, request: Request | None, origin: Array) -> None:
        """Adapt the radius to a reading that the knowledge has. `origin` was the centre before."""
        knowledge, cost, plan = self._knowledge, self._knowledge.cost, self.plan
        self.readings += 1
        self._stay = (self._stay + 1) * np.array_equal(origin, knowledge.centre)
        if not (request and request.purpose in ("descend", "offer") and plan and observation.count):
            return
        rise, wanted = observation.cost - plan.centre_cost, 0.0
        if rise <= 3 * (cost.sigma + plan.doubt):
            length = float(lengths((observation.point - origin) @ cost.metric))
            wanted = c.INCREASE_RADIUS_FACTOR * min(length, self.radius)
        # Readings that the noise hides cannot be too far apart.
        self._contrast += (min(abs(rise) / cost.noise, 4.0) - self._contrast) / 4
        least = self.radius * (1 if self._contrast < c.HIDDEN_SIGMAS else c.DECREASE_RADIUS_FACTOR)
        least = max(least, c.SMALLEST_RADIUS, self._space.cell(knowledge.centre).min())
        largest = self.largest_radius
        if knowledge.drift.is_moving:
            # Probes that the noise hides would let the centre wander off.
            visible = min(cost.visible_length(knowledge.centre), c.TRACKING_GROWTH * self.radius)
            least = largest = min(max(c.TRACKING_RADIUS, visible), largest)
        self.radius = min(max(wanted, least), largest)

    def next_request(self, box: tuple[Array, Array]) -> Request:
        """Return what to read next, within `box`."""
        knowledge = self._knowledge
        if knowledge.records.data.size == 1 and (point := self._first_point(box)) is not None:
            self.target = knowledge.centre
            return Request(point, "descend")
        if self._is_centre_doubtful():
            self._stay, self.target = 0, knowledge.centre
            return Request(knowledge.centre, "test")
        self.plan = self.planner(self.radius, box).plan()
        self.target = self.plan.target
        return Request(self.plan.probe, "descend")

    def planner(self, radius: float, box: tuple[Array, Array]) -> Planner:
        """From a forbidden centre, the broken limit takes the place of the cost."""
        knowledge = self._knowledge
        column, sign, _ = knowledge.broken or (0, 1.0, 0.0)
        is_in_noise = self.plan is not None and self.plan.remaining < knowledge.cost.noise
        region = Region(knowledge.centre, radius, box, is_in_noise and not knowledge.is_drifting)
        is_full = knowledge.cost.frame.data.size >= knowledge.records.capacity
        return Planner(knowledge.models[column], sign, knowledge.kept_barriers, region, is_full)

    def gate(self, box: tuple[Array, Array]) -> Gate:
        """Return what keeps a point within `box` and the barriers, as the planner's are kept."""
        knowledge = self._knowledge
        model = knowledge.models[knowledge.broken.column if knowledge.broken else 0]
        return Gate(model, knowledge.kept_barriers, Region(knowledge.centre, self.radius, box))

    def _first_point(self, box: tuple[Array, Array]) -> Array | None:
        """Return a step in all inputs at once: towards the middle, unless that is barred."""
        centre, space = self._knowledge.centre, self._space
        length = self._first_step * min(1, 3 / math.sqrt(space.size))
        step = np.maximum(length * np.linspace(1, 0.9, space.size), space.cell(centre))
        step *= np.where(centre > 0.5 + 1e-9, -1, 1)
        points = on_lattice(centre + np.array([step, -step]), self._first_step)
        points = space.snap(np.clip(points, *box))
        is_open = self._knowledge.barriers._replace(limits=[]).allow(points)
        points = points[is_open & (points != centre).any(axis=1)]
        return points[0] if len(points) else None

    def _is_centre_doubtful(self) -> bool:
        """Tell whether one sample, which is too good for its neighbours, has kept the centre."""
        cost = self._knowledge.cost
        if self._stay <= self._space.size + 1 or self.plan is None:
            return False
        rows = cost.frame.data.rows_at(self._knowledge.centre)
        is_lone = len(rows) == 1 and cost.frame.data.counts[rows[0]] == 1
        return is_lone and self.plan.centre_cost - cost.values[rows[0]] > 3 * cost.noise
