"""What a fitted quadratic says about the next move and the next dither."""

from __future__ import annotations

import math

import numpy as np

from rcesc_ros.methods.auto.newton import newton_move
from rcesc_ros.methods.auto.probe import Probe
from rcesc_ros.methods.auto.retrospect import Fit
from rcesc_ros.methods.auto.space import Array

#: How far the dither should raise the cost, in units of the noise.
RISE = 3.0
# Rises that call for another round.
_LOUD, _FAINT = 2.5 * RISE, RISE / 4
# Standard errors of a slope or a curvature that is not noise.
_SIGNIFICANT, _CERTAIN = 4.0, 6.0
# How far away the optimum may be along a direction with no curvature, in ranges.
_UNSEEN_DISTANCE = 0.15
# Short of the square root that a parabola asks for, as steeper walls would overshoot.
_GROWTH_EXPONENT = 0.42
_LEAST_GROWTH, _MOST_GROWTH = 0.2, 3.0


class Plan:
    """The conclusions from one fit. Costs are in units of the survey's noise.

    The work is done along the fit's principal directions, in which it falls into parabolas.
    """

    def __init__(self, fit: Fit, probe: Probe, reach: float) -> None:
        pressed = (fit.slope > 0) & probe.is_one_sided
        hessian = fit.hessian
        if pressed.any():
            # An input pressed against a bound stands apart, with a wall as high as its slope.
            inward = np.maximum(abs(fit.slope + hessian.diagonal() / 2), hessian.diagonal())
            hessian = np.where(pressed | pressed[:, None], 0.0, hessian) + np.diag(inward * pressed)
        curvatures, directions = np.linalg.eigh(hessian)
        self._directions = directions = directions.T
        to_directions = directions @ probe.inverse
        #: The expected cost above the optimum after the move, owing to noise.
        self.loss = 0.0
        self._free_slopes: list[float] = []
        self._rises: list[float] = []
        slopes, bends, by_chance = [], [], 0.0
        for slope, bend, slope_error, bend_error, share_pressed, per_range in zip(
            (directions @ fit.slope).tolist(),
            curvatures.tolist(),
            *fit.errors(directions),
            (directions**2 @ pressed).tolist(),
            to_directions.tolist(),
        ):
            is_pressed = share_pressed > 0.5
            # Doubt about the curvature shortens the move; with doubt about the slope, it stays.
            doubt = slope_error**2 if bend < 1.5 * bend_error else 0.0
            slopes.append(slope**3 / (slope**2 + doubt + 1e-30))
            bends.append(max(bend, 1.5 * bend_error))
            by_chance += slope_error**2 / (2 * bends[-1])
            loss = min(
                slope_error**2 / (2 * max(bend - 0.5 * bend_error, 1e-9)),
                slope_error * _UNSEEN_DISTANCE * math.hypot(*per_range),
            )
            # At a bound, only the chance that the slope points the other way counts.
            self.loss += loss * math.erfc(abs(slope) / slope_error) / 2 if is_pressed else loss
            self._free_slopes.append(0.0 if is_pressed else abs(slope))
            self._rises.append(max(abs(bend), 0.4 * bend_error) / 2)
        #: The move, the slope of the cost per move, and the fall that it promises.
        self.move: Array = (
            [-slope / bend for slope, bend in zip(slopes, bends)] @ directions @ probe.axes
        )
        arrival = (probe.centre + self.move).tolist()
        if math.dist(arrival, probe.centre) > reach or min(arrival) < 0 or max(arrival) > 1:
            convex = (to_directions.T * bends) @ to_directions
            self.move = newton_move(slopes @ to_directions, convex, probe.centre, reach)
        parts = (to_directions @ self.move).tolist()
        self.slope: float = sum(slope * part for slope, part in zip(slopes, parts))
        self.promise: float = -self.slope - sum(b * part**2 for b, part in zip(bends, parts)) / 2
        #: Whether the promise is well above what noise alone would give.
        self.is_sure = self.promise > by_chance * (2 + 4 / math.sqrt(len(bends)))
        self._judge_axes(fit, probe, hessian.diagonal().tolist())

    def reshape(self, probe: Probe, rise: float) -> None:
        """Refit the dither, so that it raises the cost by about `rise` in each direction."""
        growths, total = [], 0.0
        for now, slope in zip(self._rises, self._free_slopes):
            # A slope that is plain to see needs no wider dither.
            most = min(max(4 * rise / (slope + 1e-30), 1.0), _MOST_GROWTH)
            growths.append(max(min((rise / now) ** _GROWTH_EXPONENT, most), _LEAST_GROWTH))
            total += now * growths[-1] ** 2
        probe.reshape(self._directions, np.array(growths), total / rise)

    def _judge_axes(self, fit: Fit, probe: Probe, bends: list[float]) -> None:
        #: How far each of the probe's axes raises the cost.
        self.rises = [abs(bend) / 2 for bend in bends]
        wall = variation = 0.0
        for axis, is_one_sided in enumerate(probe.is_one_sided):
            slope, bend, far_end = fit.scores(axis)
            wall = max(wall, far_end if is_one_sided else bend)
            variation = max(variation, abs(slope), abs(bend), abs(far_end))
        #: Whether the cost rises away from here, probably or surely, and whether it varies at all.
        self.sees_walls, self.sees_high_walls = wall > _SIGNIFICANT, wall > _CERTAIN
        self.is_flat = variation <= _SIGNIFICANT
        loud = [rise > _LOUD for rise in self.rises]
        faint = [rise < _FAINT for rise in self.rises]
        #: Whether the dither is far above the noise, and whether it could be fitted better.
        self.is_loud = any(loud)
        self.is_too_wide = any(a and not b for a, b in zip(loud, probe.is_narrowest))
        self.is_too_narrow = any(a and not b for a, b in zip(faint, probe.is_widest))
