"""How far the cost has fallen, and what gain is worth seeking."""

from __future__ import annotations

import math

from rcesc_ros.search import constants as c
from rcesc_ros.search.knowledge import Knowledge


class Progress:
    def __init__(self, knowledge: Knowledge, tolerance: float | None, earlier_fall: float) -> None:
        """`earlier_fall` is the most that the cost fell before the plant last changed."""
        self._knowledge, self.given_tolerance = knowledge, tolerance
        self.fall, self.earlier_fall = 0.0, earlier_fall
        self._first_cost = self._time = math.nan
        # The fall when it last grew notably, and the effort spent since.
        self._mark = self._stall = 0.0

    def update(self, time: float) -> None:
        knowledge, cost = self._knowledge, self._knowledge.cost
        if math.isnan(self._first_cost) or knowledge.usable.size <= knowledge.records.fewest:
            self._first_cost = float(knowledge.usable.costs[0])
        level = knowledge.level
        self.fall = max(self._first_cost - level, 0.0)
        # A reading that took long counts for more.
        self._stall += math.sqrt(time - self._time) if time > self._time else 1
        self._time = time
        knowledge.drift.follow(cost, knowledge.centre, level, max(self.fall, self.earlier_fall))
        has_gained = self.fall - self._mark > max(0.1 * self._mark, 3 * cost.sigma)
        if has_gained or knowledge.drift.is_moving:
            self._mark, self._stall = self.fall, 0.0

    def renew(self) -> None:
        """Note that the search goes on after a hold."""
        self._stall, self._time = 0.0, math.nan
        self._knowledge.drift.forget_path()

    def count_earlier_readings(self) -> None:
        """Count those that came after most of the fall as effort that gained little."""
        data, level = self._knowledge.usable, self._knowledge.level
        first = data.times[data.costs <= max(level + 0.1 * self.fall, data.costs.min())].min()
        self._stall = float(data.counts[data.times > first].sum())

    def tolerance(self) -> float:
        """Return the gain that is not worth more samples.

        Unless it was given, it is a share of the fall, between two shares of the noise, and grows
        while the search gains nothing. At a forbidden centre it is a gain of the limited signal.
        """
        broken = self._knowledge.broken
        if self.given_tolerance is not None and not broken:
            return self.given_tolerance - self.unseen_gain()
        model = self._knowledge.models[broken.column if broken else 0]
        inputs = self._knowledge.space.size
        stall = self._stall / (c.PATIENCE + c.PATIENCE_PER_INPUT * inputs**2)
        # At first, what looks rough may only be a shape that is not yet resolved.
        is_rough = stall > 0.5 or self._knowledge.records.sensor_step
        noise = model.sigma if is_rough else model.noise
        fall = max(self.fall, c.EARLIER_FALL * self.earlier_fall) * (model.frame.column == 0)
        least, most = c.TOLERANCE_LEAST_SIGMAS * noise, c.TOLERANCE_MOST_SIGMAS * noise
        tolerance = min(max(c.TOLERANCE_OF_FALL * fall, least), most * math.sqrt(inputs))
        if self.fall < c.SLIGHT_FALL_SIGMAS * noise or not fall:
            # Where there was nothing to gain, there is little to polish.
            idle = min(c.TOLERANCE_IDLE_SIGMAS * noise, 0.002 * self.earlier_fall or math.inf)
            tolerance = idle * math.sqrt(inputs)
        if self._knowledge.is_drifting:
            # Readings that age never add up to more than a window's worth.
            tolerance = max(tolerance, c.TOLERANCE_IDLE_SIGMAS * noise * math.sqrt(inputs))
        finest = c.GRID_TOLERANCE_OF_FALL if self._knowledge.space.has_grid else 1e-10
        tolerance = max(tolerance, finest * fall)
        return tolerance * 8 ** min(max(stall - 1, 0), 60)

    def unseen_gain(self) -> float:
        """Return what the model may be missing because its own shape was fitted to noise.

        That grows with the number of its hyperparameters, and as the noise nears the fall.
        """
        knowledge = self._knowledge
        data, inputs = knowledge.usable, knowledge.space.size - knowledge.idle.sum()
        noise = math.sqrt(knowledge.cost.noise**2 + data.variances[:, 0].mean())
        share = noise / max(self.fall, self.earlier_fall, 10 * noise)
        return float(c.UNSEEN_GAIN * noise * share * inputs**2 / data.counts.sum())
