"""What the loop needs of a rig."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from rcesc_ros.core.loop.cadence import Cadence, LongTrials, Shots, Stream
from rcesc_ros.core.loop.position import Position
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.trial_settings import check_results, has_trials
from rcesc_ros.parameters import SettingError


class Rig(ABC):
    """How to set, to read and to fire a shot. It knows nothing of the search, and never waits.

    It reports to `loop`, on the loop's thread: `connect` when it can be set, `receive` or `reject`
    for each value of one of `loop.readings.sources`, and then `poll`.
    """

    #: With `ConfirmedPosition`, each `send` is answered by `loop.accept` or `loop.refuse`.
    POSITION: type[Position] = Position
    #: The cadence under `trigger: message`. With `Trials`, only `fire` starts a shot.
    SHOTS: type[Shots] = Shots
    #: Whether it can do what the settings `trial.*` ask for.
    RUNS_TRIALS = False

    #: The loop that drives it, once `open` is called.
    loop: Any
    #: Where the control goes, for messages.
    target = "the rig"

    def __init__(self, settings: Settings) -> None:
        self.cadence: type[Cadence] = self.SHOTS if settings["trigger"] == "message" else Stream
        if has_trials(settings):
            if not self.RUNS_TRIALS:
                problem = "needs the node rcesc_controller, with the robot's topics or parameters"
                raise SettingError("trial", problem)
            check_results(settings, settings.formulas.names)
            self.cadence = LongTrials

    def open(self, loop: Any) -> None:
        self.loop = loop

    @abstractmethod
    def send(self, control: list[float]) -> None:
        """Set the inputs."""

    def repeat(self, control: list[float]) -> None:  # noqa: B027 (optional)
        """Say the held control again, to a driver that would time out."""

    def fire(self, control: list[float]) -> None:
        """Ask for one reading at the held control."""
        self.send(control)

    def cancel(self) -> None:  # noqa: B027 (optional)
        """Give up what `fire` began. Only trials ask for that."""

    def flush(self) -> None:  # noqa: B027 (optional)
        """Give the loop the readings that are waiting for it, as stale ones."""

    def catch_up(self) -> None:  # noqa: B027 (optional)
        """Tell the loop what it must know before it acts: waiting readings, a lost connection."""

    def poll(self) -> None:  # noqa: B027 (optional)
        """Look after connections and deadlines. Raise ValueError if the settings cannot work."""

    def retune(self, settings: Settings) -> None:  # noqa: B027 (optional)
        """Take up live changes, or raise ValueError and change nothing."""

    def deliver(self, control: list[float], name: str, is_sent: bool) -> tuple[bool, str]:
        """See to it that a last control arrives. Return whether it may have, and what is known.

        This alone may wait. `name` is what to call the control.
        """
        if not is_sent:
            self.send(control)
        return True, f"sent {name} {control}"

    def close(self) -> None:  # noqa: B027 (optional)
        """Let go of the rig, and leave its inputs as they are."""

    @property
    def problems(self) -> dict[str, str]:
        """What is wrong that the loop cannot see, by subject."""
        return {}

    @property
    def absent_target(self) -> str:
        """The part of `target` that is waited for."""
        return self.target

    @property
    def lacking(self) -> list[str]:
        """Which servers and publishers of a trial are not there."""
        return []

    def origin_of(self, source: Source) -> str:
        """Say where a source's values come from, as in "on /cost"."""
        return f"from {self.target}"

    def as_parameters(self, control: list[float]) -> dict[str, dict[str, Any]]:
        """Return `control` as the parameters of each node, if the inputs are parameters."""
        return {}
