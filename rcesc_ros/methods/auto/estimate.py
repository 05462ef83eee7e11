"""What the search believes at the moment."""

from __future__ import annotations

from dataclasses import dataclass

from rcesc_ros.methods.auto.space import Array


@dataclass
class Estimate:
    """The best point known, and the cost's slope per range at the last survey."""

    point: Array
    gradient: Array
    #: How far the moves of this search have lowered the cost.
    fall: float = 0.0
    #: True while the cost seems flat, for no better reason than that the optimum is far away.
    is_lost: bool = False
    #: True while the control is trying a better `point`, which is a move and not dither.
    is_on_trial: bool = False
