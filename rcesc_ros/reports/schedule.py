"""Draws the learnt schedule: each input's best value against each of `context.names`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_entries import Usable

_MOST_COLUMNS, _MOST_PANELS = 4, 16
_INCHES_PER_ROW = 2.3
_CURVE_POINTS, _MOST_SAMPLES = 25, 2000
_SAMPLES: dict[str, Any] = {"color": "0.6", "marker": ".", "linestyle": "", "ms": 3, "zorder": 1}
_UNPROVEN: dict[str, Any] = {"marker": "o", "ms": 4, "mfc": "white", "linestyle": ":"}
_PROVEN: dict[str, Any] = {"marker": "o", "ms": 4, "linestyle": ""}


class Curve(NamedTuple):
    """The schedule along one condition, with the others at their medians."""

    name: str
    values: NDArray[np.float64]
    #: A row for each value: the best control, and whether the search would hold it.
    controls: NDArray[np.float64]
    is_proven: NDArray[np.bool_]
    #: This condition and the control of the samples.
    read_values: NDArray[np.float64]
    read_controls: NDArray[np.float64]


def schedule_of(stepper: Stepper, shots: Usable) -> list[Curve]:
    """Return a curve for each condition. Empty without conditions, or without a reading."""
    names = stepper.settings["context.names"]
    samples = [one for one in map(stepper.as_sample, shots.samples) if one and one.context]
    if not names or not any(one.cost for one in samples):
        return []
    from rcesc_ros.methods.auto.conditional_ask_tell import ConditionalAskTell

    search = ConditionalAskTell(stepper.method_settings, stepper.control)
    if not search.optimiser.space.size:
        return []
    search.recall(samples)
    shown = samples[:: 1 + len(samples) // _MOST_SAMPLES]
    conditions = np.array([one.context for one in shown])
    read_controls, curves = np.array([one.position for one in shown]), []
    for index, name in enumerate(names):
        values = np.unique([*conditions[:, index], samples[-1].context[index]])
        if len(values) > _CURVE_POINTS:
            low, high = np.quantile(conditions[:, index], [0.005, 0.995]).tolist()
            values = np.linspace(low, high, _CURVE_POINTS)
        contexts = np.tile(np.median(conditions, axis=0), (len(values), 1))
        contexts[:, index] = values
        states, controls = zip(*((search.choose(at).purpose, search.best(at)) for at in contexts))
        is_proven = np.array(states) == "hold"
        curves.append(
            Curve(name, values, np.array(controls), is_proven, conditions[:, index], read_controls)
        )
    return curves


def schedule_height(curves: list[Curve]) -> float:
    return _INCHES_PER_ROW * _layout(curves)[1][0]


def draw_schedule(
    figure: Any,
    place: Any,
    curves: list[Curve],
    labels: list[str],
    by_ratio: list[bool],
    colour: str,
) -> dict[str, Any]:
    """`labels` name the inputs. Return the legend's keys."""
    panels, shape = _layout(curves)
    grid = place.subgridspec(*shape)
    for number, (curve, index) in enumerate(panels):
        axes = figure.add_subplot(grid[divmod(number, shape[1])])
        values, best, is_proven = curve.values, curve.controls[:, index], curve.is_proven
        axes.plot(curve.read_values, curve.read_controls[:, index], **_SAMPLES)
        axes.plot(values, best, color=colour, **_UNPROVEN)
        axes.plot(values[is_proven], best[is_proven], color=colour, **_PROVEN)
        axes.set(
            xlabel=curve.name, ylabel=labels[index], yscale="log" if by_ratio[index] else "linear"
        )
        axes.set_title("learnt schedule", fontsize="medium")
        axes.grid(alpha=0.3)
    keys = {"setting tried": Line2D([], [], **_SAMPLES)}
    if any(curve.is_proven.any() for curve in curves):
        keys["best, would hold"] = Line2D([], [], color=colour, **_PROVEN)
    if not all(curve.is_proven.all() for curve in curves):
        keys["best so far"] = Line2D([], [], color=colour, **_UNPROVEN)
    return keys


def _layout(curves: list[Curve]) -> tuple[list[tuple[Curve, int]], tuple[int, int]]:
    """If there are too many panels, those stay in which the input moves most."""
    panels = [(curve, index) for curve in curves for index in range(curve.controls.shape[1])]
    if len(panels) > _MOST_PANELS:
        moves = [
            np.ptp(curve.controls[:, index]) / (np.ptp(curve.read_controls[:, index]) or 1.0)
            for curve, index in panels
        ]
        panels = [panels[number] for number in sorted(np.argsort(moves)[-_MOST_PANELS:])]
    rows = -(-len(panels) // _MOST_COLUMNS)
    return panels, (rows, -(-len(panels) // rows))
