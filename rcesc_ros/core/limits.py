"""Bounds and rate limit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any


class Limits:
    """What the actuators allow: `low`, `high` and the largest change per step, `stride`."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.low: tuple[float, ...] = settings["control.min"]
        self.high: tuple[float, ...] = settings["control.max"]
        self.stride = tuple(rate * settings["sample_time"] for rate in settings["control.max_rate"])

    def clip(self, control: Iterable[float]) -> list[float]:
        """Return the nearest control within the bounds."""
        return [
            min(max(value, low), high) for value, low, high in zip(control, self.low, self.high)
        ]

    def move(
        self, previous: Iterable[float], wanted: Iterable[float], share: float = 1.0
    ) -> list[float]:
        """Return the control nearest to `wanted` that may follow `previous`.

        `share` is the part of a sample time that has passed since `previous`.
        """
        strides = self.stride
        if share < 1:
            strides = tuple(s * share if s < math.inf else s for s in strides)
        control = []
        for was, value, low, high, stride in zip(previous, wanted, self.low, self.high, strides):
            if value > was + stride:
                value = was + stride
            elif value < was - stride:
                value = was - stride
            control.append(low if value < low else high if value > high else value)
        return control

    def touches_bound(self, control: Iterable[float]) -> bool:
        """Tell whether any input that has room to move is at a bound."""
        for value, low, high in zip(control, self.low, self.high):
            if not low < value < high and low < high:
                return True
        return False
