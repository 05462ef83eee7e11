"""Controller structures: which past signals the control is regressed on."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


class GeneralStructure:
    """The features u_{k-1} ... u_{k-window}, then z_{k-1} ... z_{k-window}."""

    def __init__(self, inputs: int, costs: int, window: int) -> None:
        self.size = window * (inputs + costs)
        self._controls = [0.0] * (window * inputs)
        self._performances = [0.0] * (window * costs)

    def advance(
        self,
        control: list[float],
        performance: list[float],
        cut_off: list[float] | None,
        coefficients: NDArray[np.float64],
    ) -> NDArray[np.float64]:
        """Take u_{k-1} and z_{k-1}, and return the features of step k.

        The controls are the applied ones, so nothing here can wind up.
        """
        self._controls = control + self._controls[: -len(control)]
        self._performances = performance + self._performances[: -len(performance)]
        return np.array(self._controls + self._performances)


class PidStructure:
    """Any of the features z_{k-1}, its running sum and its last difference, in that order."""

    def __init__(self, terms: str, costs: int) -> None:
        self._terms = [term for term in "pid" if term in terms]
        self.size = len(self._terms) * costs
        self._integral = [0.0] * costs
        self._previous = [0.0] * costs

    def advance(
        self,
        control: list[float],
        performance: list[float],
        cut_off: list[float] | None,
        coefficients: NDArray[np.float64],
    ) -> NDArray[np.float64]:
        """Take u_{k-1} and z_{k-1}, and return the features of step k.

        `cut_off` is what the limits took from u_{k-1}, if anything. A sum stands still while
        it would push further into them.
        """
        if "i" in self._terms:
            first_row = self._terms.index("i") * len(performance)
            for j, value in enumerate(performance):
                if cut_off is None or value * coefficients[first_row + j].dot(cut_off) <= 0:
                    self._integral[j] += value
        difference = [now - before for now, before in zip(performance, self._previous)]
        self._previous = performance
        signals = {"p": performance, "i": self._integral, "d": difference}
        return np.array([value for term in self._terms for value in signals[term]])
