"""Draws the cost along each input through the best setting, with the model's band."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rcesc_ros.methods.findings import Findings

_MOST_COLUMNS = 4
_INCHES_PER_ROW = 2.3
_BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
_SAMPLES: dict[str, Any] = {"color": "0.25", "marker": ".", "linestyle": "", "ms": 4}
_BEST: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}


def height_of(found: Findings) -> float:
    return _INCHES_PER_ROW * _shape(found)[0]


def draw_sections(
    figure: Any, place: Any, found: Findings, labels: list[str], by_ratio: list[bool], colour: str
) -> dict[str, Any]:
    """`labels` name the inputs, and then the cost. Return the legend's keys."""
    rows, columns = _shape(found)
    grid = place.subgridspec(rows, columns)
    sections = [(index, one) for index, one in enumerate(found.sections) if one]
    for number, (index, section) in enumerate(sections):
        axes = figure.add_subplot(grid[divmod(number, columns)])
        axes.fill_between(section.values, *section.costs[1:], color=colour, **_BAND)
        axes.plot(section.values, section.costs[0], color=colour)
        axes.plot(section.read_values, section.read_costs, **_SAMPLES)
        axes.axvline(found.control[index], **_BEST)
        axes.set_xlabel(labels[index])
        axes.set_ylabel(labels[-1] * (number % columns == 0))
        axes.set_title(_title(found, index), fontsize="medium")
        axes.grid(alpha=0.3)
        if by_ratio[index]:
            axes.set_xscale("log")
        else:
            axes.locator_params(axis="x", nbins=4)
    return {
        "model, 95 % band": Patch(color=colour, **_BAND),
        "nearby sample": Line2D([], [], **_SAMPLES),
        "best setting": Line2D([], [], **_BEST),
    }


def _shape(found: Findings) -> tuple[int, int]:
    count = sum(map(bool, found.sections))
    rows = math.ceil(count / _MOST_COLUMNS)
    return rows, math.ceil(count / rows)


def _title(found: Findings, index: int) -> str:
    if (width := found.widths[index]) == math.inf:
        return "no effect seen"
    return f"width {width:.2g}" + ", at its bound" * (index in found.at_bounds)
