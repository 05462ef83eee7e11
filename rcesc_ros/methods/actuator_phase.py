"""How far a measured input lags the sinusoid that it is sent."""

from __future__ import annotations

import cmath
import math

_MEMORY_PERIODS = 5


class ActuatorPhase:
    """Compares the parts of the sent and of the measured input that turn with the sinusoid."""

    def __init__(self, sent: float, measured: float) -> None:
        self._last = sent, measured
        self._phasors = 0j, 0j

    def update(self, sent: float, measured: float, angle: float, advance: float) -> float:
        """Return the measured input's phase against the sent one, in rad; negative for a lag."""
        turn, kept = cmath.rect(1.0, -angle), 1 - advance / (math.tau * _MEMORY_PERIODS)
        # Differences are blind to an offset between the two.
        given = kept * self._phasors[0] + turn * (sent - self._last[0])
        followed = kept * self._phasors[1] + turn * (measured - self._last[1])
        self._last, self._phasors = (sent, measured), (given, followed)
        ratio = followed * given.conjugate()
        return cmath.phase(ratio) if ratio else 0.0
