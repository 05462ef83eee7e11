"""`auto.warm_start`: the readings in an earlier run, and whether they still hold."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.method import Sample
from rcesc_ros.search.data import Observation
from rcesc_ros.search.space import Space


def last_readings(history: Sequence[Sample], space: Space, signals: int) -> list[Observation]:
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
        readings.append(Observation.of(point, values, len(readings) - len(stays)))
    return readings
