"""From one point to the nearest optimum, one reading at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.bracket import Bracket
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.meter import Order
from rcesc_ros.methods.auto.model import NOISE, ROUGH
from rcesc_ros.methods.auto.planner import Plan, Planner
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import Array, lengths, on_lattice


class Arrival(NamedTuple):
    """The end of a descent."""

    reading: Reading
    #: False if the cost was the same all round.
    has_rim: bool
    #: A failed shot that stands between it and a better cost, if any.
    obstacle: Array | None


class Descent:
    """It returns to `home` if that is as good, and keeps within `leash` until it sees a slope."""

    def __init__(
        self, knowledge: Knowledge, first_step: float, fall: float, home: Array | None, leash: float
    ) -> None:
        self._knowledge, self.home, self._leash = knowledge, home, leash
        is_careful = knowledge.limits or knowledge.can_run_away
        self._largest = c.CAREFUL_RADIUS if is_careful else c.LARGEST_RADIUS
        self._first_step = min(first_step, c.CAREFUL_STEP) if is_careful else first_step
        self.radius = self._first_step * c.FIRST_RADIUS / c.FIRST_STEP
        self.reach = self._first_step
        #: The best guess at the optimum.
        self.target = knowledge.centre
        self.plan: Plan | None = None
        #: How much the cost has fallen, with the `fall` before this descent.
        self.fall, self._earlier_fall = 0.0, fall
        #: A fall that is small for this plant need not be polished any more than this one.
        self.usual_fall = 0.0
        self._first_cost = self._expected = self._effort = 0.0
        self.start = knowledge.centre
        self._fresh = self._checks = self._misses = 0
        self._mark = math.inf
        self._bracket: Bracket | None = None
        self._is_bracketing = self._is_finishing = False
        self._retried = self._leaps = 0
        self._mean_rise = 2.0
        self._patience = c.PATIENCE + c.PATIENCE_PER_INPUT * knowledge.space.size

    def learn(self, reading: Reading) -> Order | Arrival:
        """Take in a reading, or a failed shot, and return the next order or the end."""
        knowledge = self._knowledge
        was_finishing, self._is_finishing = self._is_finishing, False
        if not reading.samples:
            knowledge.failures.note_failure(reading.point)
            knowledge.choose_centre(knowledge.centre, knowledge.space.probe_box(reading.point))
            self.target, self._bracket = knowledge.centre, None if was_finishing else self._bracket
            return self._decide()
        before = knowledge.level(knowledge.centre) if knowledge.models else math.inf
        distance = float(lengths(reading.point - knowledge.centre))
        last_time = knowledge.readings.times.max(initial=-math.inf)
        was_check = knowledge.doubtful_record() is not None
        knowledge.add(reading, self.radius)
        self._fresh += 1
        # An actuator with errors of its own may never get back to the point that is in doubt.
        is_missed = was_check and knowledge.doubtful_record() is not None
        self._misses = (self._misses + 1) * is_missed
        if self._misses >= c.MOST_CHECKS:
            knowledge.drop_record()
        if was_finishing and self._bracket and not self._bears_out(reading):
            self._bracket, self._checks = None, self._checks + 1
        elif was_finishing and self._bracket:
            plan = self.plan
            is_blocked = plan is not None and plan.blocked_gain > self._tolerance()
            obstacle = knowledge.failures.nearest(plan.blocked) if plan and is_blocked else None
            return Arrival(reading, self._bracket.has_rim, obstacle)
        knowledge.choose_centre(self.target, knowledge.space.probe_box(reading.point))
        if self._fresh == 1:
            self._first_cost = reading.cost
            return self._decide()
        if self._fresh <= 2 * knowledge.space.size + 6:
            self._first_cost = knowledge.level(self.start)
        self.fall = max(
            self._earlier_fall + self._first_cost - knowledge.level(knowledge.centre), 0.0
        )
        if not self._is_bracketing and not was_check:
            self._resize(distance, reading.cost - before)
        others = (reading.time - last_time) * (1 + knowledge.wait) - knowledge.wait - 1
        self._effort += 1 + c.WAIT_EFFORT * knowledge.wait
        self._effort += c.REPEAT_EFFORT * min(max(others, 0), 2 * c.LONGEST_TRAVEL)
        if (
            self.fall - self._mark > max(0.1 * abs(self._mark), 3 * knowledge.sigma)
            or self._mark == math.inf
        ):
            self._mark, self._effort = self.fall, 0
        return self._decide()

    def _decide(self) -> Order:
        knowledge = self._knowledge
        if knowledge.readings.size == 1 and not len(knowledge.failures.proven()):
            return Order(self._first_point())
        if (check := knowledge.doubtful_record()) is not None:
            return Order(check)
        if (check := knowledge.drop_freak()) is not None:
            return Order(check)
        size = knowledge.space.size
        is_early = knowledge.readings.size < 2 * size + 8 or self._fresh <= size
        if knowledge.is_flat and knowledge.readings.size < c.QUIET_READINGS:
            self.radius = self.reach = c.CAREFUL_STEP
        self.plan = plan = Planner(knowledge, self.radius, self._box()).plan(self.reach)
        if knowledge.is_flat:
            self.plan = plan = plan._replace(
                target=knowledge.centre, level=knowledge.level(knowledge.centre)
            )
        if (floor := self._middle_of_floor()) is not None:
            self._bracket = Bracket(plan, knowledge.sigma, self.radius)
            self.target, self._expected = knowledge.space.snap(floor.point), floor.cost
            self._is_finishing = True
            return Order(self.target, c.FINAL_SAMPLES)
        bracket = self._bracket
        if bracket and self._is_outdone(bracket, plan):
            self._bracket, self._is_bracketing, self._effort = None, False, 0
            self.radius = max(self.radius, float(lengths(plan.target - bracket.point)))
        doubt = plan.doubt + c.ROUGH_DOUBT * knowledge.unresolved
        is_done = plan.gain + doubt < self._tolerance() or self.radius <= c.SMALLEST_RADIUS
        is_done |= knowledge.is_flat and self._effort > 4 * knowledge.space.size + 6
        is_drifting = knowledge.is_drifting and self._effort < 2 * self._patience
        self._is_bracketing &= not is_drifting
        # Beside a far larger fall, a flat cost is not worth ever longer probes.
        if (
            knowledge.is_flat
            and self._fresh > size
            and c.RISE_FALL * self.fall > c.RISE_NOISE * knowledge.sigma
        ):
            self._bracket = self._bracket or Bracket(plan, knowledge.sigma, self.radius)
            self._bracket.skip()
            return self._conclude(plan)
        if self._is_bracketing or (is_done and not is_early and not is_drifting):
            return self._conclude(plan)
        self.target = plan.target
        return Order(plan.probe, self._samples())

    def _is_outdone(self, bracket: Bracket, plan: Plan) -> bool:
        """Tell whether the target has become enough better than the bracketed point to go on."""
        gain = self._knowledge.level(bracket.point) - plan.level
        # Without noise the rise is minute, and the model's own error would exceed it for ever.
        return gain > max(bracket.rise / 2, self._tolerance())

    def _middle_of_floor(self) -> Reading | None:
        """Return the midmost of the last readings, if they lie far apart and all at the least cost.

        There is nothing to gain on such a floor, and its edge may be a cliff.
        """
        knowledge, count = self._knowledge, max(self._knowledge.space.size + 2, 4)
        last, costs = knowledge.readings.only(slice(-count, None)), knowledge.readings.values[:, 0]
        # Readings that agree far better than the noise allows show that it has died away.
        height = max(
            c.FLOOR * max(self.fall, self.usual_fall),
            min(c.QUIET_FLOOR * self.fall, knowledge.sigma / 10),
        )
        if (
            self._fresh <= count
            or knowledge.quantum
            or costs[-count:].max() - costs.min() >= height
        ):
            return None
        distances = lengths(last.points - last.points.mean(axis=0))
        row = np.argmin(distances)
        middle = Reading(*(column[row] for column in last))
        is_wide = np.median(distances) > c.CAREFUL_STEP
        return middle if is_wide and knowledge.allows(middle.point) else None

    def _conclude(self, plan: Plan) -> Order:
        knowledge = self._knowledge
        if self._bracket is None:
            rise = max(
                c.RISE_NOISE * (self._noise() if not knowledge.is_flat else knowledge.sigma),
                c.RISE_FALL * self.fall,
            )
            self._bracket = Bracket(plan, rise, max(self.radius, c.CAREFUL_STEP / 2))
            self.target = plan.target
        bracket = self._bracket
        point = (
            None
            if knowledge.broken
            else bracket.next_point(
                knowledge, plan, self._leashed(knowledge.space.probe_box(self.target))
            )
        )
        self._is_bracketing = point is not None
        if point is not None:
            return Order(point)
        if (beyond := self._beyond_obstacle(plan)) is not None:
            return Order(beyond)
        if plan.blocked_gain > self._tolerance():
            # One failed shot may have been bad luck.
            obstacle = knowledge.failures.nearest(plan.blocked)
            if knowledge.failures.count_at(obstacle) == 1 and self._retried < 2:
                self._retried += 1
                return Order(obstacle)
        if (
            bracket.has_rim
            and plan.gain + plan.doubt > 2 * self._tolerance()
            and self.radius > c.SMALLEST_RADIUS
        ):
            self.target = plan.target
            return Order(plan.probe, self._samples())
        bracket.has_rim |= bool(knowledge.broken)
        self.target = plan.target if bracket.has_rim else bracket.point
        if self.home is not None and not knowledge.is_flat and self._is_as_good(self.home, plan):
            self.target = self.home
        self._is_finishing, self._expected = True, knowledge.level(self.target)
        # The least of many noisy readings is low by chance.
        margin = c.RECORD / (2 if knowledge.sigma > c.HIDDEN * self._noise() else 1)
        if record := knowledge.record_below(self._expected, margin):
            self.target, self._expected = record.point, record.cost
        return Order(self.target, c.FINAL_SAMPLES)

    def _beyond_obstacle(self, plan: Plan) -> Array | None:
        """Return a point ever further down a steep slope that failed shots bar: they may end."""
        knowledge, slope = self._knowledge, float(lengths(plan.gradient))
        is_barred = len(knowledge.failures.proven()) and plan.blocked_gain > 0
        is_steep = slope * c.LEAP >= c.CLEAR * knowledge.sigma
        if self._leaps >= c.MOST_LEAPS or not (is_barred and is_steep):
            return None
        self._leaps += 1
        point = on_lattice(plan.target - self._leaps * c.LEAP * plan.gradient / slope, c.LEAP)
        point = knowledge.space.snap(np.clip(point, *knowledge.space.probe_box(plan.target)))
        return point if knowledge.allows(point) else None

    def _is_as_good(self, point: Array, plan: Plan) -> bool:
        """Tell whether the readings give no reason to leave `point` for the target."""
        knowledge, points = self._knowledge, np.array([plan.target, point])
        low, high = knowledge.space.probe_box(plan.target)
        if (point < low).any() or (point > high).any() or (knowledge.excess(points[1:]) > 0).any():
            return False
        forecast = knowledge.cost.forecast(points)
        loss = forecast.mean[1] - forecast.mean[0]
        is_small = loss < min(knowledge.cost.contrast(forecast, 0)[1], knowledge.sigma)
        return bool(is_small and knowledge.failures.allow(points, knowledge.readings.points)[1])

    def _bears_out(self, reading: Reading) -> bool:
        """Tell whether the last reading, at the point to be held, is allowed and as expected."""
        knowledge = self._knowledge
        if knowledge.broken or self.plan is None:
            return True
        if (knowledge.excess(reading.point[None], c.LIMIT_DOUBT / 2) > 0).any():
            return False
        error = abs(reading.cost - self._expected)
        return (
            error < max(2 * self._noise(), 2 * self._tolerance()) or self._checks >= c.MOST_CHECKS
        )

    def _noise(self) -> float:
        return max(self._knowledge.cost.size_of(NOISE), self._knowledge.quantum / 3)

    def _first_point(self) -> Array:
        """Return a step in all inputs at once, each towards the middle."""
        centre, space = self._knowledge.centre, self._knowledge.space
        step = (
            self._first_step * min(1, 3 / math.sqrt(space.size)) * np.linspace(1, 0.9, space.size)
        )
        step = np.maximum(step, space.cell(centre)) * np.where(centre > 0.5 + 1e-9, -1, 1)
        return space.snap(np.clip(on_lattice(centre + step, self._first_step), *self._box()))

    def _resize(self, distance: float, rise: float) -> None:
        sigma = self._knowledge.sigma
        if rise > 3 * sigma + 3 * (self.plan.doubt if self.plan else math.inf):
            radius = c.SETBACK * self.radius
        else:
            radius = min(max(c.GROWTH * distance, c.SHRINK * self.radius), c.GROWTH * self.radius)
        # Readings that the noise hides cannot be too far apart.
        self._mean_rise += (min(abs(rise) / self._knowledge.noise, 4.0) - self._mean_rise) / 4
        is_hidden = self._mean_rise < c.HIDDEN
        radius = max(radius, self.radius * is_hidden)
        cell = self._knowledge.space.cell(self._knowledge.centre)
        self.radius = min(max(radius, c.SMALLEST_RADIUS, cell.min()), self._largest)
        if plan := self.plan:
            is_dear = rise + plan.gain > 2 * (c.PRICE_NOISE * sigma + plan.doubt + plan.gain / 2)
            wanted = plan.offset * (c.SETBACK if is_dear else c.GROWTH)
            reach = min(max(wanted, c.SHRINK * self.reach), c.GROWTH * self.reach)
            reach = max(reach, self.reach * is_hidden)
            self.reach = min(max(reach, self.radius / 4), 1.25 * self.radius)

    def _box(self) -> tuple[Array, Array]:
        return self._leashed(self._knowledge.space.step_box(self._knowledge.centre))

    def _leashed(self, box: tuple[Array, Array]) -> tuple[Array, Array]:
        if self.home is None or self._knowledge.cost.relief > 8 * self._knowledge.sigma:
            return box
        centre = self._knowledge.centre
        home = (
            centre
            if self._knowledge.cost.relief > c.SURPRISE * self._knowledge.sigma
            else self.home
        )
        low, high = np.minimum(home - self._leash, centre), np.maximum(home + self._leash, centre)
        return np.maximum(box[0], low), np.minimum(box[1], high)

    def _samples(self) -> int:
        """Once the window is full, only longer readings can add to what is known."""
        knowledge = self._knowledge
        if knowledge.is_drifting or knowledge.cost.size_of(NOISE) < knowledge.cost.size_of(ROUGH):
            return 1
        # After a long wait, a few more samples cost little.
        is_polishing = self.plan is not None and self.plan.gain + self.plan.doubt < knowledge.sigma
        extra = knowledge.wait // 2 * is_polishing
        return min(1 + extra + int(2 * self._effort / knowledge.capacity), c.MOST_SAMPLES)

    def _tolerance(self) -> float:
        """Return the gain that is not worth seeking. It grows while the search gains little."""
        knowledge = self._knowledge
        column = knowledge.broken.column if knowledge.broken else 0
        size = knowledge.space.size
        spent = self._effort / self._patience
        # At first, what looks rough may only be a shape that is not yet resolved.
        sigma = knowledge.models[column].size_of(*((NOISE, ROUGH) if spent > 0.6 else (NOISE,)))
        fall = 0.0 if knowledge.broken else max(self.fall, 0.0)
        # Where there was nothing to gain, there is little to polish.
        idle = c.TOLERANCE_IDLE * (1 - fall / c.IDLE_FALL / sigma)
        idle = min(
            sigma * idle, c.IDLE_SHARE * self.usual_fall if self.usual_fall > sigma else math.inf
        )
        least = max(sigma * c.TOLERANCE_LEAST, idle)
        tolerance = max(
            min(c.TOLERANCE_FALL * max(fall, self.usual_fall), c.TOLERANCE_MOST * sigma), least
        )
        if knowledge.space.on_grid.all():
            tolerance *= c.TOLERANCE_GRID
        # With few inputs, what is left of the cost varies more widely about its forecast.
        tolerance *= math.sqrt(size / c.USUAL_INPUTS)
        return max(tolerance, c.TOLERANCE_FINEST * fall) * 8 ** min(max(spent - 1, 0), 60)
