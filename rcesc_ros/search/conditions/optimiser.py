"""Tell it outcomes under any conditions, and ask it for the point to use under the next ones."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from rcesc_ros.search import constants as plain
from rcesc_ros.search.arrays import Array, clip, evenly_spread, lengths
from rcesc_ros.search.conditions import constants as c
from rcesc_ros.search.conditions.checks import Checks
from rcesc_ros.search.conditions.knowledge import JointKnowledge
from rcesc_ros.search.conditions.outlook import Outlook
from rcesc_ros.search.data import Observation
from rcesc_ros.search.optimiser import Problem, Verdict
from rcesc_ros.search.planner import Plan


class Choice(NamedTuple):
    #: The point to use, and the best guess at the optimum.
    point: Array
    target: Array
    #: `rest` is a hold where no input shows an effect, and `blocked` one that breaks a limit.
    purpose: Literal["start", "recheck", "scan", "rest", "descend", "confirm", "hold", "blocked"]
    plan: Plan | None = None
    outlook: Outlook | None = None


class ConditionalOptimiser:
    """Minimises a cost under each set of conditions, with one model of inputs and conditions.

    An observation's `point` is a point and then the conditions as measured. `ask` changes nothing.
    """

    def __init__(self, problem: Problem, conditions: int, start: Array) -> None:
        self.problem, self.space, self._conditions = problem, problem.space, conditions
        self._largest_radius = plain.CAREFUL_RADIUS if problem.limits else plain.LARGEST_RADIUS
        #: How often the rig has been found to have changed.
        self.changes = 0
        self.discard(start)

    def discard(self, start: Array) -> None:
        """Drop all readings, and begin again at `start`."""
        problem, self.start = self.problem, self.space.snap(start)
        self.knowledge = JointKnowledge(
            self.space, problem.limits, self._conditions, 1 + problem.signals
        )
        self._checks = Checks(self.knowledge)
        self._first_step = plain.CAREFUL_STEP if problem.limits else plain.FIRST_STEP
        self._radius = plain.FIRST_RADIUS_STEPS * self._first_step
        self._held: deque[Array] = deque(maxlen=c.HELD_POINTS)
        self._scans = self._rests = 0
        self._last: tuple[bytes, Choice] | None = None

    def ask(self, condition: Array, pending: Array | None = None) -> Choice:
        """`pending` are points whose readings are still to come."""
        if pending is not None:
            return self._choose(condition, pending)
        if self._last is None or self._last[0] != condition.tobytes():
            self._last = condition.tobytes(), self._choose(condition, None)
        return self._last[1]

    def tell(self, observation: Observation, choice: Choice | None = None) -> None:
        """`choice` is the one that `observation` answers, if any."""
        purpose = choice.purpose if choice else ""
        if choice and choice.plan and observation.count and purpose == "descend":
            self._adapt_radius(observation, choice)
        if choice and purpose in ("hold", "blocked", "confirm"):
            self._note_held(choice.point)
        self._scans += purpose == "scan"
        self._rests = (self._rests + 1) * (purpose == "rest")
        is_routine = self._take(observation)
        if not (is_routine and purpose in ("hold", "blocked", "rest")) or self.knowledge.is_stale:
            self._checks.suspect(self.knowledge.fit())
        elif purpose != "rest":
            return
        self._last = None

    def recall(self, observations: Iterable[Observation]) -> None:
        """Learn from many earlier readings, oldest first."""
        for observation in observations:
            self._take(observation)
            if self.knowledge.is_stale:
                self.knowledge.fit()
        self.knowledge.fit()
        self._last = None

    def restate(self, problem: Problem, gain: float, offset: float) -> None:
        """Carry the readings over to other bounds, and to the cost `gain * cost + offset`."""
        old, data, failures = self.space, self.knowledge.data, self.knowledge.failures
        self.problem, self.space = problem, problem.space

        def moved(rows: Array) -> Array:
            points = self.space.points(old.controls(rows[..., : old.size]))
            return np.concatenate([points, rows[..., old.size :]], axis=-1)

        held = [self.space.snap(moved(point)) for point in self._held]
        self.discard(moved(self.start))
        self._held.extend(held)
        is_cost = np.arange(1 + problem.signals) == 0
        gains = np.where(is_cost, gain, 1.0)
        data = data._replace(
            points=moved(data.points),
            values=gains * data.values + offset * is_cost,
            scatter=gains**2 * data.scatter,
            variances=gains**2 * data.variances,
        )
        self.knowledge.adopt(data, moved(failures))

    def verdict(self, condition: Array) -> Verdict | None:
        """Return the best point that the readings vouch for, or None before the first."""
        if not self.knowledge.models:
            return None
        choice = self.ask(condition)
        outlook = choice.outlook or Outlook(self.knowledge, condition, list(self._held))
        is_final = choice.purpose in ("hold", "blocked", "confirm")
        point = choice.point if is_final else outlook.centre
        (expected,), (error,) = outlook.cost.predict(point[None])
        remaining = choice.plan.remaining if choice.plan and not outlook.broken else math.inf
        return Verdict(point, float(expected), float(error), remaining)

    def _take(self, observation: Observation) -> bool:
        """Add what passes the checks, and tell whether it was all as foreseen."""
        ruling = self._checks.judge(observation)
        if ruling.has_changed:
            self.discard(observation.point[: self.space.size])
            self.changes += 1
        for one in ruling.accepted:
            self.knowledge.add(one)
        return ruling.is_routine and not ruling.has_changed

    def _choose(self, condition: Array, pending: Array | None) -> Choice:
        knowledge, awaited = self.knowledge, 0 if pending is None else len(pending)
        if not knowledge.models:
            if awaited or len(knowledge.failures) > 1:
                return self._scan(None, awaited)
            return Choice(self.start, self.start, "start")
        outlook = Outlook(knowledge, condition, list(self._held))
        point = None if awaited else self._checks.next_point(condition)
        if point is not None:
            point = self.space.points(self.space.control(point))
            target = outlook.centre if self.space.is_in_reach(point, outlook.centre) else point
            return Choice(point, target, "recheck", None, outlook)
        if outlook.is_barred or not np.ptp(knowledge.data.points[:, : self.space.size], 0).any():
            return self._scan(outlook, awaited)
        radius = max(self._radius, float(self.space.cell(outlook.centre).min()))
        plan, tolerance = outlook.plan(radius, pending), outlook.tolerance(self.problem.tolerance)
        # The doubt grows and shrinks a little from fit to fit, which must not end a hold.
        tolerance *= 2 if self._held else 1
        is_early = knowledge.data.counts.sum() < knowledge.fewest
        if not is_early and plan.gain > tolerance / 4 and outlook.advance(plan):
            plan = outlook.plan(radius, pending)
        if plan.remaining < tolerance and not is_early:
            wide = outlook.plan(self._largest_radius, pending)
            if wide.remaining < 2 * tolerance:
                return self._conclude(outlook, plan, tolerance, awaited)
            plan = wide
        if outlook.is_unfamiliar and not awaited:
            # The model's slopes are guesses here, and a long probe on them may cost much.
            return Choice(outlook.centre, outlook.centre, "confirm", plan, outlook)
        if outlook.is_flat and outlook.missing_probe(plan.target) is None:
            return self._scan_or_rest(outlook, awaited)
        return Choice(plan.probe, plan.target, "descend", plan, outlook)

    def _conclude(self, outlook: Outlook, plan: Plan, tolerance: float, awaited: int) -> Choice:
        """The model sees nothing more to gain. Hold, if the readings bear that out."""
        cost, target = outlook.cost, plan.target
        if outlook.broken:
            return Choice(outlook.centre, outlook.centre, "blocked", plan, outlook)
        if (probe := outlook.missing_probe(target)) is not None and not awaited:
            return Choice(probe, target, "descend", plan, outlook)
        if not outlook.has_clear_slope(target):
            if (probe := outlook.proving_probe(target)) is not None and not awaited:
                return Choice(probe, target, "descend", plan, outlook)
            return self._scan_or_rest(outlook, awaited)
        points = np.array([*reversed(self._held), target])
        losses = cost.smooth(points) - cost.smooth(target[None])
        is_open = outlook.barriers._replace(caution=0.7, edge_caution=0.7).allow(points)
        is_open &= losses < tolerance / 2
        point = points[np.argmax(is_open)] if is_open.any() else target
        is_known = cost.predict(point[None])[1][0] < max(0.7 * cost.sigma, 2 * tolerance)
        is_known = is_known or outlook.samples_at(point) >= plain.CONFIRMING_SAMPLES
        return Choice(point, point, "hold" if is_known else "confirm", plan, outlook)

    def _scan_or_rest(self, outlook: Outlook, awaited: int) -> Choice:
        is_over = self._scans >= plain.SCAN_POINTS_PER_INPUT * self.space.size
        if is_over and self._rests < c.SCAN_PERIOD:
            point = self.start if outlook.barriers.allow(self.start[None])[0] else outlook.centre
            return Choice(point, point, "rest", None, outlook)
        return self._scan(outlook, awaited)

    def _scan(self, outlook: Outlook | None, awaited: int) -> Choice:
        """Return the next point of an even pattern that widens from the start."""
        space, number = self.space, self._scans + awaited
        reach = min(self._first_step + plain.SCAN_GROWTH * number, 1.0)
        centre = outlook.centre if outlook else self.start
        low, high = clip(self.start + np.array([[-reach], [reach]]), *space.probe_box(centre))
        points = low + (high - low) * evenly_spread(1 + 7 * number, 7, space.size)
        is_first_step = self.knowledge.data.size == 1 and not number + len(self.knowledge.failures)
        if is_first_step:
            step = np.maximum(self._first_step, space.cell(centre))
            step *= np.where(centre > 0.5, -1, 1) * np.linspace(1, 0.9, space.size)
            points[0] = clip(centre + step, *space.probe_box(centre))
        if outlook:
            points = space.snap(outlook.barriers.near_known(points))
            barriers = (
                outlook.barriers._replace(edge=None) if outlook.is_barred else outlook.barriers
            )
            points = points[np.argsort(~barriers.allow(points), kind="stable")]
        point = space.points(space.control(points[0]))
        return Choice(point, centre, "descend" if is_first_step else "scan", None, outlook)

    def _adapt_radius(self, observation: Observation, choice: Choice) -> None:
        """As in a descent without conditions. One radius serves them all."""
        plan, outlook = choice.plan, choice.outlook
        if plan is None or outlook is None or outlook.broken:
            return
        cost, rise = outlook.cost, observation.cost - plan.centre_cost
        error = cost.predict(outlook.centre[None])[1][0]
        radius = self._radius * plain.DECREASE_RADIUS_FACTOR
        if rise <= 3 * (cost.sigma + plan.doubt + error):
            step = observation.point[: self.space.size] - outlook.centre
            length = min(float(lengths(step @ cost.metric)), self._radius)
            radius = max(plain.INCREASE_RADIUS_FACTOR * length, self._radius)
        self._radius = min(max(radius, c.SMALLEST_RADIUS), self._largest_radius)

    def _note_held(self, point: Array) -> None:
        others = [one for one in self._held if not np.array_equal(one, point)]
        self._held = deque([*others, point], maxlen=c.HELD_POINTS)
