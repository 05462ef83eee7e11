"""The vanishing dither."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

# Below this share of its amplitude the dither is exactly zero, which also avoids slow denormals.
_NEGLIGIBLE = 1e-18


class VanishingDither:
    """d_k[i] = amplitude[i] exp(-decay[i] k) sin(frequency[i] k + phase[i]), from k = 0."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        inputs = len(settings["control.initial"])
        self.value = [0.0] * inputs
        # Envelope and angle accumulate, so that a new decay or frequency makes no jump.
        self._envelopes = [1.0] * inputs
        self._angles = [0.0] * inputs
        self.retune(settings)

    def retune(self, settings: Mapping[str, Any]) -> None:
        self._shapes = [
            (amplitude, math.exp(-decay), frequency, phase)
            for amplitude, decay, frequency, phase in zip(
                settings["dither.amplitude"],
                settings["dither.decay"],
                settings["dither.frequency"],
                settings["dither.phase"],
            )
        ]

    def advance(self) -> list[float]:
        """Return the next d_k."""
        for i, (amplitude, shrink, frequency, phase) in enumerate(self._shapes):
            envelope = self._envelopes[i]
            if envelope < _NEGLIGIBLE:
                self.value[i] = 0.0
                continue
            self.value[i] = amplitude * envelope * math.sin(self._angles[i] + phase)
            self._envelopes[i] = envelope * shrink
            self._angles[i] = (self._angles[i] + frequency) % math.tau
        return self.value


def default_shape(inputs: int) -> dict[str, tuple[float, ...]]:
    """Return dither settings that excite every direction.

    One frequency spans two directions at most, so inputs take a frequency in pairs, a quarter
    turn apart. More inputs need longer to be told apart, and so get a slower decay.
    """
    pairs = (inputs + 1) // 2
    return {
        "dither.decay": (0.5 / max(inputs, 2),) * inputs,
        "dither.frequency": tuple(2 * (i // 2 + 1) / (pairs + 1) for i in range(inputs)),
        "dither.phase": tuple(-math.pi / 2 if i % 2 else 0.0 for i in range(inputs)),
    }


def excites_every_direction(settings: Mapping[str, Any]) -> bool:
    """Tell whether no input's dither is zero, or a combination of the other inputs'."""
    if not all(settings["dither.amplitude"]):
        return False
    groups: dict[tuple[float, float], list[float]] = {}
    for decay, frequency, phase in zip(
        settings["dither.decay"], settings["dither.frequency"], settings["dither.phase"]
    ):
        groups.setdefault((decay, frequency), []).append(phase)
    return all(
        len(phases) == 1 or (len(phases) == 2 and abs(math.sin(phases[0] - phases[1])) > 0.01)
        for phases in groups.values()
    )
