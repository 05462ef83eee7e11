"""The controller that users hold: it checks their arguments, and speaks numpy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcesc_ros.core.costs import read_cost
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper


class Controller:
    """Seeks the control with the best cost. Make one with `create_controller`.

    Controls are arrays of shape (inputs,), in the plant's own units.
    """

    def __init__(self, settings: Settings) -> None:
        self._stepper = Stepper(settings)
        self._cost_size = settings["cost.size"]

    def step(self, cost: ArrayLike) -> NDArray[np.float64]:
        """Take the cost measured under the last control, and return the next control.

        `cost` is a number, or `cost.size` numbers. One that is not finite, or of the wrong
        length, raises ValueError and changes nothing. One that is absurdly large is ignored.
        """
        return np.array(self._stepper.advance(read_cost(cost, self._cost_size)))

    def reset(self, start: ArrayLike | None = None) -> None:
        """Forget all that was learnt, and begin again at `start` or at `control.initial`."""
        if start is None:
            self._stepper.reset()
            return
        point = np.atleast_1d(np.asarray(start, dtype=float))
        if point.shape != (self.settings.inputs,) or not np.isfinite(point).all():
            raise ValueError(f"the start must be {self.settings.inputs} finite numbers")
        self._stepper.reset(point.tolist())

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change bounds or tunings while running, or raise ValueError and change nothing."""
        self._stepper.update(changes)

    @property
    def control(self) -> NDArray[np.float64]:
        """The control to apply now."""
        return np.array(self._stepper.control)

    @property
    def estimate(self) -> NDArray[np.float64]:
        """The estimate of the best control: the control without its dither."""
        return np.array(self._stepper.estimate)

    @property
    def dither(self) -> NDArray[np.float64]:
        """The probing part of the control."""
        return np.array(self._stepper.dither)

    @property
    def gradient(self) -> NDArray[np.float64]:
        """The estimated slope of the summed cost, in `cost.scale` per unit of each input."""
        return np.array(self._stepper.gradient)

    @property
    def coefficients(self) -> NDArray[np.float64]:
        """The method's adapted coefficients (theta); empty if it has none."""
        return np.array(self._stepper.coefficients)

    @property
    def state(self) -> str:
        """One of "seeking", "holding", "no_slope" and "diverged"."""
        return self._stepper.state

    @property
    def settings(self) -> Settings:
        """The settings in force, by dotted name, defaults included. Read-only."""
        return self._stepper.settings


def create_controller(settings: Mapping[str, Any] | None = None) -> Controller:
    """Make a controller from ROS parameter names, dotted or nested, and their values.

    A bad setting raises ValueError with one line that names it.

    >>> controller = create_controller({"method": "rcesc", "control.initial": [0.0, 0.0]})
    >>> controller.step(5.0).shape
    (2,)
    """
    return Controller(Settings({} if settings is None else settings))
