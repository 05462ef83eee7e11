"""Who takes part, and the settings from which each peer's best is chosen for each case."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from benchmarks.seeking import seekers
from benchmarks.seeking.scoring import Seeker

#: The arguments of a seeker that follow the problem.
Setting = tuple[Any, ...]


@dataclass(frozen=True)
class Entrant:
    seeker: Callable[..., Seeker]
    settings: Sequence[Setting]


# Each dozen is the one, out of a grid of 63 to 90 settings, that served the compared cases best on
# the tuning seeds. A plain grid of twelve is too coarse to be fair.
# fmt: off
ENTRANTS = {
    "rcesc_auto": Entrant(seekers.rcesc_auto, [()]),
    "esc": Entrant(seekers.esc, [
        (0.001, 0.01, 1.4), (0.002, 0.02, 0.15), (0.004, 0.01, 1.4), (0.004, 0.02, 0.15),
        (0.004, 0.02, 1.4), (0.004, 0.04, 0.15), (0.004, 0.04, 1.4), (0.008, 0.02, 1.4),
        (0.008, 0.04, 0.15), (0.016, 0.02, 0.6), (0.016, 0.02, 1.4), (0.04, 0.04, 1.4),
    ]),
    "spsa": Entrant(seekers.spsa, [
        (0.001, 0.005, 1), (0.003, 0.005, 1), (0.007, 0.015, 2), (0.015, 0.04, 1),
        (0.03, 0.005, 1), (0.03, 0.005, 5), (0.03, 0.015, 1), (0.03, 0.015, 2),
        (0.07, 0.005, 1), (0.07, 0.015, 1), (0.07, 0.04, 1), (0.2, 0.015, 1),
    ]),
    "cernml": Entrant(seekers.cernml, [
        (3, 0.01, 4, True), (3, 0.06, 20, True), (10, 0.01, 4, True), (10, 0.025, 4, True),
        (10, 0.06, 8, True), (20, 0.01, 20, False), (20, 0.025, 4, False), (50, 0.01, 8, True),
        (50, 0.025, 4, True), (50, 0.025, 8, True), (50, 0.06, 4, True), (120, 0.025, 4, True),
    ]),
    "rcesc": Entrant(seekers.rcesc, [
        (1.0, "general", 0.05, 0.9, 0.02, 0.002), (1.0, "general", 0.05, 0.9, 0.08, 0.002),
        (1.0, "general", 0.05, 0.9, 0.08, 0.1), (1.0, "i", 0.001, 0.01, 0.08, 0.1),
        (1.0, "i", 0.001, 0.9, 0.02, 0.1), (1.0, "i", 0.05, 0.01, 0.08, 0.1),
        (8.0, "general", 0.001, 0.01, 0.02, 0.1), (8.0, "general", 0.001, 0.01, 0.08, 0.1),
        (8.0, "general", 0.001, 0.9, 0.02, 0.002), (8.0, "general", 0.05, 0.01, 0.02, 0.1),
        (8.0, "general", 0.05, 0.9, 0.02, 0.002), (8.0, "general", 0.05, 0.9, 0.02, 0.1),
    ]),
}
# fmt: on
ENTRANTS |= {
    f"{name}-supervised": Entrant(partial(one.seeker, supervise=True), one.settings)
    for name, one in ENTRANTS.items()
    if name in ("esc", "rcesc")
}
