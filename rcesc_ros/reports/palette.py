"""A method has the same colour in every figure."""

from __future__ import annotations

import itertools
from typing import Any

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
METHOD_COLOURS = {"rcesc": "#0072B2", "esc": "#E69F00", "rcesc_auto": "#009E73"}
ALARM = "#D55E00"
_SPARE_COLOURS = ("#CC79A7", "#56B4E9", "#332288", "#8C510A", "#999933")
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))


def run_styles(methods: list[str]) -> list[dict[str, Any]]:
    """Return a line style for each run. A method's further runs take colours that no method has."""
    unused = dict(METHOD_COLOURS)
    spare = itertools.cycle(itertools.product(_DASHES, _SPARE_COLOURS))
    looks = [("-", unused.pop(method)) if method in unused else next(spare) for method in methods]
    return [{"color": colour, "linestyle": dashes, "linewidth": 1.4} for dashes, colour in looks]
