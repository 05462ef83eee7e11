"""A model of inputs and conditions, seen as one of the inputs alone, as the planner takes it."""

from __future__ import annotations

from typing import Any

import numpy as np

from rcesc_ros.search.arrays import Array, lengths
from rcesc_ros.search.classifier import Classifier
from rcesc_ros.search.conditions.scale import joined
from rcesc_ros.search.data import SAME_POINT
from rcesc_ros.search.model import Belief, Model


class PinnedModel:
    """Has the members of a `Model`. `pin` is the conditions' place in the model."""

    def __init__(self, model: Model, pin: Array, reach: float = 0.0) -> None:
        """Its readings are those at `pin`. With a `reach`, nearby ones are carried there too."""
        self._model, self._pin, size = model, pin, len(model.to_places) - len(pin)
        self._inputs = slice(size)
        metric = model.metric[:size]
        squares, self.axes = np.linalg.eigh(metric @ metric.T)
        self.log_stretch = np.log(np.maximum(squares, 1e-30)) / 2
        self.metric = self.axes * np.exp(self.log_stretch - self.log_stretch.mean())
        data, column = model.frame.data, model.frame.column
        distances = lengths(data.points[:, size:] - pin)
        here = data.only(distances < SAME_POINT + (distances.min() + reach if reach else 0))
        points, values = here.points[:, :size], here.values.copy()
        if reach:
            values[:, column] += self.smooth(points) - model.smooth(here.points)
        self.frame = model.frame._replace(data=here._replace(points=points, values=values))
        self.values = values[:, column]

    def __getattr__(self, name: str) -> Any:
        """The noise, the warp and the like are the same under all conditions."""
        if name.startswith("_"):
            raise AttributeError(name)  # as while it is being copied
        return getattr(self._model, name)

    @property
    def fitted(self) -> Array:
        return self.smooth(self.frame.data.points)

    def smooth(self, points: Array) -> Array:
        return self._model.smooth(joined(points, self._pin))

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self._model.predict(joined(points, self._pin))

    def lead(self, points: Array) -> tuple[Array, Array]:
        return self._model.lead(joined(points, self._pin))

    def belief(self, points: Array, pending: Array | None = None) -> Belief:
        awaited = None if pending is None else joined(pending, self._pin)
        return self._model.belief(joined(points, self._pin), awaited)

    def curvature(self, point: Array) -> tuple[Array, Array, Array]:
        gradient, hessian, doubt = self._model.curvature(joined(point, self._pin))
        own = self._inputs
        return gradient[own], hessian[own, own], doubt[own, own]


class PinnedEdge:
    """Has the members of a `Classifier`."""

    def __init__(self, edge: Classifier, pin: Array) -> None:
        self._edge, self._pin = edge, pin

    def excess(self, points: Array, caution: float) -> Array:
        return self._edge.excess(joined(points, self._pin), caution)
