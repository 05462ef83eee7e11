"""From anywhere on a slope to the optimum: survey, move, and refit the dither."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rcesc_ros.core.auto.estimate import Estimate
from rcesc_ros.core.auto.line_search import line_search
from rcesc_ros.core.auto.meter import Meter, Task
from rcesc_ros.core.auto.newton import newton_move
from rcesc_ros.core.auto.probe import NARROWEST, Probe
from rcesc_ros.core.auto.space import clip
from rcesc_ros.core.auto.survey import Survey, curved_pairs, survey_axes, survey_pairs

# In units of the noise: how far the dither should raise the cost, and the loss left at the end.
_RISE = 3.0
_PRECISION = 1 / 200
# While the cost falls, the dither may cost this share of the last fall.
_RISE_PER_FALL = 0.05
_FIRST_REACH = 0.25
_MOST_ROUNDS = 16
# Samples per input for polishing, once the cost has stopped falling.
_PATIENCE = 100


@dataclass
class Outcome:
    """How a descent ended: the cost there, the change that matters, and whether it saw a slope."""

    level: float
    resolution: float
    is_flat: bool
    fall: float


class Descent:
    """One search, from `estimate` until no more is to be gained."""

    def __init__(self, meter: Meter, probe: Probe, estimate: Estimate) -> None:
        self._meter, self._probe, self._estimate = meter, probe, estimate
        self._reach = _FIRST_REACH
        self._rounds = 1
        self._pair_credit = 0.0
        self._information = 0.0
        self._fall = 0.0

    def run(self) -> Task[Outcome]:
        meter, probe, estimate = self._meter, self._probe, self._estimate
        size = meter.space.size
        flip = False
        stalls = flats = 0
        progress_time, progress_fall, surveys_since = meter.clock, 0.0, 0
        while True:
            centre = estimate.point
            probe.place(centre)
            flip = not flip
            began = meter.clock
            survey = yield from self._survey(flip)
            sigma = survey.sigma
            estimate.gradient = sigma * survey.slope @ probe.inverse
            sloped = abs(survey.slope) > 3 * survey.slope_error
            bent = abs(survey.curvature) > 3 * survey.curvature_error
            curvature = np.maximum(survey.curvature, 2 * survey.curvature_error)
            slope = np.where(
                survey.is_curved | (abs(survey.slope) > 2 * survey.slope_error), survey.slope, 0.0
            )
            root = np.sqrt(curvature)[:, None] * probe.inverse
            gradient, hessian = slope @ probe.inverse, root.T @ survey.coupling @ root
            move = newton_move(gradient, hessian, centre, self._reach)
            descent = float(gradient @ move)
            promise = -descent - 0.5 * float(move @ hessian @ move)
            extent = float(abs(probe.inverse @ move).max())
            pressed = (probe.near > 0) & (survey.slope > 0)
            losses = (survey.slope_error**2 / (2 * curvature))[~pressed]
            loss = float(losses.sum()) + 1e-9
            is_calm = promise < (loss + min(1 / (self._information + 1e-9), 2 * loss)) * (
                1 + 2 / math.sqrt(size)
            )
            fall = 0.0
            if is_calm or (promise < 2 and extent < 1):
                self._information = 1 / loss + (self._information if is_calm else 0.0)
                move = move / (loss * self._information)
                move *= min(
                    1.0,
                    1 / (extent + 1e-30),
                    float((meter.space.max_probe / (abs(move) + 1e-30)).min()),
                )
                estimate.point = clip(centre + move)
                self._rounds = min(2 * self._rounds, _MOST_ROUNDS) if is_calm else self._rounds
            else:
                self._information = 0.0
                rounds = min(math.ceil(16 / promise**2), 8)
                fall = yield from line_search(
                    meter, estimate, move, survey.level, sigma * descent, rounds
                )
                moved = math.hypot(*(estimate.point - centre))
                if moved < 0.6 * math.hypot(*move):
                    self._reach = max(2 * moved, 0.25 * math.hypot(*move), NARROWEST)
                else:
                    self._reach = min(max(self._reach, 2 * moved), _FIRST_REACH * math.sqrt(size))
                if fall > 4 * sigma:
                    self._rounds = max(1, self._rounds // 4)
                elif promise < 10 and not fall:
                    self._rounds = min(2 * self._rounds, _MOST_ROUNDS)
            if -survey.lowest > fall / sigma + 5:
                estimate.point, fall = clip(survey.lowest_point), -survey.lowest * sigma
                self._information = 0.0
            self._fall += fall
            # The dither
            target = max(_RISE, _RISE_PER_FALL * fall / sigma)
            rise = np.maximum(abs(survey.curvature), 0.5 * survey.curvature_error) / 2
            far_rise = abs(survey.slope + survey.curvature / 2)
            rise = np.where(pressed, np.maximum(far_rise / 2, 0.3), rise)
            growth = (target / rise) ** 0.4
            growth = np.minimum(growth, np.maximum(1.0, 4 * target / (abs(survey.slope) + 1e-30)))
            growth = np.minimum(np.maximum(growth, 0.25), 2.5)
            probe.reshape(growth, survey.coupling)
            too_wide = (rise > 4 * _RISE) & ~probe.is_narrowest
            too_narrow = (rise < _RISE / 3) & ~probe.is_widest
            if too_wide.any():
                self._information = 0.0
                if not too_narrow.any():
                    self._rounds = 1
            # The end
            moved = float(abs(probe.inverse @ (estimate.point - centre)).max())
            is_fine = not too_wide.any() and bool((probe.is_narrowest & (rise > 4 * _RISE)).any())
            stalls = stalls + 1 if is_fine and moved < 0.3 else 0
            is_flat = not (sloped | bent).any()
            flats = flats + 1 if is_flat and probe.is_widest.all() else 0
            surveys_since += 1
            if self._fall - progress_fall > max(4 * sigma, 1e-3 * self._fall):
                progress_time, progress_fall, surveys_since = meter.clock, self._fall, 0
            upcoming = meter.clock - began
            tired = surveys_since >= 2 and meter.clock + upcoming - progress_time > _PATIENCE * max(
                2, size
            )
            tired = tired and (surveys_since >= 8 or not (too_wide.any() or too_narrow.any()))
            precision = max(_PRECISION, min(2e-4 * self._fall / sigma, 0.2))
            precise = (
                is_calm
                and self._information * precision > 1
                and not too_narrow.any()
                and not is_flat
            )
            if stalls >= 2 or flats >= 2 or tired or precise:
                scale = np.maximum(3 * NARROWEST / probe.radii, 0.3)
                resolution = sigma * float((rise * scale**2).min())
                return Outcome(survey.level - fall, resolution, is_flat, self._fall)

    def _survey(self, flip: bool) -> Task[Survey]:
        meter, probe, centre = self._meter, self._probe, self._estimate.point
        survey = yield from survey_axes(meter, probe, centre, self._rounds, flip)
        pairs = curved_pairs(survey, probe)
        rounds = min(int(self._pair_credit // (4 * len(pairs))), self._rounds) if pairs else 0
        if rounds:
            self._pair_credit = 0.0
            yield from survey_pairs(meter, probe, centre, survey, pairs, rounds)
        self._pair_credit += (2 * len(centre) + 1) * (1 + self._rounds)
        return survey
