"""From anywhere on a slope to the optimum: survey, fit, move, and refit the dither."""

from __future__ import annotations

import math

from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.finish import Finish, Outcome
from rcesc_ros.methods.auto.line_search import line_search
from rcesc_ros.methods.auto.meter import Meter, Task
from rcesc_ros.methods.auto.plan import RISE, Plan
from rcesc_ros.methods.auto.probe import NARROWEST, Probe
from rcesc_ros.methods.auto.retrospect import Retrospect
from rcesc_ros.methods.auto.space import clip
from rcesc_ros.methods.auto.survey import Survey, take_survey

# While the cost falls, the dither may cost this share of the last fall.
_RISE_PER_FALL = 0.05
# How far to trust the first fit, in ranges.
_FIRST_REACH = 0.25
_MOST_EFFORT = 8
# In units of the noise: the least fall that a few readings can check, and one beyond doubt.
_CHECKABLE, _PLAIN = 2.0, 5.0


class Descent:
    """One search, from `estimate` until `finish` finds that no more is to be gained."""

    def __init__(self, meter: Meter, probe: Probe, estimate: Estimate, finish: Finish) -> None:
        self._meter, self._probe, self._estimate, self._finish = meter, probe, estimate, finish
        self._reach = _FIRST_REACH
        #: How many readings a survey takes, as a multiple of the least.
        self._effort = 1

    def run(self) -> Task[Outcome]:
        meter, probe, estimate = self._meter, self._probe, self._estimate
        retrospect = Retrospect(meter.space.size)
        surveys, outcome = 0, None
        while outcome is None:
            probe.place(estimate.point)
            # The first move comes sooner without mixed points, and one input has nothing to mix.
            mixtures = self._effort - (not surveys or meter.space.size == 1)
            rounds = 1 + self._effort // 4
            survey = yield from take_survey(meter, probe, rounds, mixtures, surveys % 2 == 1)
            surveys += 1
            fit = retrospect.update(survey, probe)
            plan = Plan(fit, probe, self._reach)
            estimate.gradient = survey.sigma * (fit.slope @ probe.inverse)
            estimate.is_lost = estimate.is_lost and plan.is_flat
            fall = yield from self._move(survey, plan)
            estimate.fall += fall
            plan.reshape(probe, max(RISE, _RISE_PER_FALL * fall / survey.sigma))
            self._adapt_effort(plan, fall / survey.sigma)
            outcome = self._finish.judge(survey, plan, probe, fall)
        return outcome

    def _move(self, survey: Survey, plan: Plan) -> Task[float]:
        """Move the estimate, and return how far the cost is believed to have fallen."""
        meter, estimate, centre = self._meter, self._estimate, self._probe.centre
        if plan.promise < _CHECKABLE:
            # Taken on trust, but no further than the dither has been.
            extent = math.hypot(*(self._probe.inverse @ plan.move))
            share = 1 / max(1.0, extent, float((abs(plan.move) / meter.space.max_probe).max()))
            estimate.point = clip(centre + share * plan.move)
            fall = survey.sigma * share * plan.promise if plan.is_sure else 0.0
        else:
            rounds = math.ceil((2 * _CHECKABLE / plan.promise) ** 2)
            slope = survey.sigma * plan.slope
            estimate.is_on_trial = True
            fall = yield from line_search(meter, estimate, plan.move, survey.level, slope, rounds)
            estimate.is_on_trial = False
            planned, moved = math.hypot(*plan.move), math.dist(estimate.point, centre)
            if moved < 0.6 * planned:
                self._reach = max(2 * moved, 0.25 * planned, NARROWEST)
            else:
                self._reach = min(max(self._reach, 2 * moved), _FIRST_REACH * len(centre) ** 0.5)
        # On a ridge or a saddle the dither itself may have found the way down.
        if survey.level - survey.lowest_cost > fall + _PLAIN * survey.sigma:
            cost = yield from meter.read_point(survey.lowest_point, 1)
            if survey.level - cost > fall + _CHECKABLE * survey.sigma:
                estimate.point = clip(survey.lowest_point)
                fall = survey.level - max(cost, survey.lowest_cost)
        return fall

    def _adapt_effort(self, plan: Plan, fall: float) -> None:
        """Average more only when noise is what stands in the way."""
        if fall > _PLAIN or plan.is_too_wide:
            self._effort = max(1, self._effort // 4)
        elif not (plan.is_loud or (plan.is_sure and fall) or (plan.is_too_narrow and plan.is_flat)):
            self._effort = min(2 * self._effort, _MOST_EFFORT)
