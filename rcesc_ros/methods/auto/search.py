"""The stages of the search, and when each gives way to another."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.descent import Arrival, Descent
from rcesc_ros.methods.auto.experience import Experience
from rcesc_ros.methods.auto.history import is_unchanged, optimum_at_centre
from rcesc_ros.methods.auto.inquiry import Inquiry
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
from rcesc_ros.methods.auto.turns import Turn, to_pursuit, to_recovery, to_retrial
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.methods.watch import Watch

_ALL_FAIL = "every shot fails; looking for a control that works"
_FORBIDDEN = "the control breaks a limit; seeking one that is allowed"
_FAR_WORSE = "the cost held is far worse than the best that this search has seen"


class Search:
    """`stage` says what it is doing. Unless that is a `Rest`, the meter has an order."""

    stage: Descent | Pursuit | Retrial | Survey | Scan | Rest

    def __init__(self, knowledge: Knowledge, meter: Meter, explores: bool) -> None:
        self.knowledge, self.meter = knowledge, meter
        self.is_lost, self.warning = False, ""
        self._explores = self._owes_survey = explores
        self._watch, self._past = Watch(), Experience()
        self._alarm: Alarm = ""
        self._obstacle: Array | None = None
        self._is_prompt = self._was_erratic = self._has_listened = False
        self._arrival: Arrival | None = None
        self._recalled: Plan | None = None
        self._scanned = self._timed_rests = 0
        self._descend(knowledge.centre)

    @property
    def estimate(self) -> Array:
        stage = self.stage
        if isinstance(stage, Descent):
            return stage.target
        return stage.home if isinstance(stage, Scan) else self.knowledge.centre

    @property
    def plan(self) -> Plan | None:
        return self.stage.plan if isinstance(self.stage, Descent) else None

    def rest_as(self, other: Search) -> None:
        """Go on with the rest of a search in other coordinates."""
        self.stage, self._watch, self.warning = other.stage, other._watch, other.warning
        self.is_lost, self.meter.way = other.is_lost, other.meter.way

    def recall(self, readings: list[Reading]) -> None:
        self.knowledge.recall(readings)
        if not self._explores and (plan := optimum_at_centre(self.knowledge)):
            self._recalled = plan
            self.meter.aim(Order(self.knowledge.centre, c.MOST_SAMPLES))

    def take(self, reading: Reading) -> None:
        stage, meter, knowledge = self.stage, self.meter, self.knowledge
        was_hasty, meter.was_hasty = meter.was_hasty, False
        if reading.samples:
            knowledge.span = self._past.note(reading)
        recalled, self._recalled = self._recalled, None
        arrival, self._arrival = self._arrival, None
        if arrival and isinstance(stage, Descent):
            self._after_listening(stage, arrival, reading)
        elif recalled and is_unchanged(knowledge, reading):
            self._past.shape = recalled
            self._hold(reading)
        elif isinstance(stage, Retrial):
            self._after_retrial(stage, stage.learn(reading))
        elif isinstance(stage, Scan):
            self._scan_on(stage, stage.judge(reading))
        elif isinstance(stage, Pursuit):
            order, knowledge.centre = stage.learn(reading), knowledge.space.snap(stage.target)
            if order:
                return meter.aim(order)
            if stage.has_moved:
                self._alarm = ""
                self._watch.review(was_worthwhile=True)
            self._past.note_pursuit(knowledge.centre, stage.harmless_change)
            self._descend(knowledge.centre, c.CAREFUL_STEP, stage.fall)
        elif was_hasty and knowledge.readings.size > 1:
            self._begin_slower(reading)
        elif isinstance(stage, Survey):
            if order := stage.learn(reading):
                return meter.aim(order)
            self._descend(knowledge.centre, c.CAREFUL_STEP / 2, knowledge.span)
        elif isinstance(stage, Descent) and not self._is_in_doubt(stage, reading):
            knowledge.wait, knowledge.has_memory = meter.timing.wait, meter.timing.is_sluggish
            meter.timing.is_known &= not (knowledge.models and knowledge.unresolved)
            if knowledge.is_erratic and not (meter.timing.wait or self._was_erratic):
                self._was_erratic = True
                meter.audit_closely()
            stage.usual_fall = c.USUAL_FALL * max(self._past.range, self._past.progress)
            outcome = stage.learn(reading)
            self.warning = _FORBIDDEN if knowledge.is_forbidden else ""
            if isinstance(outcome, Order):
                self._descend_on(stage, outcome)
            else:
                self._arrive(stage, outcome)

    def wake(self, alarm: Alarm, rest: Rest) -> None:
        knowledge, watch, centre = self.knowledge, self._watch, self.knowledge.centre
        self._alarm, self._was_erratic, self._has_listened = alarm, False, False
        self._past.note_change()
        was_swelling = knowledge.models and knowledge.cost.size_of(SWELL)
        if len(sizes := watch.scatter) > c.QUIET_READINGS + 1 and not was_swelling:
            knowledge.noises[0] = typical_size(sizes)
        if alarm == "time" and self.is_lost and knowledge.models:
            return self._scan(centre, 1.0)
        if alarm == "time" and self._obstacle is not None and rest.samples > rest.longest:
            self._descend(centre, c.CAREFUL_STEP, keeps=True)
            return self.meter.aim(Order(self._obstacle))
        if alarm != "time":
            self.is_lost, self._timed_rests = False, 0
        if alarm != "creep":
            knowledge.failures.forget()
        is_large = alarm == "jump" and watch.change > c.LARGE_CHANGE * self._past.range
        self._owes_survey |= self._explores and is_large
        is_ramp = alarm == "jump" and watch.is_ramp and not self.meter.timing.wait
        is_decay = watch.has_risen and rest.samples < c.SLOWEST_WAIT
        if not ((alarm == "creep" or is_ramp) and self._follow_change(is_decay)):
            self._descend(centre, c.CAREFUL_STEP)

    def _descend(
        self, start: Array, step: float = c.FIRST_STEP, fall: float = 0.0, keeps: bool = False
    ) -> None:
        """Begin with a reading at `start`, after a `fall` of the cost. `keeps` the readings."""
        knowledge, held = self.knowledge, self._past.held
        # Where the noise hid all but long probes before, a flat cost is no sign of darkness.
        was_clear = knowledge.noises[0] * c.CLEAR < max(self._past.range, self._watch.change)
        if not keeps:
            knowledge.forget(start)
        knowledge.centre, self._inquiry = start, Inquiry(knowledge)
        home = held.point if held and abs(held.point - start).max() < c.LEASH else None
        self.stage = Descent(knowledge, step, fall, home, c.LEASH if was_clear else 1)
        self.meter.ceiling = self.meter.best = math.inf
        self.meter.aim(Order(start))

    def _begin_slower(self, reading: Reading) -> None:
        """Drop the readings so far, which were taken before the plant had answered."""
        stage, knowledge, timing = self.stage, self.knowledge, self.meter.timing
        self._owes_survey |= isinstance(stage, Survey)
        if isinstance(stage, Descent) and timing.misleads:
            timing.least_wait = max(timing.wait, c.CLOSE_AUDIT) * timing.is_sluggish
            timing.wait = max(timing.wait, timing.least_wait)
            self._descend(stage.start)
        elif not reading.samples or (
            knowledge.is_flat and knowledge.surprise(reading) < c.SURPRISE
        ):
            self._descend(knowledge.centre)
        elif reading.cost > knowledge.readings.values[:, 0].max():
            self._descend(knowledge.centre, c.CAREFUL_STEP)
        else:
            fall = stage.fall if isinstance(stage, Descent) else 0.0
            self._descend(knowledge.space.snap(reading.point), fall=fall)
            self.take(reading)

    def _is_in_doubt(self, descent: Descent, reading: Reading) -> bool:
        """Deal with a reading that the descent is not to learn from yet, if it is one."""
        knowledge = self.knowledge
        if not reading.samples:
            self._inquiry = Inquiry(knowledge)
            return self._has_lost_footing(reading.point)
        if self._obstacle is not None and knowledge.failures.count_at(reading.point) > 1:
            knowledge.failures.forget()
        verdict = self._inquiry.judge(reading, self.meter.order, descent)
        if isinstance(verdict, Order):
            self.meter.aim(verdict)
        elif verdict == "changed":
            if self._inquiry.has_run_away and self._turn_to(to_recovery(knowledge, self._past)):
                knowledge.can_run_away = True
                return True
            self.meter.doubt_timing()
            self._past.note_change()
            if not self._follow_change(self._past.held is None):
                self._descend(knowledge.centre, c.CAREFUL_STEP)
                self.take(reading)
        return isinstance(verdict, Order) or verdict == "changed"

    def _has_lost_footing(self, point: Array) -> bool:
        """Deal with a failed shot where the search stands. Any other is the descent's concern."""
        knowledge, known = self.knowledge, self.knowledge.readings.points
        can_step_back = any(knowledge.space.is_in_reach(one, point) for one in known)
        footing = known if can_step_back else np.vstack([known, knowledge.centre])
        if len(known) and lengths(footing - point).min() > 1e-9:
            return False
        knowledge.failures.note_failure(point)
        if self._alarm != "failure" and knowledge.failures.count_at(point) < c.FAILURES_IN_A_ROW:
            self.meter.aim(self.meter.order)
        else:
            knowledge.forget(point)
            self._scan(point, 1.0)
        return True

    def _descend_on(self, descent: Descent, order: Order) -> None:
        knowledge, plan, meter = self.knowledge, descent.plan, self.meter
        costs, size = knowledge.readings.values[:, 0], knowledge.space.size
        least = max(c.NEGLIGIBLE * knowledge.span, self._past.least_change)
        is_changing = knowledge.cost.size_of(SWELL, DRIFT) > least
        is_changing &= len(costs) > 4 * size + 4
        is_near = plan and plan.gain < c.SURPRISE * knowledge.sigma and not knowledge.is_flat
        is_run_down = self._past.progress < -c.CLEAR * knowledge.noise
        is_run_down &= not (self._past.held or self._is_prompt)
        if self._owes_survey and len(costs) > size + 1 and not knowledge.broken:
            self._owes_survey, self.stage, meter.ceiling = False, Survey(knowledge), math.inf
        elif is_changing and is_near and not meter.timing.wait:
            self._past.shape = plan
            if self._follow_change(self._past.held is None):
                return
        elif is_run_down and self._turn_to(to_retrial(knowledge, self._past)):
            return
        meter.best = costs.min()
        if len(costs) > size + 3 and self.stage is descent:
            meter.ceiling = costs.max() + np.ptp(costs) / 2 + c.CONFIRMED * knowledge.sigma
        meter.aim(order)

    def _arrive(self, descent: Descent, arrival: Arrival) -> None:
        """Hold, unless the cost here is flat and no better than elsewhere."""
        knowledge, held, reading = self.knowledge, self._past.held, arrival.reading
        self.meter.ceiling = self.meter.best = math.inf
        knowledge.centre, self._past.shape = descent.target, descent.plan
        self._obstacle, sigma = arrival.obstacle, knowledge.sigma
        if held and self._alarm in ("jump", "creep"):
            self._watch.review(self._past.review_wake(held, descent.target, knowledge))
        rise = reading.cost - held.cost if held else math.inf
        is_plateau = knowledge.span > 2 * c.SURPRISE * sigma
        is_plateau &= not knowledge.cost.size_of(WANDER, SWELL)
        is_plateau |= not held and c.FLOOR * self._past.progress > sigma
        is_clear = knowledge.cost.relief > c.CLEAR_RIM * sigma or rise < c.CLEAR_RIM * sigma
        is_clear |= bool(knowledge.limits) or arrival.obstacle is not None
        if (arrival.has_rim and is_clear) or abs(rise) < c.CONFIRMED * sigma or is_plateau:
            self._hold(reading)
        elif not self._has_listened:
            self._has_listened, self._arrival = True, arrival
            self.meter.aim(Order(descent.target, c.CLOSE_AUDIT, False, c.FINAL_SAMPLES))
        else:
            self._look_further(descent, reading)

    def _after_listening(self, descent: Descent, arrival: Arrival, reading: Reading) -> None:
        """A cost that is steady at one point only seemed flat: it answers late, or is narrow."""
        knowledge = self.knowledge
        noise = (
            math.sqrt(reading.squares[0] / (reading.samples - 1))
            if reading.samples > 1
            else math.inf
        )
        if knowledge.sigma <= c.CONFIRMED * max(
            noise, knowledge.quantum, c.NEGLIGIBLE * knowledge.span
        ):
            return self._look_further(descent, arrival.reading)
        knowledge.noises[0] = noise
        self.meter.audit_closely()
        self._descend(descent.target, c.CAREFUL_STEP / 2, descent.fall)

    def _look_further(self, descent: Descent, reading: Reading) -> None:
        knowledge, held = self.knowledge, self._past.held
        if held and knowledge.level(held.point) - reading.cost < c.FLAT * knowledge.sigma:
            self._scan(held.point, c.LEASH)
        else:
            self._scan(descent.target, 1.0)

    def _turn_to(self, turn: Turn | None) -> bool:
        if turn:
            self.stage, order = turn
            self.knowledge.centre, self.meter.ceiling = order.point, math.inf
            self.meter.aim(order)
        return turn is not None

    def _follow_change(self, may_be_decay: bool) -> bool:
        """Begin a retrial or a pursuit for a gradual change, if either fits."""
        knowledge, past, stage, timing = self.knowledge, self._past, self.stage, self.meter.timing
        may_be_slow = may_be_decay and not (self._is_prompt or timing.is_sluggish)
        if may_be_slow and self._turn_to(to_retrial(knowledge, past)):
            return True
        if isinstance(stage, Descent):
            return not timing.wait and self._turn_to(to_pursuit(knowledge, past, stage.fall))
        return self._turn_to(to_pursuit(knowledge, past, 0.0))

    def _after_retrial(self, retrial: Retrial, outcome: Order | bool) -> None:
        if isinstance(outcome, Order):
            return self.meter.aim(outcome)
        self._is_prompt = not outcome
        if outcome:
            self.meter.timing.slow_down()
            self._past.held = None
        self._descend(self._past.held.point if self._past.held else retrial.start)

    def _scan(self, home: Array, reach: float) -> None:
        knowledge = self.knowledge
        self.is_lost, self._past.shape, knowledge.centre = True, None, home
        if knowledge.models:
            level, sigma, self.warning = knowledge.level(home), knowledge.sigma, ""
            knowledge.noises[0] = knowledge.noises[0] or knowledge.cost.size_of(NOISE)
        else:
            level, sigma, self.warning = math.inf, 0.0, _ALL_FAIL
        self.stage = scan = Scan(home, level, sigma, reach, self._scanned)
        self._scan_on(scan, None)

    def _scan_on(self, scan: Scan, outcome: Order | Verdict | None) -> None:
        knowledge = self.knowledge
        while outcome is None:
            outcome = scan.next_order(knowledge.space)
            if isinstance(outcome, Order) and knowledge.models and not knowledge.allows(scan.point):
                outcome = None
        self._scanned = scan.number
        if isinstance(outcome, Order):
            self.meter.aim(outcome)
        elif outcome in ("better", "changed"):
            self.is_lost, self.warning = False, ""
            self.meter.doubt_timing(afresh=True)
            start = scan.point if outcome == "better" else scan.home
            self._descend(start, c.CAREFUL_STEP, knowledge.span)
        elif not knowledge.models:
            self._scan(scan.home, 1.0)
        else:
            values = np.array([one.level(scan.home) for one in knowledge.models])
            reading = Reading(scan.home, values, 0 * values, 1, self.meter.clock)
            if outcome == "worse":
                return self._hold(reading)
            longest = c.FIRST_REST * 2**self._timed_rests
            if self._past.held and not self._timed_rests:
                longest = max(c.DARK_REST - self.meter.samples, c.FIRST_RETRY)
            self._rest(reading, "no_slope", longest)

    def _hold(self, reading: Reading) -> None:
        self.is_lost = False
        if self._past.note_hold(reading, self.knowledge):
            self.warning = self.warning or _FAR_WORSE
        if self.knowledge.broken:
            self._rest(reading, "blocked", c.FIRST_REST * 2**self._timed_rests)
        elif self._obstacle is not None:
            self._rest(reading, "holding", c.FIRST_RETRY * 2**self._timed_rests)
        else:
            self._rest(reading, "holding", math.inf)

    def _rest(self, reading: Reading, state: str, longest: float) -> None:
        knowledge, meter, past = self.knowledge, self.meter, self._past
        self._timed_rests = min(self._timed_rests + 1, c.REST_DOUBLINGS) * (longest < math.inf)
        sigma = knowledge.sigma
        resolution = max(1.1 * meter.resolution, 0.1 * sigma, 1e-9 * past.range)
        knowledge.noises = [model.size_of(NOISE) for model in knowledge.models]
        self._watch.begin(reading.cost, sigma, resolution)
        limits = [
            (limit, knowledge.models[limit.column].size_of(NOISE, ROUGH))
            for limit in knowledge.limits
            if not knowledge.broken
        ]
        meter.aim(Order(knowledge.centre))
        self.stage = Rest(meter.goal, state, self._watch, limits, longest, 2 * meter.timing.wait)
        if past.fruitless_wakes > 1 and state == "holding":
            self.stage.band = past.band
            self.stage.calm = min(c.CALM * (past.fruitless_wakes - 1), c.LONGEST_CALM)
