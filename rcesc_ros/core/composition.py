"""`cost.formula` as a search sees it: a function of a fixed list of measured terms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rcesc_ros.core.formulas import Formulas
from rcesc_ros.core.signals import Array, SignalError
from rcesc_ros.core.terms import compute
from rcesc_ros.formula import Formula, Name


class FormulaComposition:
    """The first sample with terms fixes the list, as only that shows how long the arrays are."""

    def __init__(self, formulas: Formulas) -> None:
        assert formulas.cost is not None
        self._formulas, self._cost = formulas, formulas.cost
        #: The cost's target, and its scale with the sign of the search.
        self.units = 0.0, 1.0
        self.size = 0
        #: Where each measured part of the formula is in the list.
        self._places: dict[Formula, slice] = {}
        self._are_inside: dict[Formula, bool] = {}

    def __call__(self, terms: Any, controls: Any) -> Any:
        terms, controls = np.asarray(terms, dtype=float), np.asarray(controls, dtype=float)
        inputs = self._formulas.inputs

        def known(part: Formula, _: bool) -> Array | None:
            if isinstance(part, Name) and part.name in inputs:
                return controls[..., inputs.index(part.name), None]
            return terms[..., self._places[part]] if part in self._places else None

        with np.errstate(all="ignore"):
            cost = (compute(self._cost, known)[..., 0] - self.units[0]) / self.units[1]
        return cost + np.zeros(np.broadcast_shapes(terms.shape[:-1], controls.shape[:-1]))

    def as_list(self, terms: Mapping[str, float], control: list[float]) -> list[float]:
        """Return the values of the terms, or none if they are not those of the first sample."""
        stored, values = self._formulas.known(terms, control), list[float]()
        try:
            if not self._places:
                self._lay_out(terms, control)
            for part, place in self._places.items():
                with np.errstate(all="ignore"):
                    values += compute(part, stored, self._are_inside[part]).tolist()
                if len(values) != place.stop:
                    return []
        except SignalError:
            return []
        return values if math.isfinite(sum(values)) else []

    def _lay_out(self, terms: Mapping[str, float], control: list[float]) -> None:
        stored, sizes = self._formulas.known(terms, control), dict[Formula, int]()

        def note(part: Formula, is_inside: bool) -> Array | None:
            value = stored(part, is_inside)
            is_input = isinstance(part, Name) and part.name in self._formulas.inputs
            if value is not None and not is_input:
                sizes[part], self._are_inside[part] = len(value), is_inside
            return value

        with np.errstate(all="ignore"):
            compute(self._cost, note)
        for part, size in sizes.items():
            self._places[part], self.size = slice(self.size, self.size + size), self.size + size
