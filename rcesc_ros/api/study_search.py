"""The search of a study, rebuilt from its shots and told of further ones in the rig's units."""

from __future__ import annotations

from collections.abc import Sequence

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import EarlierSample, Stepper
from rcesc_ros.files.log_entries import since_the_last_change, usable
from rcesc_ros.files.log_format import Entry
from rcesc_ros.methods.auto.ask_tell import AskTell
from rcesc_ros.methods.auto.conditional_ask_tell import ConditionalAskTell
from rcesc_ros.methods.auto.sections import findings_of
from rcesc_ros.methods.findings import Findings


class StudySearch:
    def __init__(self, settings: Settings, entries: list[Entry]) -> None:
        self._settings, self._units = settings, Stepper(settings)
        shots = usable(since_the_last_change(entries), settings)
        #: What was left out of the shots that it was given last, or ''.
        self.remark = shots.remark
        self._shots = shots.samples
        samples = list(filter(None, map(self._units.as_sample, shots.samples)))
        kind = ConditionalAskTell if settings.formulas.context else AskTell
        self._search = kind(self._units.method_settings, list(settings["control.initial"]))
        if samples:
            self._search.recall(samples)

    @property
    def state(self) -> str:
        return self._search.state

    @property
    def has_reading(self) -> bool:
        return any(shot.cost for shot in self._shots)

    def ask(self, context: Sequence[float]) -> list[float]:
        return self._search.ask(context)

    def tell(self, entry: Entry) -> bool:
        """Return True if it shows that the rig has changed."""
        shots, shows_change = usable([entry], self._settings), False
        self.remark = shots.remark
        for sample in filter(None, map(self._units.as_sample, shots.samples)):
            shows_change = self._search.tell(sample)
        if shows_change:
            self._shots = []
        self._shots += shots.samples
        return shows_change

    def best(self) -> list[float]:
        return self._search.best()

    def answer(self, context: Sequence[float]) -> tuple[list[float], Findings | None]:
        """Return the best control, and what the model says of it."""
        search = self._search
        if isinstance(search, ConditionalAskTell):
            found = search.findings(best := search.best(context), context)
        else:
            best, optimiser = search.best(), search.optimiser
            found = findings_of(optimiser, optimiser.space.points(best))
        return best, found and found.in_units_of(self._settings)

    def readings_at(self, control: list[float], context: list[float]) -> list[EarlierSample]:
        here = (shot for shot in self._shots if shot.cost and shot.control == control)
        return [shot for shot in here if list(shot.context) == context]
