"""The controller that users hold: a method inside checks, bounds and a rate limit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.watchdog import Watchdog
from rcesc_ros.methods.catalogue import METHODS
from rcesc_ros.methods.method import Method
from rcesc_ros.parameters import SettingError

#: Larger costs are taken for a driver's error code, such as the largest float32 or float64.
LARGEST_COST = 1e37


def read_cost(cost: ArrayLike, size: int) -> list[float]:
    """Return `cost` as `size` finite floats, or raise ValueError."""
    if isinstance(cost, float):
        values = [float(cost)]
    elif isinstance(cost, list) and len(cost) == 1 and isinstance(cost[0], float):
        values = [float(cost[0])]
    else:
        array = np.asarray(cost)
        if array.dtype.kind not in "biuf":
            raise ValueError(f"the cost must be numeric, not {cost!r:.60}")
        values = array.astype(float).ravel().tolist()
    if len(values) != size:
        raise ValueError(f"the cost has {len(values)} values, but cost.size is {size}")
    for value in values:
        if not math.isfinite(value):
            raise ValueError(f"the cost is {value}, not a finite number")
    return values


class Controller:
    """Seeks the control with the best cost. Make one with `create_controller`.

    Controls are arrays of shape (inputs,), in the plant's own units.
    """

    _method: Method
    _watchdog: Watchdog | None
    _control: list[float]
    _diverged: bool

    def __init__(self, settings: Settings) -> None:
        self._ignored_costs = 0
        self._adopt(settings)
        self.reset()

    def step(self, cost: ArrayLike) -> NDArray[np.float64]:
        """Take the cost measured under the last control, and return the next control.

        `cost` is a number, or `cost.size` numbers. One that is not finite, or of the wrong
        length, raises ValueError and changes nothing. One that is absurdly large is ignored.
        """
        return np.array(self._advance(read_cost(cost, len(self._units))))

    def reset(self, start: ArrayLike | None = None) -> None:
        """Forget all that was learnt, and begin again at `start` or at `control.initial`."""
        if start is None:
            start = self._settings["control.initial"]
        point = np.atleast_1d(np.asarray(start, dtype=float))
        if point.shape != (self._settings.inputs,) or not np.isfinite(point).all():
            raise ValueError(f"the start must be {self._settings.inputs} finite numbers")
        self._control = self._refuge = self._limits.clip(point.tolist())
        self._method = METHODS[self._settings["method"]](self._settings, list(self._control))
        self._watchdog = None if self._method.GUARDS_ITSELF else Watchdog(self._control)
        self._diverged = False

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change bounds or tunings while running, or raise ValueError and change nothing."""
        settings = self._check_update(changes)
        self._adopt(settings)
        self._control = self._limits.clip(self._control)
        self._method.retune(settings)
        if self._watchdog is not None and {"cost.target", "cost.scale"} & set(changes):
            self._watchdog = Watchdog(self._control)

    @property
    def control(self) -> NDArray[np.float64]:
        """The control to apply now."""
        return np.array(self._control)

    @property
    def estimate(self) -> NDArray[np.float64]:
        """The estimate of the best control: the control without its dither."""
        estimate = self._control if self._diverged else self._method.estimate
        return np.array(self._limits.clip(estimate))

    @property
    def dither(self) -> NDArray[np.float64]:
        """The probing part of the control."""
        return self._unless_diverged(self._method.dither)

    @property
    def gradient(self) -> NDArray[np.float64]:
        """The estimated slope of the summed cost, in `cost.scale` per unit of each input."""
        gradient = self._unless_diverged(self._method.gradient)
        return 0.0 - gradient if self._settings["maximize"] else gradient

    @property
    def coefficients(self) -> NDArray[np.float64]:
        """The method's adapted coefficients (theta); empty if it has none."""
        return self._unless_diverged(self._method.coefficients)

    @property
    def state(self) -> str:
        """One of "seeking", "holding", "no_slope" and "diverged"."""
        return "diverged" if self._diverged else self._method.state

    @property
    def settings(self) -> Settings:
        """The settings in force, by dotted name, defaults included. Read-only."""
        return self._settings

    # The members below serve the package's own control loop, and are not public.

    def _advance(self, cost: list[float], share: float = 1.0) -> list[float]:
        excess = []
        for value, (target, scale) in zip(cost, self._units):
            scaled = (value - target) / scale
            if not (-LARGEST_COST < value < LARGEST_COST and -1e100 < scaled < 1e100):
                return self._ignore_cost()
            excess.append(scaled)
        watchdog = self._watchdog
        if watchdog is not None and not self._diverged:
            if watchdog.is_glitch(excess):
                return self._ignore_cost()
            at_bound = self._method.MAY_STICK and self._limits.touches_bound(self._control)
            if watchdog.has_diverged(sum(excess), self._control, at_bound):
                self._diverged, self._refuge = True, watchdog.best_control
        if not self._diverged:
            wanted = self._method.step(excess, self._control)
            if math.isfinite(sum(wanted)):
                self._control = self._limits.move(self._control, wanted, share)
                return self._control
            self._diverged = True
            self._refuge = watchdog.best_control if watchdog else self._control
        safe = self._settings["control.safe"]
        retreat = self._limits.move(self._control, self._refuge, share)
        self._control = list(safe) if safe else retreat
        return self._control

    def _check_update(self, changes: Mapping[str, Any]) -> Settings:
        settings = self._settings.changed(changes)
        limits = settings.limits
        for index, (was, inside) in enumerate(zip(self._control, limits.clip(self._control))):
            if abs(inside - was) > limits.stride[index]:
                raise SettingError(
                    "control.min" if inside > was else "control.max",
                    f"input {index} is at {was:g}, and control.max_rate forbids a jump to "
                    f"{inside:g}; move the bound in smaller steps",
                )
        return settings

    def _interrupt(self) -> None:
        self._method.interrupt()

    def _adopt(self, settings: Settings) -> None:
        self._settings = settings
        self._limits = settings.limits
        sign = -1.0 if settings["maximize"] else 1.0
        scales = [sign * scale for scale in settings["cost.scale"]]
        self._units = list(zip(settings["cost.target"], scales))

    def _ignore_cost(self) -> list[float]:
        self._ignored_costs += 1
        return self._control

    def _unless_diverged(self, values: Sequence[float]) -> NDArray[np.float64]:
        return np.zeros(len(values)) if self._diverged else np.array(values, dtype=float)


def create_controller(settings: Mapping[str, Any] | None = None) -> Controller:
    """Make a controller from ROS parameter names, dotted or nested, and their values.

    A bad setting raises ValueError with one line that names it.

    >>> controller = create_controller({"method": "rcesc", "control.initial": [0.0, 0.0]})
    >>> controller.step(5.0).shape
    (2,)
    """
    return Controller(Settings({} if settings is None else settings))
