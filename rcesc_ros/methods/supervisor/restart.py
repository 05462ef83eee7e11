"""The published `rcesc`, started afresh in units that suit the way still to go."""

from __future__ import annotations

import math
from typing import Any

from rcesc_ros.methods.method import MethodSettings, Sample
from rcesc_ros.methods.noise import typical_size
from rcesc_ros.methods.rcesc.dither import VanishingDither
from rcesc_ros.methods.rcesc.method import Rcesc
from rcesc_ros.methods.supervisor import tuning
from rcesc_ros.methods.supervisor.attempts import Base

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Restart:
    """Shows `Rcesc` the inputs in `units` from the base, and a target that the slope promises.

    Until its filter has a gradient, the method sends its dither alone, whatever the costs. So
    those first samples are kept back, to measure the cost's unit before the method sees them.
    """

    def __init__(
        self, settings: MethodSettings, base: Base, units: list[float], number: int
    ) -> None:
        self._base, self.units, self._number = base, units, number
        scaled = self._scaled_settings(settings)
        self._origin = [0.0] * len(units)
        self.method = Rcesc(scaled, self._origin)
        self._first_dither = VanishingDither(scaled)
        self._blind_steps = settings["gradient.lags"][-1] + 1
        self._kept: list[tuple[list[float], list[float], float]] = []
        self._wanted, self._scaled_wanted = base.control, self._origin
        #: How much the dither changed the cost, and the fall that is aimed at. 0 until known.
        self.response = self.aim = 0.0

    def step(self, sample: Sample, cost: float) -> list[float]:
        # Rounding must not look like a cut by the limits.
        sent = self._scaled_wanted if sample.sent == self._wanted else self._scaled(sample.sent)
        position = sent if sample.position == sample.sent else self._scaled(sample.position)
        self._kept.append((sent, position, cost - self._base.level))
        if not self.aim and len(self._kept) <= self._blind_steps:
            self._scaled_wanted = list(self._first_dither.advance())
        else:
            self.aim = self.aim or self._measure_aim()
            for sent, position, rise in self._kept:
                excess = [tuning.FIRST_EXCESS * (1 + rise / self.aim)] * len(sample.cost)
                self._scaled_wanted = self.method.step(Sample(excess, sent, position, ()))
            self._kept = []
        self._wanted = [
            start + unit * value
            for start, unit, value in zip(self._base.control, self.units, self._scaled_wanted)
        ]
        return self._wanted

    def retune(self, settings: MethodSettings) -> None:
        scaled = self._scaled_settings(settings)
        self.method.retune(scaled)
        self._first_dither.retune(scaled)

    @property
    def dither(self) -> list[float]:
        dither = self.method.dither if self.aim else self._first_dither.value
        return [unit * value for unit, value in zip(self.units, dither)]

    @property
    def gradient(self) -> list[float]:
        # Each component's filter sees the whole sum.
        scale = self.aim / tuning.FIRST_EXCESS / self._components
        return [scale * slope / unit for slope, unit in zip(self.method.gradient, self.units)]

    def _measure_aim(self) -> float:
        self.response = typical_size([abs(rise) for *_, rise in self._kept[1:]])
        slope = max(self.response, self._base.doubt) / (tuning.AMPLITUDE / 2)
        return tuning.AIM * slope

    def _scaled(self, control: list[float]) -> list[float]:
        return [
            (u - start) / unit for u, start, unit in zip(control, self._base.control, self.units)
        ]

    def _scaled_settings(self, settings: MethodSettings) -> dict[str, Any]:
        self._components = settings["cost.size"]
        slow = tuning.DECAY / max(len(self.units), 2)
        turn = self._number * _GOLDEN_ANGLE
        return {
            **settings,
            "dither.amplitude": [tuning.AMPLITUDE * bool(a) for a in settings["dither.amplitude"]],
            "dither.decay": [min(decay, slow) for decay in settings["dither.decay"]],
            "dither.phase": [phase + turn for phase in settings["dither.phase"]],
        }
