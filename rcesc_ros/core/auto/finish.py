"""When a descent is over, and what it found."""

from __future__ import annotations

import math
from dataclasses import dataclass

from rcesc_ros.core.auto.estimate import Estimate
from rcesc_ros.core.auto.meter import Meter
from rcesc_ros.core.auto.plan import Plan
from rcesc_ros.core.auto.probe import NARROWEST, Probe, first_radii
from rcesc_ros.core.auto.survey import Survey

# The loss that may be left: a share of the cost's fall, kept within these shares of the noise.
_LOSS_PER_FALL, _LEAST_LOSS, _MOST_LOSS = 1e-4, 1 / 200, 1 / 10
# A flat survey whose costs differ by less than this share of the fall is on a plateau.
_PLATEAU = 3e-3
# A fall of this many times the noise is no accident.
_REAL_FALL = 8.0
# A dither that reads this many times noisier than a still control has the wrong timing.
_GARBLED = 3.0


@dataclass
class Outcome:
    """The cost at the end, what the last dither added to it, and the least change that counts."""

    level: float
    rise: float
    resolution: float
    is_optimum: bool
    is_garbled: bool = False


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
        self._stalls = self._flats = self._garbles = self._idle_rounds = 0
        self._round_began = self._idle_since = meter.clock
        self._fall_when_idle = estimate.fall

    def judge(self, survey: Survey, plan: Plan, probe: Probe, fall: float) -> Outcome | None:
        """Return the outcome if the round that ended with a move of `fall` was the last."""
        total_fall, sigma = self._estimate.fall, survey.sigma
        radii = probe.radii.tolist()
        spread = 2 * survey.spread * sigma
        is_plateau = (
            plan.is_flat
            and spread < _PLATEAU * total_fall
            and min(radii) > 0.8 * self._first_radius
        )
        is_noisier = sigma > _GARBLED * max(self._still_noise, self._meter.noise.quantum)
        is_blind = not plan.sees_walls and fall < 3 * sigma and max(radii) > self._first_radius
        self._garbles = self._garbles + 1 if is_noisier and is_blind else 0
        is_garbled = self._garbles >= 2
        has_fallen = total_fall > _REAL_FALL * sigma
        self._flats = self._flats + 1 if plan.is_flat and probe.is_widest.all() else 0
        gives_up = self._hasty and self._flats >= 3 and not has_fallen
        # Both keep count, so both must see every round.
        is_stalled, is_tired = self._is_stalled(plan, probe), self._is_tired(plan, sigma)
        is_over = is_plateau or is_garbled or gives_up or is_stalled or is_tired
        if not (is_over or self._is_precise(plan, sigma)):
            return None
        # A change counts if it is like a move by a third of the dither, or by a few of the finest.
        shares = [max(3 * NARROWEST / radius, 0.3) for radius in radii]
        resolution = sigma * min(rise * share**2 for rise, share in zip(plan.rises, shares))
        return Outcome(
            level=survey.level - fall,
            rise=sigma * max(plan.rises),
            resolution=_PLATEAU * total_fall if is_plateau else resolution,
            is_optimum=plan.sees_walls or has_fallen,
            is_garbled=is_garbled and not is_plateau,
        )

    def _is_precise(self, plan: Plan, sigma: float) -> bool:
        """Tell whether noise leaves so little doubt that more probing would not pay."""
        fall = max(self._estimate.fall, self._estimate.greatest_fall)
        allowed = min(max(_LOSS_PER_FALL * fall / sigma, _LEAST_LOSS), _MOST_LOSS)
        is_fitted = plan.sees_walls and not (plan.is_too_wide or plan.is_too_narrow)
        return is_fitted and plan.loss < allowed and plan.promise < 3 * allowed

    def _is_stalled(self, plan: Plan, probe: Probe) -> bool:
        """Tell whether the finest dither has twice failed to move the estimate."""
        moved = math.hypot(*(probe.inverse @ (self._estimate.point - probe.centre)))
        is_stall = plan.is_loud and not plan.is_too_wide and moved < 0.3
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
