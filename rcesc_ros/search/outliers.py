"""The one rule for a reading that does not fit: read it again, and then read a known point.

If the second reading fits, the first was a glitch. If the known point reads as before, the model
was wrong. If that does not fit either, the plant has changed. A shot that fails where one has
worked does not fit, and is tried again too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Array, lengths
from rcesc_ros.search.data import SAME_POINT, Observation
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.requests import Request

Finding = Literal["", "glitch", "jump", "drift"]


class Ruling(NamedTuple):
    """Either what to learn from and what was found, or what to read first."""

    accepted: Sequence[Observation] = ()
    finding: Finding = ""
    recheck: Request | None = None


class OutlierCheck:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge = knowledge
        self._suspects: list[Observation] = []
        self._was_surprised = self._is_control = False
        #: Set while the readings are all from an earlier run. Any change since then is a jump.
        self.follows_gap = False

    def forget_suspects(self) -> None:
        self._suspects, self._is_control = [], False

    def judge(self, observation: Observation, request: Request | None) -> Ruling:
        """A reading that nobody asked for may be beyond repeating, and is taken as it is."""
        knowledge, suspects, was_control = self._knowledge, self._suspects, self._is_control
        self.forget_suspects()
        if request is None or (suspects and request.purpose != "recheck"):
            return Ruling([*suspects, observation])
        if not observation.count:
            return self._judge_failure(observation, request, suspects)
        readings = [one for one in suspects if one.count]
        knowledge.records.fails_by_chance |= len(readings) < len(suspects)
        if self._fits(observation, request):
            self._was_surprised = self.follows_gap = False
            if readings and not was_control:
                return Ruling([observation], "glitch")
            return Ruling([observation, *readings])
        readings.append(observation)
        if was_control:
            is_ramp = knowledge.has_slope and not self._is_step(readings[0], readings[-2])
            is_drift = is_ramp and not self.follows_gap
            return Ruling(readings, "drift") if is_drift else Ruling([observation], "jump")
        if len(readings) == observation.count == 1:
            return self._recheck(readings, request.point)
        # On new ground, one surprise is more likely the model's fault than the plant's.
        was_surprised, self._was_surprised = self._was_surprised, True
        is_new_ground = knowledge.cost.predict(request.point[None])[1][0] > 2 * knowledge.cost.sigma
        is_tracked = knowledge.is_drifting and not self._is_step(readings[0], observation)
        if is_tracked or (is_new_ground and not was_surprised):
            return Ruling(readings)
        known, self._is_control = knowledge.usable.points, True
        nearest = known[np.argmin(lengths(known - knowledge.centre))]
        return self._recheck(readings, knowledge.space.snap(nearest))

    def _judge_failure(
        self, failure: Observation, request: Request, suspects: list[Observation]
    ) -> Ruling:
        knowledge = self._knowledge
        has_worked = bool(suspects) or lengths(request.point - knowledge.centre) < SAME_POINT
        if not (knowledge.models and has_worked):
            return Ruling([failure])
        if sum(not one.count for one in suspects) + 1 >= c.FAILURES_IN_A_ROW:
            return Ruling([failure], "jump")
        return self._recheck([*suspects, failure], request.point)

    def _is_step(self, first: Observation, second: Observation) -> bool:
        """Tell whether two readings at a point agree, and are far from the forecast."""
        cost = self._knowledge.cost
        height = abs(second.cost - cost.smooth(second.point[None])[0])
        change = abs(second.cost - first.cost)
        if cost.frame.is_drifting:
            return height > 10 * max(change, 3 * cost.sigma)
        return change < max(0.1 * height, 4 * cost.sigma)

    def _recheck(self, suspects: list[Observation], point: Array) -> Ruling:
        self._suspects = suspects
        return Ruling(recheck=Request(point, "recheck"))

    def _fits(self, observation: Observation, request: Request) -> bool:
        knowledge = self._knowledge
        data = knowledge.records.data
        if data.size < 3 or (request.purpose == "start" and knowledge.is_drifting):
            return True
        if len(penalties := data.costs[knowledge.records.penalties()]):
            is_penalty = 2 * observation.cost > penalties.min() + knowledge.usable.costs.max()
            if is_penalty and lengths(request.point - knowledge.centre) > SAME_POINT:
                return True
        # In a scan, a false alarm costs little, and a missed peak much.
        is_scan = not knowledge.has_slope and request.purpose in ("scan", "recheck")
        return knowledge.surprise(observation) < c.OUTLIER_SIGMAS * (c.SCAN_SHARE if is_scan else 1)
