"""How far a restart of `rcesc` should reach: the units in which it sees the inputs."""

from __future__ import annotations

import math

from rcesc_ros.methods.method import MethodSettings
from rcesc_ros.methods.supervisor import tuning


class Reach:
    """One size for all inputs, which follows the moves that helped, as a trust region does."""

    def __init__(self, settings: MethodSettings) -> None:
        self._size = 1.0
        # The search's largest gain, and the length of the move that brought it.
        self._gain = self._length = 0.0
        limits, amplitudes = settings.limits, settings["dither.amplitude"]
        # The inputs' proportions: those of the user's dither, else those of the bounds.
        self._shape = [
            tuning.FIRST_UNIT * (high - low)
            if 0 < high - low < math.inf and not ("dither.amplitude" in settings.given and a)
            else a / tuning.AMPLITUDE or 1.0
            for a, low, high in zip(amplitudes, limits.low, limits.high)
        ]
        self.retune(settings)

    def retune(self, settings: MethodSettings) -> None:
        limits = settings.limits
        # A dither within one step of a grid would not move the input.
        self._least = [step / tuning.AMPLITUDE for step in settings["control.step"]]
        self._most = [
            min(tuning.LARGEST_UNIT * (high - low) or shape, tuning.MOST_STRIDES * stride)
            for low, high, stride, shape in zip(limits.low, limits.high, limits.stride, self._shape)
        ]

    def units(self) -> list[float]:
        largest = max(most / shape for most, shape in zip(self._most, self._shape))
        self._size = max(min(self._size, largest), 1e-12)
        return [
            max(min(self._size * shape, most), least)
            for shape, least, most in zip(self._shape, self._least, self._most)
        ]

    def follow(self, move: list[float], gain: float, least: float, most: float) -> None:
        """Take a move that helped, and change the size by a factor from `least` to `most`."""
        length = math.hypot(*(part / shape for part, shape in zip(move, self._shape)))
        if not length:
            return
        if gain > self._gain:
            self._gain, self._length = gain, length
        size = tuning.UNIT_PER_MOVE * length
        self._size = min(max(size, least * self._size), most * self._size)

    def widen(self) -> None:
        self._size *= tuning.UNIT_FACTOR

    def narrow(self) -> None:
        self._size /= tuning.UNIT_FACTOR

    def renew(self, rise: float) -> None:
        """Guess how far the optimum has moved, as if the cost were the bowl seen so far."""
        size = 1.0
        if self._gain:
            ratio = math.sqrt(min(abs(rise) / self._gain, 4.0))
            size = tuning.UNIT_PER_MOVE * self._length * ratio
            self._gain, self._length = self._gain / 4, self._length / 2
        self._size = max(self._size, size)
