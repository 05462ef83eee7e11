"""`auto.warm_start`: the readings in an earlier run, and whether they still hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.knowledge import Knowledge
from rcesc_ros.methods.auto.model import NOISE, ROUGH
from rcesc_ros.methods.auto.planner import Plan, Planner
from rcesc_ros.methods.auto.readings import Reading
from rcesc_ros.methods.auto.space import Space
from rcesc_ros.methods.method import Sample


def last_readings(history: Sequence[Sample], space: Space, signals: int) -> list[Reading]:
    """Return the stays of the last search, failed shots too. Before that, the rig was another."""
    usable = (one for one in history if not one.cost or len(one.signals) == signals)
    stays = [list(stay) for _, stay in groupby(usable, key=lambda sample: sample.sent)]
    holds = [index for index, stay in enumerate(stays[:-1]) if len(stay) >= c.HOLD_IN_A_LOG]
    if len(holds) > len(stays) // 2:
        holds = []  # The plant was slow, and every stay was long.
    readings = []
    for stay in stays[holds[-1] + 1 if holds else 0 :]:
        point = space.points(stay[-1].position)
        # The first samples of a stay may not have settled.
        rows = [[sum(one.cost), *one.signals] for one in stay if one.cost]
        values = np.array(rows[-max(len(rows) // 4, 1) :]).reshape(-1, 1 + signals)
        mean = values.sum(axis=0) / max(len(values), 1)
        readings.append(Reading(point, mean, ((values - mean) ** 2).sum(axis=0), len(values), 0.0))
    return readings


def optimum_at_centre(knowledge: Knowledge) -> Plan | None:
    """Return the plan at the centre, if the readings show an allowed optimum there."""
    space, centre = knowledge.space, knowledge.centre
    if knowledge.readings.size < 2 * space.size + 6 or not knowledge.allows(centre):
        return None
    if knowledge.cost.relief < c.CLEAR * knowledge.sigma:
        return None
    plan = Planner(knowledge, c.FIRST_RADIUS, space.step_box(centre)).plan(c.CAREFUL_STEP)
    hope = plan.gain + plan.doubt + plan.blocked_gain
    return plan if hope < c.TRUST * knowledge.sigma + _negligible(knowledge) else None


def is_unchanged(knowledge: Knowledge, reading: Reading) -> bool:
    """Tell whether `reading` is what the earlier run would have read."""
    if not reading.samples:
        return False
    for model, value in zip(knowledge.models, reading.values):
        forecast = model.forecast(reading.point[None])
        variance = forecast.variance[0] + model.size_of(NOISE) ** 2 / reading.samples
        margin = c.CONFIRMED * math.sqrt(variance + model.size_of(ROUGH) ** 2)
        if abs(value - forecast.mean[0]) > margin + (model is knowledge.cost) * _negligible(
            knowledge
        ):
            return False
    return True


def _negligible(knowledge: Knowledge) -> float:
    return 0.1 * c.NEGLIGIBLE * knowledge.cost.relief
