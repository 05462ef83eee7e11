"""Tell it the outcome of any point, ask it for the next, and get its verdict on the best."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.barriers import Limit
from rcesc_ros.search.data import Observation
from rcesc_ros.search.descent import Descent
from rcesc_ros.search.ending import Ending
from rcesc_ros.search.exploring import Scan, Survey, widest_gap
from rcesc_ros.search.idle import IdleInputs
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.outliers import Finding, OutlierCheck
from rcesc_ros.search.progress import Progress
from rcesc_ros.search.requests import Request
from rcesc_ros.search.space import Space
from rcesc_ros.search.terms import CostOfTerms, TermSearch


class Problem(NamedTuple):
    space: Space
    #: The number of signals besides the cost, and the limits on them.
    signals: int = 0
    limits: Sequence[Limit] = ()
    #: The gain that is not worth more samples. None leaves it to the noise.
    tolerance: float | None = None
    #: Whether to look across the bounds first.
    explores: bool = False
    #: The number of terms, which have the last columns of a reading, and their formula.
    terms: int = 0
    formula: CostOfTerms | None = None

    @property
    def columns(self) -> int:
        return 1 + self.signals + self.terms


class Verdict(NamedTuple):
    point: Array
    #: The cost that is expected there, and its standard error.
    expected: float
    error: float
    #: The gain that may be left.
    remaining: float


class Optimiser:
    """Minimises a cost over the points of a `Space`. It has no clock, and repeats itself exactly.

    `ask` changes nothing. All work is done in `tell`.
    """

    def __init__(self, problem: Problem, start: Array) -> None:
        self.problem, self.space = problem, problem.space
        self._last = self._home = start
        #: How often the plant has proved to have changed.
        self.changes = 0
        self.discard(start)

    def ask(self, pending: Sequence[Array] = ()) -> Request:
        """Return what to read next. It avoids the `pending` points, if any other is of use."""
        request, knowledge = self._request, self.knowledge
        if not any(np.array_equal(request.point, point) for point in pending):
            return request
        waiting = np.array(pending)
        if knowledge.has_slope and not self._survey:
            box = knowledge.box
            for widening in (1, 1.4, 0.7):
                probe = (
                    self.descent.planner(widening * self.descent.radius, box).plan(waiting).probe
                )
                if (probe != waiting).any(axis=1).all():
                    return Request(probe, "offer")
        is_wide = self._survey is not None or self.is_lost
        reach = 1.0 if is_wide else self.descent.radius / math.sqrt(self.space.size)
        reach = max(reach, self.space.cell(knowledge.centre).max())
        point = widest_gap(knowledge, knowledge.centre, reach, len(pending), self._last, waiting)
        return request if point is None else Request(point, "survey" if self._survey else "offer")

    def tell(self, observation: Observation, request: Request | None = None) -> Finding:
        """Learn from any point. `request` is the one that `observation` answers, if any.

        Return what was found of the readings that did not fit.
        """
        previous, self._last = self._last, request.point if request else observation.point
        accepted, finding, recheck = self._outliers.judge(observation, request)
        if recheck:
            self._request = recheck
            return finding
        if finding == "jump":
            self.note_change(self._last, surveys=self._survey is not None)
        elif finding == "drift":
            self.knowledge.drift.assume()
        for one in accepted:
            self.knowledge.add(one)
        if self._survey and request:
            self._survey.note(float(self.space.travel(previous, self._last)))
        self._learn(observation, request)
        self._request = self._decide()
        return finding

    def verdict(self) -> Verdict | None:
        """Return the best point that the readings vouch for, or None before the first."""
        knowledge, plan = self.knowledge, self.descent.plan
        if not knowledge.models:
            return None
        is_final = self._request.purpose == "hold" or self.is_lost
        point = knowledge.centre if is_final else knowledge.safest_best(self.descent.target)
        (expected,), (error,) = knowledge.cost.predict(point[None])
        unseen = self.progress.unseen_gain()
        remaining = plan.remaining + unseen if plan and not self.is_lost else math.inf
        error = math.hypot(error, min(unseen / 2, knowledge.cost.sigma))
        return Verdict(point, float(expected), error, remaining)

    @property
    def is_lost(self) -> bool:
        """Whether it scans, because the cost is flat or every shot fails."""
        return self._scan.has_begun

    @property
    def estimate(self) -> Array:
        return self.knowledge.centre if self.is_lost else self.descent.target

    def set_tolerance(self, tolerance: float | None) -> None:
        self.problem = self.problem._replace(tolerance=tolerance)
        self.progress.given_tolerance = tolerance

    def expect_terms(self, count: int) -> None:
        """From now on, readings end with `count` terms. Those so far had none."""
        self.problem, knowledge = self.problem._replace(terms=count), self.knowledge
        knowledge.noises += [0.0] * count
        knowledge.records.data = knowledge.records.data.widened(count)
        self._outliers.forget_suspects()

    def discard(self, start: Array, fall: float = 0.0) -> None:
        """Drop all readings, as they were wrong. Begin again at `start`, `fall` below the first."""
        self._begin(start, [0.0] * self.problem.columns, fall, c.FIRST_STEP, surveys=True)
        self.knowledge.relief = fall

    def note_change(
        self, start: Array, surveys: bool, noise: float = 0.0, scan_reach: float = 1.0
    ) -> None:
        """The plant has changed: begin again at `start`, with short steps.

        `noise` is the cost's, if it is known better than the model knows it. If the cost proves
        flat, the first scan keeps within `scan_reach`.
        """
        knowledge, progress = self.knowledge, self.progress
        self.changes += 1
        noises = list(knowledge.noises)
        for column, model in knowledge.models.items():
            noises[column] = model.noise
        noises[0] = noise or noises[0]
        fall = max(progress.fall, progress.earlier_fall)
        self._begin(start, noises, fall, c.CAREFUL_STEP, surveys)
        self.knowledge.records.fails_by_chance = knowledge.records.fails_by_chance
        self._scan.reach = scan_reach

    @property
    def can_track(self) -> bool:
        """Whether short probes show a slope through the noise."""
        known = self.knowledge
        return known.has_slope and known.cost.shows_short_probes(known.centre)

    def expect_drift(self) -> None:
        """The plant changes gradually: go on from the hold, and let the readings age."""
        self.knowledge.drift.assume()
        self._go_on()

    def be_careful(self) -> None:
        """A long step has upset the plant: keep the rest of this descent's steps short."""
        self.descent.largest_radius = c.CAREFUL_RADIUS
        self.descent.radius = min(self.descent.radius, c.CAREFUL_RADIUS)
        self._request = self._decide()

    def retry_failures(self) -> None:
        """Go on from the hold as if no shot had failed: the region that fails may have moved."""
        self.knowledge.records.forget_failures()
        self._go_on()

    def scan_again(self, afresh: bool = False) -> None:
        """Begin another scan, up to the bounds. `afresh` lets it go where it has been before."""
        if afresh:
            records = self.knowledge.records
            records.data = records.data.only(slice(records.fewest))
        self._scan.restart()
        self._request = self._decide()

    def recall(self, observations: Sequence[Observation], at_best: bool = False) -> None:
        """Learn from many earlier readings at once.

        The next reading shows whether they still hold. It is at the start, or else `at_best`.
        """
        knowledge = self.knowledge
        for observation in observations:
            knowledge.add(observation)
        knowledge.fit_afresh()
        if not knowledge.models:
            if observations:
                self._request = self._decide()
            return
        self.progress.update(math.nan)
        self._home = self.space.snap(observations[0].point)
        self._descend()
        self._outliers.follows_gap = True
        self.progress.count_earlier_readings()
        self.descent.go_on_from(observations)
        if at_best:
            self._request = Request(knowledge.centre, "start")
        if self._survey:
            for _ in observations:
                self._survey.note(0)
        self.descent.next_request(self.space.step_box(knowledge.centre))
        plan, may_end = self.descent.plan, knowledge.has_slope and not self.descent.is_early
        # If they had all but ended at the start, it is enough that it still reads the same.
        is_near = math.dist(self._request.point, knowledge.centre) < c.CAREFUL_STEP
        may_end = may_end and is_near and not (self._survey or knowledge.barriers.exist)
        if plan and may_end and plan.remaining < 2 * self.progress.tolerance():
            self._request = self.ending.confirmation(self._request.point)

    def _begin(
        self, start: Array, noises: list[float], fall: float, first_step: float, surveys: bool
    ) -> None:
        problem = self.problem
        self.start = start
        self.knowledge = knowledge = Knowledge(self.space, problem.limits, start, noises)
        self.progress = Progress(knowledge, problem.tolerance, fall)
        self._descend(first_step)
        self._outliers, self._scan = OutlierCheck(knowledge), Scan(knowledge)
        self._survey = Survey(knowledge) if problem.explores and surveys else None
        self._request = Request(start, "start")

    def _go_on(self) -> None:
        self._descend()
        self._request = Request(self.knowledge.centre, "start")

    def _descend(self, first_step: float = c.CAREFUL_STEP) -> None:
        self.progress.renew()
        self.descent = Descent(self.knowledge, first_step)
        self.ending = Ending(self.knowledge, self.progress, self.descent)
        self.knowledge.idle = np.zeros(self.space.size, dtype=bool)
        self._idle = IdleInputs(self.knowledge, self.progress, self._home)
        formula, first = self.problem.formula, 1 + self.problem.signals
        self._terms = TermSearch(self.knowledge, formula, first) if formula else None

    def _learn(self, observation: Observation, request: Request | None) -> None:
        knowledge, origin = self.knowledge, self.knowledge.centre
        had_models, is_wide = bool(knowledge.models), self._survey is not None or self.is_lost
        knowledge.fit(math.inf if is_wide else self.descent.radius)
        if not knowledge.models:
            return
        if self.is_lost and (knowledge.has_slope or not had_models):
            self._scan.has_begun = False
            self._descend()
        if not self.is_lost:
            knowledge.choose_centre(
                self.descent.target if observation.count else origin, self._last
            )
        self.progress.update(observation.time)
        self.descent.note(observation, request, origin)
        self.ending.note(observation, request)
        self._idle.note(observation, request)
        if self._terms:
            self._terms.note(observation)
        if self._survey and self._survey.is_over:
            self._survey = None
            self._descend()

    def _decide(self) -> Request:
        knowledge, survey = self.knowledge, self._survey
        if knowledge.models and survey and (request := survey.next_request(self._last)):
            return request
        if knowledge.models and not survey and (request := self.ending.request_on_floor()):
            self._scan.has_begun = False
            return request
        has_way = knowledge.has_slope or knowledge.broken or survey or self.descent.is_early
        if not knowledge.models or self.is_lost or not has_way:
            return self._scan.next_request(self.start, self._last)
        box = knowledge.box
        if not knowledge.has_slope:
            low, high = np.clip(
                [self.start - self._scan.reach, self.start + self._scan.reach], *box
            )
            box = np.minimum(low, knowledge.centre), np.maximum(high, knowledge.centre)
        request = self.ending.next_request(box, may_end=not (survey or knowledge.drift.is_moving))
        if request.purpose in ("confirm", "hold") and not knowledge.broken:
            knowledge.demand_clear_slope()
            if not knowledge.has_slope:
                return self._scan.next_request(self.start, self._last)
        plan = self.descent.plan
        is_late = (
            plan and not (self.descent.is_early or survey) and plan.gain < knowledge.cost.noise / 2
        )
        if (is_late and request.purpose == "descend") or self.ending.is_beginning(request):
            request = self._idle.next_request(box) or request
        if self._terms and request.purpose == "descend" and not knowledge.broken:
            descent = self.descent
            admit, least = descent.gate(box).admit, self.progress.tolerance()
            if (
                point := self._terms.propose(admit, box, descent.largest_radius, least)
            ) is not None:
                return Request(point, "descend")
        return request
