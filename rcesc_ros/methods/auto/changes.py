"""Which of the model's ways of changing with time the readings call for."""

from __future__ import annotations

from collections.abc import Callable

from rcesc_ros.methods.auto import constants as c
from rcesc_ros.methods.auto.model import CHANGING, NOISE, ROUGH, Model
from rcesc_ros.methods.auto.space import Array


def with_changes_tried(model: Model, fit: Callable[[Array], Model], turn: int, lags: bool) -> Model:
    """Switch one changing part on or off, each in its turn, if the evidence is then higher."""
    if turn % c.CHANGE_TEST_PERIOD:
        return model
    part, guess = CHANGING[turn // c.CHANGE_TEST_PERIOD % len(CHANGING)], model.variances
    has_part = bool(guess[part])
    guess[part] = 0 if has_part else guess[NOISE] + guess[ROUGH] + (0.03 * model.scale) ** 2
    other = fit(guess)
    # What is left of a lag looks like a change.
    needed = (-c.STEADY_EVIDENCE if has_part else c.CHANGE_EVIDENCE) * (1 + lags)
    if other.evidence - model.evidence < needed - c.CHANGE_EVIDENCE:
        return model
    model, other = fit(model.variances), fit(other.variances)
    return model if other.evidence - model.evidence < needed else other
