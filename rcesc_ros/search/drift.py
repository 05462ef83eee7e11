"""The one account of drift: whether the plant changes gradually, and whether that still matters."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array
from rcesc_ros.search.kernel import LEVEL_DRIFT
from rcesc_ros.search.model import Model
from rcesc_ros.search.records import Records


class Drift:
    def __init__(self, records: Records) -> None:
        self._records = records
        #: Whether the cost's model lets the readings age.
        self.is_assumed = False
        #: Whether the optimum or the cost's level has lately drifted by enough to matter.
        self.is_moving = False
        self._calm = 0
        # The last centres, with the cost at each.
        self._path: deque[tuple[Array, float]] = deque(maxlen=records.capacity)

    def assume(self) -> None:
        """A cost was seen to creep at one point."""
        self.is_assumed = True

    def forget_path(self) -> None:
        self._path.clear()

    def note_reading(self) -> None:
        """Repeats that agree to the last digit refute a drift, unless the sensor is coarse."""
        last = self._records.data.costs[-c.CONFIRMING_SAMPLES :]
        if len(last) == c.CONFIRMING_SAMPLES and not (np.ptp(last) or self._records.sensor_step):
            self.is_assumed = False

    def choose(self, model: Model, refit: Callable[..., Model], turn: int, span: float) -> Model:
        """Now and then, try whether drift explains the readings far better, or no longer does.

        `refit` is `fit` on the same readings, `turn` counts them, and `span` is their range.
        """
        records, size, centre = self._records, model.frame.data.size, model.frame.centre
        is_due = size > max(records.fewest, records.plenty - 1) and not turn % c.DRIFT_TEST_PERIOD
        is_overdue = not turn % (3 * c.DRIFT_TEST_PERIOD)
        # What a velocity for each input gains by fitting noise alone.
        overfit = c.DRIFT_EVIDENCE_PER_INPUT * len(centre)
        if is_due and not self.is_assumed and (is_overdue or model.serial_correlation() > 1.5):
            drifting = refit(model, is_drifting=True)
            if drifting.evidence > model.evidence:
                model, drifting = refit(model), refit(drifting, is_drifting=True)
            lead = (drifting.evidence - model.evidence) / (c.DRIFT_EVIDENCE + overfit)
            if lead > _lead_needed(drifting, 1e-3 * span):
                model, self.is_assumed = drifting, True
        elif self.is_assumed and size >= records.capacity and is_overdue:
            steady = refit(model, rounds=3 * c.FIT_ROUNDS)
            # A steady valley can explain the track of a moving optimum too. So give drift up only
            # where the noise hides the probes, and the track may well be a random walk.
            visible = min(steady.visible_length(centre), 1.5 * model.visible_length(centre))
            if visible > c.TRACKING_RADIUS and steady.evidence + overfit > model.evidence:
                model, self.is_assumed = steady, False
        return model

    def follow(self, cost: Model, centre: Array, level: float, fall: float) -> None:
        """Note the new centre and the cost there. Tracking ends once both are at rest."""
        self.is_moving &= self.is_assumed
        if self.is_assumed:
            self._path.append((centre, level))
            self._calm = 0 if self._has_moved(cost, fall) else self._calm + 1
            self.is_moving = self._calm < c.CALM_READINGS
            # Ageing does harm only where noise hides the probes, and a slow drift may well go on.
            is_harmless = cost.shows_short_probes(centre)
            self.is_assumed = self.is_moving or is_harmless or cost.level_drift > cost.sigma

    def _has_moved(self, cost: Model, fall: float) -> bool:
        if 2 * len(self._path) < self._records.capacity:
            return True
        centres, levels = map(np.array, zip(*self._path))
        quarters = np.array([part.mean(axis=0) for part in np.array_split(centres, 4)])
        hessian = cost.curvature(centres[-1])[1] / cost.warp.slopes[0]
        steps = np.vstack([quarters[-1] - quarters[0], np.diff(quarters, axis=0)])
        net, *each = abs(((steps @ hessian) * steps).sum(axis=1)) / 2
        # Noise and a wandering level move the centre too, but to and fro.
        error = math.hypot(cost.sigma, cost.level_drift)
        has_moved = net > max(c.MOVING_SIGMAS * error, 1.5 * np.mean(each))
        return bool(has_moved or levels.std() > max(2 * cost.sigma, 0.03 * fall))


def _lead_needed(drifting: Model, least: float) -> float:
    """Slopes that drift could fit anything. So it takes more evidence unless the level drifts too.

    Changes of the cost below `least` do not matter.
    """
    is_seen = drifting.shows_short_probes(drifting.frame.centre)
    change = drifting.size_of(LEVEL_DRIFT) if is_seen else drifting.level_drift
    if change > max(2 * drifting.sigma, least):
        return 1.0
    return 2.0 if drifting.sigma > least else math.inf
