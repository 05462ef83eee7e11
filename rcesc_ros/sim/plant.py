"""What a simulated plant must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from rcesc_ros.core.constraints import complete_constraints
from rcesc_ros.core.readings import Reading
from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.core.signal_settings import TOLD_TO_PLANT, is_told_to_plant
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
    #: Whether it takes a cost. Else it has a formula for that.
    cost: bool = True
    #: The topic of each named signal, and the names of those that are conditions.
    named: Mapping[str, str] = field(default_factory=dict)
    conditions: tuple[str, ...] = ()

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Expectation:
        """Read it off a controller's settings, which may be incomplete and as typed."""
        given = {name: value for name, value in settings.items() if is_told_to_plant(name)}
        values: dict[str, Any] = dict.fromkeys(TOLD_TO_PLANT) | read_values(given, PARAMETERS)
        topics = {n.split(".")[1]: topic for n, topic in values.items() if n.endswith(".topic")}
        conditions = values["context.names"] or ()
        return cls(
            0 if values["constraint.formula"] else complete_constraints(values),
            values["cost.on_invalid"] == "avoid",
            not values["cost.formula"],
            topics,
            (conditions,) if isinstance(conditions, str) else conditions,
        )


class Plant(ABC):
    """An ideal plant. `Simulator` adds noise, play, lag and dead time."""

    #: The control before a controller is heard, if known. Its length is the number of inputs.
    rest: tuple[float, ...] | None = None
    labels = Labels()
    #: The keys of `named`, if they are known beforehand.
    NAMES: ClassVar[tuple[str, ...]] = ()

    def hold(self, control: list[float], start: float, end: float) -> None:  # noqa: B027 (optional)
        """Let the dynamics, if there are any, run under `control` between two times in s."""

    @abstractmethod
    def cost(self, control: list[float], time: float) -> list[float]:
        """Return the cost components now, or NaN where the shot fails."""

    def signals(self, control: list[float], time: float) -> list[float]:
        """Return the other measured signals, which the controller may have limits on."""
        return []

    def named(self, control: list[float], time: float) -> Mapping[str, Any]:
        """Return its named signals, as a user's function would in a dict."""
        return {}

    def coming(self, time: float) -> Mapping[str, float]:
        """Return the conditions that the next sample will meet, if they are known already."""
        return {}

    def noise_scale(self, name: str) -> float:
        """Return the multiple of `plant.noise` that a named signal gets. Conditions get none."""
        return 1.0

    def read(
        self, control: list[float], time: float, expected: Expectation
    ) -> tuple[Reading, Mapping[str, Any]]:
        """Return the cost and the limited signals, and the named signals."""
        named = self.named(control, time) if expected.named else {}
        return Reading(self.cost(control, time), self.signals(control, time)), named

    def state(self, control: list[float]) -> list[float]:
        """Return the state. A static map has none but its actuators' positions."""
        return control

    def optimum(self, time: float) -> tuple[float, ...] | None:
        """Return the best control, where there is exactly one."""
        return None
