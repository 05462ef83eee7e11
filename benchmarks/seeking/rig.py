"""A rig that entrants are tried on, and the record of one run on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class Truth(NamedTuple):
    """What a position brings, without noise. Where the shot fails, the cost is NaN."""

    cost: float
    #: The share of what was to be gained that is still missing: 0 at the optimum.
    gap: float
    #: The signals that have limits.
    signals: Sequence[float] = ()


@dataclass(frozen=True)
class Rig:
    low: Array
    high: Array
    start: Array
    #: Takes the position of the inputs, and the number of the sample.
    truth: Callable[[Array, int], Truth]
    samples: int
    #: Standard deviations, in the units of the cost and of each signal.
    noise: float
    signal_noise: Sequence[float] = ()
    maximize: bool = False
    #: What a user would tell the controller, besides the bounds, the start and the sense.
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: Takes the position, the last control and the new one, and returns the new position.
    actuator: Callable[[Array, Array, Array], Array] | None = None
    has_feedback: bool = False
    #: For a slow plant, whose `truth` is where it would settle. Takes its state, at first None,
    #: the position and the settled cost. Returns the next state and the cost of the moment.
    dynamics: Callable[[Any, Array, float], tuple[Any, float]] | None = None
    #: The signed errors at a position, where the cost is a sum of their powers.
    errors: Callable[[Array], Array] | None = None

    def excess(self, signals: ArrayLike) -> Array:
        """Return how far each signal is beyond its limits, in its noise; negative if allowed."""
        low = np.asarray(self.settings.get("constraint.min", -math.inf))
        high = np.asarray(self.settings.get("constraint.max", math.inf))
        return np.maximum(low - signals, signals - high) / self.signal_noise


def steady_rig(
    cost: Callable[[Array], float],
    best: float,
    bounds: tuple[ArrayLike, ArrayLike],
    start: ArrayLike,
    samples: int,
    noise: float,
    signals: Callable[[Array], Sequence[float]] = lambda _: (),
    **more: Any,
) -> Rig:
    """Return a rig that never changes. Its gap is 1 at the start, and `noise` is a share of it."""
    start = np.array(start, dtype=float)
    low, high = (np.broadcast_to(bound, start.shape).astype(float) for bound in bounds)
    first_gap = cost(start) - best

    def truth(position: Array, _: int) -> Truth:
        value = cost(position)
        return Truth(value, (value - best) / first_gap, signals(position))

    return Rig(low, high, start, truth, samples, noise * abs(first_gap), **more)


class Run:
    """Takes a rig through its samples, and keeps one entry for each in every list."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self.rig, self.seed = rig, seed
        self.controls: list[Array] = []
        self.positions: list[Array] = []
        self.readings: list[float] = []
        self.gaps: list[float] = []
        self.signals: list[Sequence[float]] = []
        #: What the controller said after each reading. Empty for a general optimiser.
        self.states: list[str] = []
        self.warnings: list[str] = []
        #: The control that the entrant names as the best, at the end.
        self.answer = rig.start
        self._random = np.random.default_rng([seed, 1])
        self._plant_state: Any = None

    @property
    def is_over(self) -> bool:
        return len(self.controls) >= self.rig.samples

    @property
    def at_answer(self) -> Truth:
        """The truth at the answer. It ignores any flaw of the actuator."""
        return self.rig.truth(self.answer, self.rig.samples - 1)

    def apply(self, control: ArrayLike) -> tuple[float, Array]:
        """Hold `control` for one sample. Return the measured cost and the measured signals."""
        rig = self.rig
        position = control = np.array(control, dtype=float)
        if rig.actuator and self.controls:
            position = rig.actuator(self.positions[-1], self.controls[-1], control)
        truth = rig.truth(position, len(self.controls))
        cost = truth.cost
        if rig.dynamics:
            self._plant_state, cost = rig.dynamics(self._plant_state, position, cost)
        errors = self._random.standard_normal(1 + len(truth.signals))
        self.controls.append(control)
        self.positions.append(position)
        self.gaps.append(truth.gap)
        self.signals.append(truth.signals)
        self.readings.append(float(cost + rig.noise * errors[0]))
        return self.readings[-1], truth.signals + errors[1:] * rig.signal_noise
