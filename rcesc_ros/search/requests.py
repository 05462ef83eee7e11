"""What the optimiser asks for."""

from __future__ import annotations

from typing import Literal, NamedTuple

from rcesc_ros.search.arrays import Array

#: `descend` is a step of the search, and `test` a longer one that may refute its end. `hold` and
#: `wait` need no reading: the search is done, or a scan has found nothing. An `offer` is read
#: beside the request proper, or was never asked for. `return` tries idle inputs at their start.
Purpose = Literal[
    "start",
    "recheck",
    "scan",
    "survey",
    "descend",
    "test",
    "return",
    "confirm",
    "hold",
    "wait",
    "offer",
]


class Request(NamedTuple):
    point: Array
    purpose: Purpose
    #: How many samples it would like there. Fewer will do.
    samples: int = 1
