"""When a descent is over, and what it found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median_low

from rcesc_ros.methods.auto.estimate import Estimate
from rcesc_ros.methods.auto.meter import Meter
from rcesc_ros.methods.auto.plan import Plan
from rcesc_ros.methods.auto.probe import NARROWEST, Probe, first_radii
from rcesc_ros.methods.auto.survey import Survey

# Noise may leave each input this far from the optimum, in ranges. The loss that this allows is
# kept above a share of the noise, and below a share for each input.
_TOLERANCE, _LEAST_LOSS, _MOST_LOSS = 0.01, 1 / 200, 1 / 30
# A flat survey whose costs differ by less than this share of the fall is on a plateau.
_PLATEAU = 3e-3
# A change of this many times the noise is no accident.
_REAL_CHANGE = 8.0
# A dither that reads this many times noisier than a still control has the wrong timing.
_GARBLED = 3.0


@dataclass
class Outcome:
    """The cost at the end, what the last dither added to it, and the least change that counts."""

    level: float
    rise: float
    resolution: float
    is_optimum: bool
    is_garbled: bool


class Finish:
    """Judges each round of a descent.

    A `hasty` one gives up on a flat cost instead of averaging on. `still_noise` is the noise
    under a still control, or infinite if the timing is beyond doubt.
    """

    def __init__(self, meter: Meter, estimate: Estimate, hasty: bool, still_noise: float) -> None:
        self._meter, self._estimate = meter, estimate
        self._hasty, self._still_noise = hasty, still_noise
        self._first_radius = float(first_radii(meter.space).min())
        # Samples for polishing, once the cost has stopped falling.
        self._patience = max(200, 150 * meter.space.size - 100)
        # Rounds in a row of each kind.
        self._stalls = self._flats = self._garbles = self._idle_rounds = 0
        self._round_began = self._idle_since = meter.clock
        self._fall_when_idle = estimate.fall
        self._first_level: float | None = None
        self._next_level, self._surprise = 0.0, math.inf
        self._curvature, self._resolution = 0.0, math.inf

    def judge(self, survey: Survey, plan: Plan, probe: Probe, fall: float) -> Outcome | None:
        """Return the outcome if the round that ended with a move of `fall` was the last."""
        total_fall, sigma, radii = self._estimate.fall, survey.sigma, probe.radii
        if self._first_level is None:
            self._first_level = survey.level + total_fall - fall
        # Chance adds up small falls too, but does not lower the level.
        has_fallen = min(total_fall, self._first_level - survey.level + fall) > _REAL_CHANGE * sigma
        spread = 2 * survey.spread * sigma
        is_wide = min(radii) > 0.8 * self._first_radius
        is_plateau = plan.is_flat and is_wide and spread < _PLATEAU * total_fall
        self._flats = self._flats + 1 if plan.is_flat and all(probe.is_widest) else 0
        # These keep count, so each must see every round.
        has_shifted = self._has_shifted(survey, fall)
        is_garbled = self._is_garbled(survey, plan, max(radii), fall) and not is_plateau
        is_stalled = self._is_stalled(plan, probe, sigma)
        is_tired = self._is_tired(plan, sigma)
        gives_up = self._hasty and self._flats >= 3 and not has_fallen
        is_done = gives_up or is_stalled or is_tired or _is_precise(plan, radii)
        # The lesser of two rounds, as the plant may have changed in the middle of one.
        earlier, self._resolution = self._resolution, sigma * _least_change(plan, radii)
        resolution = min(earlier, self._resolution)
        if not (is_plateau or is_garbled or (is_done and not has_shifted)):
            return None
        return Outcome(
            level=survey.level - fall,
            rise=sigma * max(plan.rises),
            resolution=2 * spread if is_plateau else resolution,
            is_optimum=plan.sees_high_walls or has_fallen or is_plateau,
            is_garbled=is_garbled,
        )

    def _has_shifted(self, survey: Survey, fall: float) -> bool:
        """Tell whether the level is far from where the last round left it: the plant changed."""
        has_shifted = abs(survey.level - self._next_level) > self._surprise
        self._next_level = survey.level - fall
        # One round's grace is enough, and a level that always moves must not keep it seeking.
        allowance = survey.sigma * (_REAL_CHANGE + 0.2 * survey.spread) + 0.5 * fall
        self._surprise = math.inf if has_shifted else allowance
        return has_shifted

    def _is_garbled(self, survey: Survey, plan: Plan, radius: float, fall: float) -> bool:
        """Tell whether the dither has twice shown nothing but noise of its own making."""
        least = max(self._still_noise, self._meter.noise.floor(survey.level))
        is_blind = not plan.sees_walls and fall < 3 * survey.sigma and radius > self._first_radius
        self._garbles = self._garbles + 1 if is_blind and survey.sigma > _GARBLED * least else 0
        return self._garbles >= 2

    def _is_stalled(self, plan: Plan, probe: Probe, sigma: float) -> bool:
        """Tell whether a dither well above the noise has twice failed to move the estimate."""
        moved = math.hypot(*(probe.inverse @ (self._estimate.point - probe.centre)))
        # A dither need not shrink to the finest if the curvature is the same at two widths.
        curvature = sigma * sum(r / radius**2 for r, radius in zip(plan.rises, probe.radii))
        is_parabola = 0.6 * self._curvature < curvature < 1.6 * self._curvature
        self._curvature = curvature
        is_there = is_parabola and math.hypot(*plan.move) < NARROWEST / 2
        is_stall = plan.is_loud and moved < 0.3 and (is_there or not plan.is_too_wide)
        self._stalls = self._stalls + 1 if is_stall else 0
        return self._stalls >= 2

    def _is_tired(self, plan: Plan, sigma: float) -> bool:
        """Tell whether another round would run past the patience."""
        now, fall = self._meter.clock, self._estimate.fall
        duration, self._round_began = now - self._round_began, now
        self._idle_rounds += 1
        if fall - self._fall_when_idle > max(2 * sigma, 1e-3 * fall):
            self._idle_since, self._idle_rounds, self._fall_when_idle = now, 0, fall
        least_rounds = 8 if plan.is_too_wide or plan.is_too_narrow else 2
        is_late = now + duration - self._idle_since > self._patience
        return is_late and self._idle_rounds >= least_rounds


def _least_change(plan: Plan, radii: list[float]) -> float:
    """Return the cost of a move by a third of the dither, or by a few of the finest."""
    shares = [max(3 * NARROWEST / radius, 0.3) for radius in radii]
    return min(rise * share**2 for rise, share in zip(plan.rises, shares))


def _is_precise(plan: Plan, radii: list[float]) -> bool:
    """Tell whether noise leaves so little doubt that more probing would not pay."""
    if not plan.sees_high_walls or plan.is_too_wide or plan.is_too_narrow:
        return False
    losses = [rise * (_TOLERANCE / radius) ** 2 for rise, radius in zip(plan.rises, radii)]
    allowed = max(len(losses) * min(median_low(losses), _MOST_LOSS), _LEAST_LOSS)
    return plan.loss < allowed and plan.promise < 3 * allowed
