"""`rcesc_auto` with `context.names`, as a `Method`. Each cost must answer its own control."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rcesc_ros.methods.auto.conditional_ask_tell import ConditionalAskTell
from rcesc_ros.methods.auto.problem import problem_of
from rcesc_ros.methods.findings import Findings
from rcesc_ros.methods.method import Forecast, Method, MethodSettings, Sample
from rcesc_ros.methods.one_thread import OneThread

_ALL_FAIL = "every shot fails; looking for a control that works"
_FORBIDDEN = "the control breaks a limit; seeking one that is allowed"


class ConditionalAuto(Method):
    """Learns the best control for each set of conditions. Some input must have room to move."""

    GUARDS_ITSELF = PLANS_AHEAD = True

    @staticmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        return []

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._settings, self._search = settings, ConditionalAskTell(settings, start)
        self._sent = self._wanted = self._estimate = start
        self._held_samples = self.changes = 0

    def step(self, sample: Sample) -> list[float]:
        settings, optimiser, self._sent = self._settings, self._search.optimiser, sample.sent
        self._held_samples = (self._held_samples + 1) * (self.state == "holding")
        if self._held_samples * settings["sample_time"] > settings["auto.probe_interval"]:
            optimiser.discard(optimiser.space.points(sample.position))
        self.changes += self._search.tell(sample)
        return self.foresee(())

    def foresee(self, context: Sequence[float]) -> list[float]:
        choice, optimiser = self._search.choose(context), self._search.optimiser
        self._wanted = optimiser.space.control(choice.point)
        self._estimate = optimiser.space.control(choice.target)
        self.state, self.warning = self._search.state, ""
        if self.state in ("holding", "blocked") and self._control() != self._wanted:
            self.state = "seeking"
        if choice.outlook and choice.outlook.is_forbidden:
            self.warning = _FORBIDDEN
        elif choice.purpose == "scan" and not optimiser.knowledge.models:
            self.warning = _ALL_FAIL
        return self._wanted

    def retune(self, settings: MethodSettings) -> None:
        old, self._settings = self._settings, settings
        gain = old["cost.scale"][0] / settings["cost.scale"][0]
        shifts = zip(old["cost.target"], settings["cost.target"], settings["cost.scale"])
        offset = sum((was - new) / scale for was, new, scale in shifts)
        with OneThread():
            self._search.optimiser.restate(
                problem_of(settings), gain, -offset if settings["maximize"] else offset
            )
        self._sent = settings.limits.clip(self._sent)
        self._search.forget_asks()
        self.foresee(())

    def recall(self, history: Sequence[Sample]) -> None:
        self._search.recall(history)

    def way_to_best(self) -> list[list[float]]:
        return [self._search.best()]

    def forecast(self) -> Forecast | None:
        return self._search.forecast()

    def findings(self, control: list[float]) -> Findings | None:
        return self._search.findings(control)

    @property
    def estimate(self) -> Sequence[float]:
        return self._estimate if self._control() == self._wanted else self._control()

    @property
    def dither(self) -> Sequence[float]:
        return [value - centre for value, centre in zip(self._control(), self.estimate)]

    @property
    def gradient(self) -> Sequence[float]:
        outlook = None if self.state == "holding" else self._search.choose().outlook
        if outlook is None:
            return [0.0] * len(self._wanted)
        cost, centre = outlook.cost, outlook.centre
        gradient = cost.curvature(centre)[0] / cost.warp.slope(cost.smooth(centre[np.newaxis]))
        return self._search.optimiser.space.per_unit(gradient, centre)

    def _control(self) -> list[float]:
        return self._settings.limits.move(self._sent, self._wanted)
