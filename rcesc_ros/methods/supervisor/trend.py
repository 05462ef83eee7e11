"""Whether `esc` is still getting anywhere, judged on means over whole periods of its sinusoids."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rcesc_ros.methods.supervisor import tuning


class Trend:
    """The run so far in blocks, which merge in pairs as it grows, so that any pace can be seen."""

    def __init__(self, block_steps: int, inputs: int) -> None:
        self._block_steps, self._steps = block_steps, 0
        # Each block is the mean of (cost, centre...).
        self._blocks: list[list[float]] = []
        self._sums = [0.0] * (1 + inputs)
        #: The cheapest block, and the mean centre lately. None before the first block.
        self.cheapest: list[float] | None = None
        self.centre: list[float] | None = None

    def add(self, cost: float, centre: Sequence[float]) -> bool:
        """Take a step's cost and centre, and tell whether they completed a block."""
        self._sums = [total + value for total, value in zip(self._sums, (cost, *centre))]
        self._steps += 1
        if self._steps < self._block_steps:
            return False
        blocks = self._blocks
        blocks.append([total / self._steps for total in self._sums])
        self._sums, self._steps = [0.0] * len(self._sums), 0
        if self.cheapest is None or blocks[-1][0] < self.cheapest[0]:
            self.cheapest = blocks[-1]
        if len(blocks) >= 4 * tuning.FEWEST_BLOCKS:
            pairs = zip(blocks[::2], blocks[1::2])
            self._blocks = [[(a + b) / 2 for a, b in zip(*pair)] for pair in pairs]
            self._block_steps *= 2
        self.centre = np.mean(self._blocks[-1 - len(self._blocks) // 8 :], axis=0)[1:].tolist()
        return True

    @property
    def rise(self) -> float:
        """The last block's cost above the first one's."""
        return self._blocks[-1][0] - self._blocks[0][0]

    def has_settled(self, gains: Sequence[float], resolution: float) -> bool:
        """`gains` are the integrator's, per step."""
        if len(self._blocks) < tuning.FEWEST_BLOCKS:
            return False
        blocks = np.array(self._blocks)
        count = max(len(blocks) // 4, tuning.FEWEST_BLOCKS // 2)
        moves = np.diff(blocks[-count - 1 :], axis=0)
        drift, scatter = moves.sum(axis=0), moves.std(axis=0, ddof=1)
        least = max(tuning.SETTLED * float(np.ptp(blocks[:, 0])), resolution)
        if abs(drift[0]) > max(least, 3 * scatter[0]):
            return False
        # Noise can hide the fall of the cost, while the integrator's steady move still shows it.
        steps = count * self._block_steps
        fall = sum(
            move * move / (gain * steps)
            for move, size, gain in zip(drift[1:], scatter[1:], gains)
            if gain and abs(move) > 1.5 * size * math.sqrt(count)
        )
        return bool(fall <= least)
