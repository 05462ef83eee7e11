"""What a simulated plant must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass


class PlantError(RuntimeError):
    """The plant blew up or failed, and the run cannot go on. The message is one line."""


@dataclass(frozen=True)
class Labels:
    """Axis labels, with units."""

    control: str = "control (rig's units)"
    cost: str = "cost (rig's units)"


class Plant(ABC):
    """An ideal plant. `Rig` adds noise, lag and dead time."""

    #: The control before a controller is heard, if known. Its length is the number of inputs.
    rest: tuple[float, ...] | None = None
    labels = Labels()

    def hold(self, control: list[float], start: float, end: float) -> None:  # noqa: B027 (optional)
        """Let the dynamics, if there are any, run under `control` between two times in s."""

    @abstractmethod
    def cost(self, control: list[float], time: float) -> list[float]:
        """Return the cost components now."""

    def state(self, control: list[float]) -> list[float]:
        """Return the state. A static map has none but its actuators' positions."""
        return control

    def optimum(self, time: float) -> tuple[float, ...] | None:
        """Return the best control, where there is exactly one."""
        return None
