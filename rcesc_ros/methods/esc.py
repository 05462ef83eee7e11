"""Classical extremum seeking with a lasting sinusoidal dither: the paper's baseline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from rcesc_ros.methods.actuator_phase import ActuatorPhase
from rcesc_ros.methods.method import Method, MethodSettings, Sample
from rcesc_ros.methods.supervisor.parameter import SUPERVISE
from rcesc_ros.parameters import Parameter, SettingError

_RIPPLE_STEPS = 50


class Esc(Method):
    """Demodulates the cost with each input's sinusoid, and integrates the result downhill."""

    # fmt: off
    PARAMETERS = (
        SUPERVISE,
        Parameter("esc.gain", float, None, "Integrator gain (K_esc).",
                  per="input", at_least=0, live=True, unset="0.005 / sample_time"),
        Parameter("esc.amplitude", float, 0.2, "Dither amplitude (a), in the input's units.",
                  per="input", above=0, live=True),
        Parameter("esc.frequency", float, None,
                  "Dither frequency (omega) in rad/s: all different, and below pi / sample_time.",
                  per="input", above=0, live=True, unset="spread over 1 to 2 rad per step"),
        Parameter("esc.high_pass", float, 0.0,
                  "Corner of a high-pass filter on the cost, in rad/s; 0 is off.",
                  at_least=0, live=True),
        Parameter("esc.low_pass", float, 0.0,
                  "Corner of a low-pass filter on the gradient, in rad/s; 0 is off.",
                  at_least=0, live=True),
        Parameter("esc.phase", float, 0.0,
                  "Added to the demodulation's phase, in rad; negative for a plant that lags. "
                  "A lag that the feedback shows is allowed for already.",
                  per="input", live=True),
    )
    # fmt: on

    @staticmethod
    def complete(settings: dict[str, Any]) -> list[str]:
        inputs, sample_time = len(settings["control.initial"]), settings["sample_time"]
        if settings["esc.gain"] is None:
            settings["esc.gain"] = (0.005 / sample_time,) * inputs
        if settings["esc.frequency"] is None:
            # Within one octave, no frequency is the sum of two others.
            settings["esc.frequency"] = tuple((1 + i / inputs) / sample_time for i in range(inputs))
        frequencies, nyquist = settings["esc.frequency"], math.pi / sample_time
        if max(frequencies) >= nyquist:
            raise SettingError(
                "esc.frequency",
                f"{max(frequencies):g} rad/s is not below the Nyquist frequency, {nyquist:g} "
                f"rad/s at sample_time {sample_time:g}",
            )
        if len(set(frequencies)) < inputs:
            raise SettingError("esc.frequency", "each input needs a frequency of its own")
        return []

    def __init__(self, settings: MethodSettings, start: list[float]) -> None:
        self._centre = list(start)
        self._angles = [0.0] * len(start)
        self._dither = [0.0] * len(start)
        self._gradient = [0.0] * len(start)
        self._ripple = [0.0] * len(start)
        self._cost_level: float | None = None
        self._actuators: list[ActuatorPhase] = []
        self._amplitudes = list(settings["esc.amplitude"])
        self.retune(settings)

    def retune(self, settings: MethodSettings) -> None:
        sample_time = settings["sample_time"]
        self._limits = settings.limits
        self._gains = [gain * sample_time for gain in settings["esc.gain"]]
        self._advances = [frequency * sample_time for frequency in settings["esc.frequency"]]
        self._next_amplitudes = settings["esc.amplitude"]
        self._phases = settings["esc.phase"]
        self._high_pass = -math.expm1(-settings["esc.high_pass"] * sample_time)
        self._low_pass = -math.expm1(-settings["esc.low_pass"] * sample_time) or 1.0

    def step(self, sample: Sample) -> list[float]:
        signal = self._filtered(sum(sample.cost))
        phases = self._phases
        if self._actuators or sample.position != sample.sent:
            phases = self._measured_phases(sample)
        for i, angle in enumerate(self._angles):
            slope = 2 / self._amplitudes[i] * signal * math.sin(angle + phases[i])
            self._gradient[i] += self._low_pass * (slope - self._gradient[i])
            self._angles[i] = (angle + self._advances[i]) % math.tau
            # A new amplitude waits for a zero crossing, so that the control does not jump.
            if (angle < math.pi) != (self._angles[i] < math.pi):
                self._amplitudes[i] = self._next_amplitudes[i]
            self._dither[i] = self._amplitudes[i] * math.sin(self._angles[i])
        # The integrator obeys the limits itself, so it cannot run ahead of the actuator.
        downhill = [centre - self._increment(i) for i, centre in enumerate(self._centre)]
        self._centre = self._limits.move(self._centre, downhill)
        return [centre + dither for centre, dither in zip(self._centre, self._dither)]

    def _measured_phases(self, sample: Sample) -> list[float]:
        """Return the phases that demodulate with the sinusoids that the inputs really made."""
        pairs = list(zip(sample.sent, sample.position))
        self._actuators = self._actuators or [ActuatorPhase(*pair) for pair in pairs]
        return [
            self._phases[i] + actuator.update(*pairs[i], self._angles[i], self._advances[i])
            for i, actuator in enumerate(self._actuators)
        ]

    def _increment(self, i: int) -> float:
        """Return the integrator's move, scaled down as a whole if it would hit the rate limit.

        The slope is a small bias in a large ripple, and clipping the ripple would erase it.
        """
        increment = self._gains[i] * self._gradient[i]
        self._ripple[i] += (abs(increment) - self._ripple[i]) / _RIPPLE_STEPS
        room = self._limits.stride[i] / 3
        return increment * room / self._ripple[i] if self._ripple[i] > room else increment

    def _filtered(self, cost: float) -> float:
        if not self._high_pass:
            self._cost_level = None
            return cost
        if self._cost_level is None:
            self._cost_level = cost
        change = cost - self._cost_level
        self._cost_level += self._high_pass * change
        return change

    @property
    def estimate(self) -> Sequence[float]:
        return self._centre

    @property
    def dither(self) -> Sequence[float]:
        return self._dither

    @property
    def gradient(self) -> Sequence[float]:
        return self._gradient
