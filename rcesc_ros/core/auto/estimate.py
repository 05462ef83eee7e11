"""What the search believes at the moment."""

from __future__ import annotations

from dataclasses import dataclass

from rcesc_ros.core.auto.space import Array


@dataclass
class Estimate:
    """The best point known, and the cost's slope per range at the last survey."""

    point: Array
    gradient: Array
