"""What a simulated plant must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rcesc_ros.core.constraints import complete_constraints
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.parameters import read_values


class PlantError(RuntimeError):
    """The plant blew up or failed, and the run cannot go on. The message is one line."""


@dataclass(frozen=True)
class Labels:
    """Axis labels, with units."""

    control: str = "control"
    cost: str = "cost"


@dataclass(frozen=True)
class Expectation:
    """What the controller takes from a plant, as far as that is known."""

    #: The number of limited signals.
    signals: int = 0
    #: Whether any unusable cost is a failed shot. NaN always is one.
    failed_shots: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Expectation:
        """Read it off a controller's settings, which may be incomplete and as typed."""
        names = ("constraint.min", "constraint.max", "constraint.field", "constraint.names")
        given = {name: settings.get(name) for name in (*names, "cost.on_invalid")}
        values = dict.fromkeys(names) | read_values(given, PARAMETERS)
        return cls(complete_constraints(values), values.get("cost.on_invalid") == "avoid")


class Plant(ABC):
    """An ideal plant. `Simulator` adds noise, play, lag and dead time."""

    #: The control before a controller is heard, if known. Its length is the number of inputs.
    rest: tuple[float, ...] | None = None
    labels = Labels()

    def hold(self, control: list[float], start: float, end: float) -> None:  # noqa: B027 (optional)
        """Let the dynamics, if there are any, run under `control` between two times in s."""

    @abstractmethod
    def cost(self, control: list[float], time: float) -> list[float]:
        """Return the cost components now, or NaN where the shot fails."""

    def signals(self, control: list[float], time: float) -> list[float]:
        """Return the other measured signals, which the controller may have limits on."""
        return []

    def read(self, control: list[float], time: float, expected: Expectation) -> Reading:
        """Return the cost and the signals together."""
        return Reading(self.cost(control, time), self.signals(control, time))

    def state(self, control: list[float]) -> list[float]:
        """Return the state. A static map has none but its actuators' positions."""
        return control

    def optimum(self, time: float) -> tuple[float, ...] | None:
        """Return the best control, where there is exactly one."""
        return None
