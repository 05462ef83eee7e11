"""The whole search: descend, scan if the cost is flat, hold, and begin again on a change."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.descent import Arrival, Descent
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.meter import Meter, Order
from rcesc_ros.methods.auto.model import DRIFT, NOISE, ROUGH, SWELL, WANDER
from rcesc_ros.methods.auto.planner import Plan
from rcesc_ros.methods.auto.pursuit import Pursuit
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.rest import Alarm, Rest
from rcesc_ros.methods.auto.retrial import Retrial
from rcesc_ros.methods.auto.scan import Scan, Verdict
from rcesc_ros.methods.auto.space import Array, lengths
from rcesc_ros.methods.auto.survey import Survey
from rcesc_ros.methods.noise import median, typical_size
from rcesc_ros.methods.watch import Watch


class Search:
    """`stage` says what it is doing. Unless that is a `Rest`, the meter has an order."""

    stage: Descent | Pursuit | Retrial | Survey | Scan | Rest

    def __init__(self, knowledge: Knowledge, meter: Meter, explores: bool) -> None:
        self.knowledge, self.meter, self._explores = knowledge, meter, explores
        self.is_lost = False
        self.warning = ""
        self._watch = Watch()
        self._suspect: Reading | None = None
        self._is_checking_centre = False
        #: The last optimum that was held, and the reading there.
        self._held: Reading | None = None
        self._alarm: Alarm = ""
        # The plan there, which holds the cost's curvature.
        self._shape: Plan | None = None
        self._first: Reading | None = None
        self._is_prompt = False
        self._scanned = 0
        self._rests = 0
        self._obstacle: Array | None = None
        self._lowest, self._highest = math.inf, -math.inf
        self._fruitless = 0
        self._band = (math.inf, -math.inf)
        self._costs: list[float] = []
        self._worst = -math.inf
        self._owes_survey = explores
        self.descend(knowledge.centre)

    @property
    def estimate(self) -> Array:
        stage = self.stage
        if isinstance(stage, Descent):
            return stage.target
        return stage.home if isinstance(stage, Scan) else self.knowledge.centre

    def descend(self, start: Array, step: float = c.FIRST_STEP, keeps: bool = False) -> Descent:
        """Begin a descent with a reading at `start`. `keeps` keeps the readings so far."""
        # Where the noise hid all but long probes before, a flat cost is no sign of darkness.
        was_clear = self.knowledge.noises[0] * c.CLEAR < self._highest - self._lowest
        if not keeps:
            self.knowledge.forget(start)
        self.knowledge.centre = start
        self._suspect, self._is_checking_centre = None, False
        is_home = self._held is not None and abs(self._held.point - start).max() < c.LEASH
        home = self._held.point if self._held and is_home else None
        self.stage = descent = Descent(self.knowledge, step, home, c.LEASH if was_clear else 1)
        self.meter.aim(Order(start))
        return descent

    def rest_as(self, other: Search) -> None:
        """Go on with the rest of a search in other coordinates."""
        assert isinstance(other.stage, Rest)
        self.stage, self._watch, self.warning = other.stage, other._watch, other.warning
        self.is_lost, self.meter.way = other.is_lost, other.meter.way

    def take(self, reading: Reading) -> None:
        stage, meter, knowledge = self.stage, self.meter, self.knowledge
        was_hasty, meter.was_hasty = meter.was_hasty, False
        if reading.samples:
            self._first = self._first or reading
            self._costs = costs = [*self._costs[-2:], reading.cost]
            self._worst = max(self._worst, median(costs) if len(costs) == 3 else -math.inf)
            self.knowledge.span = max(self._worst - reading.cost, 0.0)
        meter.ceiling = meter.best = math.inf
        if isinstance(stage, Retrial):
            outcome = stage.learn(reading)
            if isinstance(outcome, Order):
                return meter.aim(outcome)
            if outcome:
                meter.timing.slow_down()
            self._is_prompt, self._held = not outcome, None if outcome else self._held
            self.descend(stage.start if outcome or not self._held else self._held.point)
        elif isinstance(stage, Scan):
            if was_hasty:
                stage.rewind()
            self._scan_on(stage, None if was_hasty else stage.judge(reading))
            if meter.order.samples > 1:
                meter.doubt_timing()
        elif isinstance(stage, Pursuit):
            order, knowledge.centre = stage.learn(reading), knowledge.space.snap(stage.target)
            if order:
                return meter.aim(order)
            self._shape = self._shape and self._shape._replace(target=knowledge.centre)
            self._held = self._held and self._held._replace(point=knowledge.centre)
            self.descend(knowledge.centre, c.CAREFUL_STEP)
        elif was_hasty and knowledge.readings.size > 1:
            self._owes_survey |= isinstance(stage, Survey)
            if isinstance(stage, Descent) and meter.timing.misleads:
                meter.timing.least_wait = meter.timing.wait * meter.timing.is_sluggish
                self.descend(stage.start)
                return
            if knowledge.is_flat and knowledge.surprise(reading) < c.SURPRISE:
                self.descend(knowledge.centre)
                return
            if reading.samples and reading.cost > knowledge.readings.values[:, 0].max():
                self.descend(knowledge.centre, c.CAREFUL_STEP)
                return
            descent = self.descend(knowledge.space.snap(reading.point))
            descent.earlier_fall = stage.fall if isinstance(stage, Descent) else 0.0
            self.take(reading)
        elif isinstance(stage, Survey):
            if order := stage.learn(reading):
                meter.aim(order)
            else:
                fall = knowledge.span
                self.descend(knowledge.centre, c.CAREFUL_STEP / 2).earlier_fall = fall
        elif isinstance(stage, Descent) and not self._is_in_doubt(stage, reading):
            stage.wait, knowledge.has_memory = meter.timing.wait, meter.timing.is_sluggish
            meter.timing.is_known &= not (knowledge.models and knowledge.unresolved)
            self._follow(stage, stage.learn(reading))

    def wake(self, alarm: Alarm) -> None:
        knowledge, rest = self.knowledge, self.stage
        assert isinstance(rest, Rest)
        self._alarm, self._costs, self._worst = alarm, [], -math.inf
        if len(sizes := self._watch.scatter) > 8 and not (
            knowledge.models and knowledge.cost.size_of(SWELL)
        ):
            knowledge.noises[0] = typical_size(sizes)
        centre = knowledge.centre
        if alarm == "time" and self.is_lost and knowledge.models:
            self._scan(centre, 1.0)
        elif alarm == "time" and self._obstacle is not None and rest.samples > rest.longest:
            self.descend(centre, c.CAREFUL_STEP, keeps=True)
            self.meter.aim(Order(self._obstacle))
        else:
            is_large = alarm == "jump" and self._watch.change > 0.05 * (
                self._highest - self._lowest
            )
            self.is_lost &= alarm == "time"
            if alarm != "creep":
                knowledge.failures.forget()
            self._rests *= alarm == "time"
            self._owes_survey |= self._explores and is_large
            is_ramp = alarm == "jump" and self._watch.is_ramp and not self.meter.timing.wait
            is_gradual = alarm == "creep" or is_ramp
            is_decay = self._watch.has_risen and rest.samples < c.SLOWEST_WAIT
            if not (is_gradual and self._pursue(is_decay)):
                self.descend(centre, c.CAREFUL_STEP)

    def _may_be_slow(self, start: Array) -> bool:
        """A plant that first answers the wrong way leads to a bound, where the cost then decays."""
        centre, timing = self.knowledge.centre, self.meter.timing
        if self._is_prompt:
            return False
        is_at_bound = ((centre % 1 == 0) & (abs(centre - start) > c.LEASH)).any()
        is_open = self.knowledge.space.is_in_reach(start, centre) and not self.knowledge.limits
        return is_open and bool(is_at_bound and not timing.is_sluggish)

    def _pursue(self, is_decay: bool) -> bool:
        """Begin a pursuit at the centre, if the shape there is known and nothing is in the way."""
        knowledge, shape = self.knowledge, self._shape
        space, centre = knowledge.space, knowledge.centre
        if is_decay and self._first and self._may_be_slow(self._first.point):
            sigma = knowledge.noises[0] or knowledge.noise
            knowledge.centre, self.stage = (
                space.snap(self._first.point),
                Retrial(self._first, sigma),
            )
            self.meter.aim(Order(knowledge.centre, 2))
            return True
        if shape is None or abs(shape.target - centre).max() > c.LEASH:
            return False
        span = max(self._highest - self._lowest, knowledge.span)
        sigma = max(knowledge.noises[0] or knowledge.sigma, c.PURSUIT_FINEST * span)
        is_coarse = shape.bends[-1] * space.cell(centre).max() ** 2 > sigma
        if knowledge.limits or len(knowledge.failures.proven()) or is_coarse:
            return False
        self.stage = Pursuit(space, centre, shape, sigma)
        self.meter.aim(Order(centre))
        return True

    def _follow(self, descent: Descent, outcome: Order | Arrival) -> None:
        knowledge = self.knowledge
        self.warning = self._limit_warning()
        if isinstance(outcome, Order):
            is_ready = knowledge.readings.size > knowledge.space.size + 1 and not knowledge.broken
            if self._owes_survey and is_ready:
                self._owes_survey, self.stage = False, Survey(knowledge)
            elif (plan := descent.plan) and knowledge.cost.size_of(
                SWELL, DRIFT
            ) > c.NEGLIGIBLE * knowledge.span:
                if plan.gain < c.SURPRISE * knowledge.sigma and not knowledge.is_flat:
                    self._shape = plan
                    if self._pursue(self._held is None):
                        return None
            self.meter.best = knowledge.readings.values[:, 0].min(initial=math.inf)
            if knowledge.readings.size > knowledge.space.size + 3:
                costs = knowledge.readings.values[:, 0]
                self.meter.ceiling = costs.max() + 0.5 * np.ptp(costs) + 3 * knowledge.sigma
            return self.meter.aim(outcome)
        knowledge.centre, self._shape = descent.target, descent.plan
        reading, held = outcome.reading, self._held
        if held is not None and self._alarm in ("jump", "creep"):
            was_worthwhile = (
                knowledge.level(held.point) - knowledge.level(descent.target) > knowledge.sigma
            )
            self._watch.review(was_worthwhile)
            self._fruitless = 0 if was_worthwhile else self._fruitless + 1
            costs = [held.cost, *knowledge.readings.values[:, 0]]
            band = self._band if self._fruitless > 1 else (math.inf, -math.inf)
            self._band = (
                min(band[0], *costs) - 5 * knowledge.sigma,
                max(band[1], *costs) + 5 * knowledge.sigma,
            )
        self._obstacle = outcome.obstacle
        is_as_before = held is not None and abs(reading.cost - held.cost) < 3 * knowledge.sigma
        is_plateau = (
            knowledge.span > 2 * c.SURPRISE * knowledge.sigma
            and not knowledge.cost.size_of(WANDER, SWELL)
        )
        is_familiar = held is not None and reading.cost < held.cost + c.CLEAR_RIM * knowledge.sigma
        is_clear = (
            knowledge.cost.relief > c.CLEAR_RIM * knowledge.sigma
            or is_familiar
            or knowledge.limits
            or outcome.obstacle is not None
        )
        if (outcome.has_rim and is_clear) or is_as_before or is_plateau:
            self._hold(reading)
        else:
            home = descent.target if held is None else held.point
            self._scan(home, 1.0 if held is None else c.LEASH)

    def _is_in_doubt(self, descent: Descent, reading: Reading) -> bool:
        """Check a reading that does not fit: first for a glitch, then for a change of the plant."""
        knowledge, suspect = self.knowledge, self._suspect
        was_checking, self._is_checking_centre, self._suspect = (
            self._is_checking_centre,
            False,
            None,
        )
        if not reading.samples:
            return self._has_lost_footing(reading.point)
        if self._obstacle is not None and knowledge.failures.count_at(reading.point) > 1:
            knowledge.failures.forget()
        if knowledge.readings.size < knowledge.space.size + 4:
            return False
        if knowledge.surprise(reading) < c.SURPRISE:
            if was_checking and suspect:
                knowledge.add(suspect, descent.radius)
                descent.radius *= c.SETBACK
            return False
        if was_checking:
            self.meter.doubt_timing()
            self._costs, self._worst = [], -math.inf
            if not self._pursue(self._held is None):
                self.descend(knowledge.centre, c.CAREFUL_STEP)
                self.take(reading)
        elif suspect is None and reading.samples < 3:
            self._suspect = reading
            self.meter.aim(Order(self.meter.order.point))
        else:
            known = knowledge.readings.points
            nearest = known[np.argmin(lengths(known - knowledge.centre))]
            self._suspect, self._is_checking_centre = reading, True
            self.meter.aim(Order(knowledge.space.snap(nearest)))
            return True
        return True

    def _has_lost_footing(self, point: Array) -> bool:
        """Deal with a failed shot where the search stands. Any other is the descent's concern."""
        knowledge = self.knowledge
        known = knowledge.readings.points
        if len(known) and lengths(np.vstack([known, knowledge.centre]) - point).min() > 1e-9:
            return False
        knowledge.failures.note_failure(point)
        if knowledge.failures.count_at(point) < (
            c.FAILURES_IN_A_ROW if self._alarm != "failure" else 1
        ):
            self.meter.aim(self.meter.order)
        else:
            knowledge.forget(point)
            self._scan(point, 1.0)
        return True

    def _scan(self, home: Array, reach: float) -> None:
        knowledge = self.knowledge
        self.is_lost, self._shape, knowledge.centre = True, None, home
        level, sigma = (
            (knowledge.level(home), knowledge.sigma) if knowledge.models else (math.inf, 0)
        )
        self.warning = (
            "" if knowledge.models else "every shot fails; looking for a control that works"
        )
        self.stage = scan = Scan(home, level, sigma, reach, self._scanned)
        self._scan_on(scan, None)

    def _scan_on(self, scan: Scan, outcome: Order | Verdict | None) -> None:
        knowledge = self.knowledge
        while outcome is None:
            outcome = scan.next_order(knowledge.space)
            if (
                isinstance(outcome, Order)
                and knowledge.models
                and (knowledge.excess(scan.point[None]) > 0).any()
            ):
                outcome = None
        self._scanned = scan.number
        if isinstance(outcome, Order):
            self.meter.aim(outcome)
        elif outcome in ("better", "changed"):
            self.is_lost = False
            start = scan.point if outcome == "better" else scan.home
            self.descend(start, c.CAREFUL_STEP).earlier_fall = knowledge.span
        elif not knowledge.models:
            self._scan(scan.home, 1.0)
        else:
            values = np.array(
                [model.forecast(scan.home[None]).mean[0] for model in knowledge.models]
            )
            reading = Reading(scan.home, values, 0 * values, 1, self.meter.clock)
            if outcome == "worse":
                self._hold(reading)
            else:
                self._rest(
                    reading,
                    "no_slope",
                    max(c.DARK_REST - self.meter.samples, c.FIRST_RETRY)
                    if self._held and not self._rests
                    else c.FIRST_REST * 2**self._rests,
                )

    def _hold(self, reading: Reading) -> None:
        knowledge = self.knowledge
        self.is_lost, self._held = False, reading
        costs = knowledge.readings.values[:, 0]
        self._lowest = min(self._lowest, reading.cost)
        self._highest = max(self._highest, float(np.sort(costs)[-min(2, len(costs))]))
        if reading.cost - self._lowest > max(
            c.FAR_WORSE * (self._highest - self._lowest), 10 * knowledge.sigma
        ):
            self.warning = (
                self.warning or "the cost held is far worse than the best that this search has seen"
            )
        if knowledge.broken:
            self._rest(reading, "blocked", c.FIRST_REST * 2**self._rests)
        else:
            self._rest(
                reading,
                "holding",
                math.inf if self._obstacle is None else c.FIRST_RETRY * 2**self._rests,
            )

    def _rest(self, reading: Reading, state: str, longest: float) -> None:
        knowledge, meter = self.knowledge, self.meter
        self._rests = min(self._rests + 1, 5) if longest < math.inf else 0
        sigma = knowledge.cost.size_of(NOISE, ROUGH)
        resolution = max(1.1 * meter.resolution, 0.1 * sigma, 1e-9 * (self._highest - self._lowest))
        knowledge.noises = [model.size_of(NOISE) for model in knowledge.models]
        self._watch.begin(reading.cost, sigma, resolution)
        limits = [
            (limit, knowledge.models[limit.column].size_of(NOISE, ROUGH))
            for limit in knowledge.limits
            if not knowledge.broken
        ]
        meter.aim(Order(knowledge.centre))
        self.stage = Rest(meter.goal, state, self._watch, limits, longest, 2 * meter.timing.wait)
        if self._fruitless > 1 and state == "holding":
            self.stage.band, self.stage.calm = (
                self._band,
                min(c.CALM * (self._fruitless - 1), c.LONGEST_CALM),
            )

    def _limit_warning(self) -> str:
        knowledge = self.knowledge
        if knowledge.broken and knowledge.excess(knowledge.centre[None], 0).max() > 0:
            return "the control breaks a limit; seeking one that is allowed"
        return ""
