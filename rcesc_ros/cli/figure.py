"""Draws runs: control with the optimum, cost and dither over time, and the path of two inputs."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from rcesc_ros.core.loop import FAULTS
from rcesc_ros.files.log_reader import RunLog
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.text import FileError
from rcesc_ros.sim.catalogue import MODELS
from rcesc_ros.sim.plant import Labels, Plant

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_OPTIMUM: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.3, "zorder": 9}
_FAULT: dict[str, Any] = {"color": "0.85", "linewidth": 0}
_MOST_POINTS = 4000
_DECADES_SHOWN = 8
_MOST_INPUTS_NAMED = 8


def check_format(path: str | None) -> None:
    if path and Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise FileError(path, "a figure's name must end in .png, .pdf or .svg")


def save_figure(runs: list[tuple[str, RunLog]], path: Path | str, replace: bool) -> Path:
    """Draw the named runs, and return where the figure went."""
    figure, path = draw(runs), Path(path).expanduser()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") if replace else create_new_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror})") from None
    return Path(file.name)


def draw(runs: list[tuple[str, RunLog]]) -> Figure:
    logs = [log for _, log in runs]
    has_path = all(log.control.shape[1] == 2 for log in logs)
    figure = Figure(figsize=(11 if has_path else 8, 6.4), constrained_layout=True)
    grid = figure.add_gridspec(
        3, 1 + has_path, height_ratios=(3, 3, 2), width_ratios=(5, 3)[: 1 + has_path]
    )
    control_axes = figure.add_subplot(grid[0, 0])
    cost_axes, dither_axes = (figure.add_subplot(grid[i, 0], sharex=control_axes) for i in (1, 2))
    plant = _shared_plant(logs)
    labels = plant.labels if plant else Labels()
    floor = _floor_of_log_scale(logs)

    for number, log in enumerate(logs):
        # A run whose control never rests would hide the others, so it goes behind them.
        is_behind = log.settings.get("method") == "esc" and len(logs) > 1
        layer: dict[str, Any] = {"zorder": 1.6, "alpha": 0.6} if is_behind else {}
        since = np.append(log.control_since, log.time[-1])
        for i in range(log.control.shape[1]):
            style = _style(number, i, len(logs))
            for axes, held in ((control_axes, log.control), (dither_axes, log.dither)):
                time, values = _thinned(since, np.append(held[:, i], held[-1, i]))
                axes.step(time, values, where="post", **style, **layer)
        time, cost = _thinned(log.time, log.cost.sum(axis=1))
        cost = cost if floor is None else np.maximum(cost, floor)
        cost_axes.plot(time, cost, **_style(number, 0, len(logs)), **layer)

    handles = _legend_entries(runs)
    optimum = _optimum(plant, max(log.time[-1] for log in logs))
    if optimum is not None:
        control_axes.plot(*optimum, **_OPTIMUM)
        handles.append(Line2D([], [], label="optimum", **_OPTIMUM))
    if _shade_faults(logs, [control_axes, cost_axes, dither_axes]):
        handles.append(Patch(label="fault", **_FAULT))
    if floor is not None:
        cost_axes.set_yscale("log")
        if any(np.nanmin(line.get_ydata()) <= floor for line in cost_axes.lines):
            cost_axes.set_title(f"lower costs are drawn at {floor:g}", loc="right", size="small")
    control_axes.set_ylabel(labels.control)
    cost_axes.set_ylabel(labels.cost)
    dither_axes.set_ylabel(f"dither ({labels.control.rpartition('(')[2]}")
    dither_axes.set_xlabel("time (s)")
    for axes in (control_axes, cost_axes):
        axes.tick_params(labelbottom=False)
    if has_path:
        _draw_paths(figure.add_subplot(grid[:, 1]), logs, labels, optimum)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.align_ylabels([control_axes, cost_axes, dither_axes])
    is_wordy = max(len(handle.get_label()) for handle in handles) > 14
    control_axes.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncol=2 if is_wordy else 5,
        frameon=False,
    )
    return figure


def _style(run: int, index: int, runs: int) -> dict[str, Any]:
    """Colour tells runs apart and dashes inputs; a lone run spends both on its inputs."""
    colour = _COLOURS[(run if runs > 1 else index) % len(_COLOURS)]
    return {"color": colour, "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.4}


def _legend_entries(runs: list[tuple[str, RunLog]]) -> list[Any]:
    # matplotlib would read dollars as mathematics, and hide a name that starts with _.
    names = [" " + name[-40:].replace("$", r"\$") for name, _ in runs]
    inputs = max(log.control.shape[1] for _, log in runs)
    entries = []
    if len(runs) > 1 or inputs == 1:
        entries = [Line2D([], [], label=n, **_style(i, 0, len(runs))) for i, n in enumerate(names)]
    for i in range(min(inputs, _MOST_INPUTS_NAMED) if inputs > 1 else 0):
        style = _style(0, i, len(runs))
        if len(runs) > 1:
            style["color"] = "0.35"
        entries.append(Line2D([], [], label=f"input {i}", **style))
    return entries


def _shared_plant(logs: list[RunLog]) -> Plant | None:
    """Return the shipped plant that all the runs were on. A log never makes us import code."""
    first, *others = (
        (str(log.settings.get("plant.model")), log.settings.get("plant.change_time", "inf"))
        for log in logs
    )
    if first[0] not in MODELS or any(other != first for other in others):
        return None
    return MODELS[first[0]](float(first[1]))


def _optimum(plant: Plant | None, end: float) -> tuple[NDArray[Any], NDArray[Any]] | None:
    if plant is None or plant.optimum(0.0) is None:
        return None
    times = np.linspace(0, end, 2001)
    return times, np.array([plant.optimum(time) for time in times.tolist()])


def _floor_of_log_scale(logs: list[RunLog]) -> float | None:
    """Return the least cost to show on a log scale, or None if a linear one suits."""
    costs = np.concatenate([log.cost[log.is_step].sum(axis=1) for log in logs])
    is_maximised = any(log.settings.get("maximize") for log in logs)
    if is_maximised or costs.min() < 0 or costs.max() <= 30 * costs.min():
        return None
    return float(10 ** (np.ceil(np.log10(costs.max())) - _DECADES_SHOWN))


def _thinned(time: NDArray[Any], values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Keep each stretch's extremes, so that a long run is quick to draw and hides no spike."""
    stretch = len(values) // (_MOST_POINTS // 2)
    if stretch < 3:
        return time, values
    whole = len(values) // stretch * stretch
    blocks, starts = values[:whole].reshape(-1, stretch), np.arange(0, whole, stretch)
    extremes = [starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)]
    kept = np.unique(np.concatenate([[0], *extremes, np.arange(whole - 1, len(values))]))
    return time[kept], values[kept]


def _shade_faults(logs: list[RunLog], all_axes: list[Any]) -> bool:
    spans = []
    for log in logs:
        is_fault = np.any([log.state == fault for fault in FAULTS], axis=0)
        edges = np.flatnonzero(np.diff(is_fault.astype(int), prepend=0, append=0))
        times = log.time[np.minimum(edges, len(log.time) - 1)]
        spans += list(zip(times[::2], times[1::2] - times[::2]))
    for axes in all_axes if spans else ():
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), zorder=0, **_FAULT)
    return bool(spans)


def _draw_paths(axes: Any, logs: list[RunLog], labels: Labels, optimum: Any) -> None:
    for log, colour in zip(logs, itertools.cycle(_COLOURS)):
        rows = np.arange(len(log.time))
        kept = np.union1d(*(_thinned(rows, column)[0] for column in log.estimate.T))
        axes.plot(*log.estimate[kept].T, color=colour, linewidth=1.2)
        axes.plot(*log.estimate[-1], "s", color=colour)
        axes.plot(*log.control[0], "o", color=colour, markerfacecolor="white")
    marks = {"start": ("o", "white"), "end": ("s", "0.35")}
    if optimum is not None:
        axes.plot(*np.unique(optimum[1], axis=0).T, "x", color="black", markersize=10)
        marks["optimum"] = ("x", "black")
    axes.legend(
        handles=[
            Line2D([], [], ls="", marker=marker, color="0.35", markerfacecolor=face, label=label)
            for label, (marker, face) in marks.items()
        ]
    )
    axes.set_title("path of the estimate", fontsize="medium")
    axes.set_xlabel(f"input 0: {labels.control}")
    axes.set_ylabel(f"input 1: {labels.control}")
