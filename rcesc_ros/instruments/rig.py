"""A bench of instruments as a rig, in the loop's own process."""

from __future__ import annotations

import contextlib
import queue
from collections.abc import Callable, Sequence
from typing import Any

from rcesc_ros.core.loop import Loop, Observer, Rig
from rcesc_ros.core.loop.cadence import Trials
from rcesc_ros.core.loop.readings import Source
from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.conversation import InstrumentError
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.settings import DriverSettings


class InstrumentRig(Rig, Observer):
    """The driver's threads call `wake` for each reading. Call `catch_up` then."""

    SHOTS = Trials
    target = "the instruments"
    loop: Loop

    def __init__(
        self, settings: DriverSettings, wake: Callable[[], object], tell: Callable[[str], object]
    ) -> None:
        super().__init__(settings.controller)
        self.driver = Driver(settings, settings.resource_manager())
        self.driver.listeners.append(self._on_values)
        self._settings, self._wake, self._tell = settings, wake, tell
        self._askers: dict[str, Sequence[Any]] = {
            "cost": settings.costs,
            "feedback": settings.inputs,
        }
        self._askers["constraint"] = settings.signals
        self._askers |= {f"signals.{name}": [source] for name, source in settings.named.items()}
        self._is_rounded = any(each.command.rounds for each in settings.inputs)
        self._waiting: queue.SimpleQueue[tuple[str, list[float]]] = queue.SimpleQueue()

    def open(self, loop: Loop) -> None:
        super().open(loop)
        self._sources = {source.kind: source for source in loop.readings.sources}
        self._sources.pop("signal", None)
        self._sources |= {f"signals.{n}": s for n, s in loop.readings.named.sources.items()}
        loop.observers.append(self)
        loop.position.connect(True)

    def changed(self, is_new_state: bool) -> None:
        self.driver.take_state(self.loop.state)

    def send(self, control: list[float]) -> None:
        self.driver.take_control(control, is_shot=False)
        if self._is_rounded:
            # Without a read-back, the search learns from this. The driver reports a failure.
            with contextlib.suppress(ValueError):
                self.loop.position.in_force = self._settings.as_written(control)
        # A reading may have come since the loop's own flush. None of the old control can now.
        self.flush()

    def repeat(self, control: list[float]) -> None:
        self.driver.take_control(control, is_shot=False)

    def fire(self, control: list[float]) -> None:
        self.driver.take_control(control, is_shot=False)
        self.driver.fire()

    def cancel(self) -> None:
        self.driver.cancel()
        self.flush()

    def flush(self) -> None:
        self._pass_on(is_stale=True)

    def catch_up(self) -> None:
        self._pass_on(is_stale=False)

    def poll(self) -> None:
        if self.driver.crash:
            raise self.driver.crash
        self.driver.take_state(self.loop.state)
        self.driver.start()
        for news in self.driver.news():
            self._tell(news)
        self.catch_up()

    def retune(self, settings: Settings) -> None:
        self.driver.retune(settings)

    def deliver(self, control: list[float], name: str, is_sent: bool) -> tuple[bool, str]:
        try:
            self.send(control)
            self.driver.close(control)
        except InstrumentError as error:
            return False, f"{name} is not confirmed: {error}"
        return True, f"set {name} {control}"

    def close(self) -> None:
        self.driver.close(None)

    @property
    def problems(self) -> dict[str, str]:
        return {text.partition(": ")[0]: text for text in self.driver.problems.values() if text}

    def origin_of(self, source: Source) -> str:
        kinds = [kind for kind, each in self._sources.items() if each is source] or [
            f"signals.{name}" for name in self._settings.controller.formulas.cost_names
        ]
        names = dict.fromkeys(i.name for kind in kinds for i, *_ in self._askers[kind])
        return f"from {', '.join(names)}"

    def _on_values(self, kind: str, values: list[float]) -> None:
        self._waiting.put((kind, values))
        self._wake()

    def _pass_on(self, is_stale: bool) -> None:
        while not self._waiting.empty():
            kind, values = self._waiting.get()
            self.loop.receive(self._sources[kind], values, is_stale)
