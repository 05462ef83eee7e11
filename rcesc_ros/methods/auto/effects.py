"""Which inputs the readings show to matter, whatever the model's prior expects of them."""

from __future__ import annotations

import numpy as np

from rcesc_ros.search import constants as c
from rcesc_ros.search.arrays import Mask
from rcesc_ros.search.fitting import fit
from rcesc_ros.search.knowledge import Knowledge
from rcesc_ros.search.model import Model

#: An effect is seen if ignoring the input lowers the logarithm of the evidence by this much.
_SEEN = 2.0
#: With more inputs a fit takes too long, and the hyperparameters stay as they are.
_MOST_REFITTED = 10


def has_effect(knowledge: Knowledge) -> Mask:
    """The model's own readings may lie too close together to show it, so all others count too."""
    is_seen = _is_missed(knowledge.cost, knowledge, ~knowledge.idle)
    data, capacity = knowledge.usable, knowledge.records.capacity
    doubtful = ~is_seen & ~knowledge.idle
    if doubtful.any() and not knowledge.is_drifting and knowledge.space.size <= _MOST_REFITTED:
        rows = np.unique(np.geomspace(1, data.size, 2 * capacity).round().astype(int)) - 1
        rows = rows if data.size > capacity else np.arange(data.size)
        wide = fit(data.only(rows), 0, knowledge.centre, None, rounds=4 * c.FIT_ROUNDS)
        is_seen |= _is_missed(wide, knowledge, doubtful)
    return is_seen


def _is_missed(model: Model, knowledge: Knowledge, candidates: Mask) -> Mask:
    """Tell which of the `candidates` the model's readings are clearly worse explained without."""
    data, centre = model.frame.data, knowledge.centre
    rounds = c.FIT_ROUNDS * (len(centre) <= _MOST_REFITTED)

    def evidence(ignored: Mask) -> float:
        points = np.where(ignored | knowledge.idle, centre, data.points)
        return fit(
            data._replace(points=points), 0, centre, model, known_noise=knowledge.noises[0],
            sensor_step=knowledge.records.sensor_step, is_drifting=model.frame.is_drifting,
            rounds=rounds,
        ).evidence  # fmt: skip

    least = evidence(knowledge.idle) - _SEEN
    masks = np.eye(len(centre), dtype=bool)
    return np.array([tried and evidence(mask) < least for mask, tried in zip(masks, candidates)])
