"""Draws one run's course over time. A long run becomes a band that hides no spike."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rcesc_ros.reports.stretches import Stretches

_MOST_POINTS = 3000


class Course:
    """A run's stretches, merged further where many would fall on one pixel."""

    def __init__(self, stretches: Stretches) -> None:
        since, end = stretches.low["since"], stretches.high["time"][-1]
        self._stretches, self._starts = stretches, np.arange(len(since))
        self._is_band = len(since) > _MOST_POINTS
        if self._is_band:
            pixels = np.searchsorted(np.linspace(since[0], end, _MOST_POINTS // 2), since, "right")
            is_wide = np.diff(pixels, append=pixels[-1]) > 1
            self._starts = np.flatnonzero((np.diff(pixels, prepend=-1) > 0) | is_wide)
        self._edges = np.append(since[self._starts], end)
        self._times = self.extremes("time")[1]

    def extremes(self, name: str, column: int = 0) -> tuple[NDArray[Any], NDArray[Any]]:
        low, high = self._stretches.low[name], self._stretches.high[name]
        if low.ndim > 1:
            low, high = low[:, column], high[:, column]
        return np.fmin.reduceat(low, self._starts), np.fmax.reduceat(high, self._starts)

    def draw_held(self, axes: Any, name: str, column: int, **style: Any) -> None:
        """Draw what stays as it is from one row to the next."""
        low, high = (np.repeat(values, 2) for values in self.extremes(name, column))
        self._draw(axes, np.repeat(self._edges, 2)[1:-1], low, high, style)

    def draw_readings(
        self, axes: Any, name: str, column: int, floor: float = -np.inf, **style: Any
    ) -> None:
        """Draw what is read at each shot. The line breaks in a pause or a fault."""
        low, high = (np.maximum(values, floor) for values in self.extremes(name, column))
        kept = np.isfinite(low) | self.extremes("is event")[1]
        times, low, high = self._times[kept], low[kept], high[kept]
        self._draw(axes, times, low, high, style)
        is_read = np.pad(np.isfinite(low), 1)
        is_alone = is_read[1:-1] & ~is_read[:-2] & ~is_read[2:]
        if is_alone.any():
            axes.plot(times[is_alone], high[is_alone], ".", color=style["color"])

    def failures(self, column: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the times of failed shots, and one input's value in them."""
        low, high = self.extremes("failed control", column)
        points = np.unique(np.column_stack([np.tile(self._times, 2), np.append(low, high)]), axis=0)
        times, values = points[np.isfinite(points[:, 1])].T
        return times, values

    def faults(self) -> list[tuple[float, float]]:
        """Return the start and the length of each span with a fault."""
        is_fault = self.extremes("is fault")[1].astype(int)
        times = self._edges[np.flatnonzero(np.diff(is_fault, prepend=0, append=0))]
        return list(zip(times[::2], times[1::2] - times[::2]))

    def _draw(self, axes: Any, times: Any, low: Any, high: Any, style: dict[str, Any]) -> None:
        if self._is_band:
            axes.fill_between(times, low, high, **{"zorder": 2} | style)
        else:
            axes.plot(times, low, **style)
