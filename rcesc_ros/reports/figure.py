"""Draws runs: each input, the cost, each limited signal and the dither, and two inputs' path."""

from __future__ import annotations

import math
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from rcesc_ros.files.new_file import create_new_file, replacing
from rcesc_ros.files.text import FileError, printable, user_path, warn
from rcesc_ros.reports.changes import shipped_plant
from rcesc_ros.reports.curves import Course
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.palette import ALARM, run_styles
from rcesc_ros.reports.panels import Panel, panels_for
from rcesc_ros.reports.schedule import draw_schedule, schedule_height, schedule_of
from rcesc_ros.reports.sections import draw_sections, height_of

MOST_PANELS = 48
_ROWS_WANTED, _MOST_COLUMNS = 7, 4
_DECADES_SHOWN = 8
_LABEL_WIDTH = 15
# Whatever a user's matplotlibrc says, names are not TeX. Logarithmic axes say 0.1, not 10^-1.
_SETTINGS: Any = {"text.usetex": False, "axes.formatter.min_exponent": 3}

_OPTIMUM: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.3, "zorder": 9}
_MEASURED: dict[str, Any] = {"color": "0.3", "linewidth": 0.7, "zorder": 3}
_FAILED: dict[str, Any] = {"color": ALARM, "marker": "x", "linestyle": "", "ms": 5, "zorder": 8}
# The edge keeps a fault in sight that is shorter than a pixel.
_FAULT: dict[str, Any] = {"color": "0.82", "linewidth": 0.8}
_FORBIDDEN: dict[str, Any] = {"facecolor": ALARM + "22", "edgecolor": ALARM, "linewidth": 1}


def check_format(path: str | None) -> None:
    if path and Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise FileError(path, "a figure's name must end in .png, .pdf or .svg")


@matplotlib.rc_context(_SETTINGS)
def save_figure(runs: list[tuple[str, Digest]], path: Path | str, replace: bool) -> Path:
    """Draw the named runs, and return where the figure went."""
    figure, path = draw(runs), user_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            replacing(path) if replace else create_new_file(path) as file,
            warnings.catch_warnings(record=True) as complaints,
        ):
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror})") from None
    if any("missing from" in str(complaint.message) for complaint in complaints):
        warn(["the figure's font lacks letters of a name; set font.family in matplotlibrc"])
    return path if replace else Path(file.name)


def draw(runs: list[tuple[str, Digest]]) -> Figure:
    return _Drawing(runs).figure


class _Drawing:
    def __init__(self, runs: list[tuple[str, Digest]]) -> None:
        self._digests = [digest for _, digest in runs]
        self._courses = [Course(digest.stretches) for digest in self._digests]
        methods = [str(digest.settings.get("method")) for digest in self._digests]
        self._styles = run_styles(methods)
        self._legend: list[Any] = [
            # matplotlib would hide a name that starts with _.
            Line2D([], [], label="\N{ZERO WIDTH SPACE}" + _literal(name[-40:]), **style)
            for (name, _), style in zip(runs, self._styles)
        ]
        for method, style in zip(methods, self._styles):
            # A run whose control never rests would hide the others, so it goes behind them.
            if method == "esc" and len(runs) > 1:
                style |= {"zorder": 1.6, "alpha": 0.7}
        self._keys: dict[str, Any] = {}
        panels = panels_for(self._digests)
        if len(panels) > MOST_PANELS:
            problem = f"these runs need {len(panels)} panels, and a figure has {MOST_PANELS}"
            raise ValueError(f"{problem}; report them apart, or with --no-figure")
        inputs = [panel for panel in panels if panel.kind == "control"]
        has_path = len(inputs) == 2 and all(len(panel.columns) == len(runs) for panel in inputs)
        # Several runs' sections would each be through another setting.
        refit = self._digests[0].refit if len(runs) == 1 else None
        below = [height_of(refit.findings)] if refit else []
        curves = schedule_of(refit.stepper, refit.shots) if refit else []
        below += [schedule_height(curves)] if curves else []
        all_axes, path_axes, places = self._lay_out(len(panels), has_path, below)
        if refit:
            labels = [_literal(panel.label) for panel in panels[: len(inputs) + 1]]
            by_ratio, colour = list(map(self._is_by_ratio, inputs)), self._styles[0]["color"]
            self._keys |= draw_sections(
                self.figure, places[0], refit.findings, labels, by_ratio, colour
            )
            if curves:
                self._keys |= draw_schedule(
                    self.figure, places[1], curves, labels, by_ratio, colour
                )
        for panel, axes in zip(panels, all_axes):
            self._draw_panel(axes, panel)
        if has_path:
            self._draw_paths(path_axes, inputs)
        self.figure.align_ylabels(all_axes)
        self._draw_legend()

    def _lay_out(
        self, panels: int, has_path: bool, below: list[float]
    ) -> tuple[list[Any], Any, list[Any]]:
        """Return the panels' axes, the path's, and a place for each of the heights `below`."""
        columns = min(math.ceil(panels / _ROWS_WANTED), _MOST_COLUMNS)
        rows = math.ceil(panels / columns)
        widths = [7.5 if columns == 1 else 5.5] * columns + [4.6] * has_path
        size = sum(widths) + 0.5, max(6.4, 1.3 * rows + 1) + len(self._digests) // 3 * 0.22
        self.figure = Figure(figsize=(size[0], size[1] + sum(below)), constrained_layout=True)
        outer = self.figure.add_gridspec(2 + len(below), 1, height_ratios=(5e-3, size[1], *below))
        self._legend_axes = self.figure.add_subplot(outer[0])
        grid = outer[1].subgridspec(rows, len(widths), width_ratios=widths)
        all_axes: list[Any] = []
        for number in range(panels):
            column, row = divmod(number, rows)
            axes = self.figure.add_subplot(grid[row, column], sharex=next(iter(all_axes), None))
            if row == rows - 1 or number == panels - 1:
                axes.set_xlabel("time (s)")
            else:
                axes.tick_params(labelbottom=False)
                axes.xaxis.offsetText.set_visible(False)
            all_axes.append(axes)
        path_axes = self.figure.add_subplot(grid[:, -1]) if has_path else None
        return all_axes, path_axes, [outer[2 + index] for index in range(len(below))]

    def _draw_panel(self, axes: Any, panel: Panel) -> None:
        axes.set_ylabel(_literal(_wrapped(panel.label)))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
        if panel.kind == "control":
            self._draw_input(axes, panel)
        elif panel.kind == "cost":
            self._draw_cost(axes, panel)
        elif panel.kind == "signals":
            self._draw_signal(axes, panel)
        else:
            for run, column in panel.columns.items():
                self._courses[run].draw_held(axes, "dither", column, **self._styles[run])
        if spans := [span for run in panel.columns for span in self._courses[run].faults()]:
            across = axes.get_xaxis_transform()
            limits = axes.get_ylim()
            axes.broken_barh(spans, (0, 1), transform=across, zorder=0, **_FAULT)
            axes.set_ylim(limits)
            self._keys["fault"] = Patch(**_FAULT)

    def _draw_input(self, axes: Any, panel: Panel) -> None:
        if self._is_by_ratio(panel):
            axes.set_yscale("log")
        for run, column in panel.columns.items():
            course, digest = self._courses[run], self._digests[run]
            course.draw_held(axes, "control", column, **self._styles[run])
            if digest.stretches.low["feedback"].size:
                course.draw_readings(axes, "feedback", column, **_MEASURED)
                self._keys["measured"] = Line2D([], [], **_MEASURED)
            if digest.failed_shots:
                axes.plot(*course.failures(column), **_FAILED)
                self._keys["failed shot"] = Line2D([], [], **_FAILED)
        for times, optimum in self._optima(panel):
            axes.plot(times, optimum, **_OPTIMUM)
            self._keys["optimum"] = Line2D([], [], **_OPTIMUM)

    def _draw_cost(self, axes: Any, panel: Panel) -> None:
        digests = [self._digests[run] for run in panel.columns]
        least = np.fmin.reduce(np.concatenate([d.stretches.low["cost"] for d in digests]))
        most = np.fmax.reduce(np.concatenate([d.stretches.high["cost"] for d in digests]))
        floor = -math.inf
        if 0 <= 30 * least < most and not any(d.settings.get("maximize") for d in digests):
            floor = 10.0 ** (math.ceil(math.log10(most)) - _DECADES_SHOWN)
            axes.set_yscale("log")
        if least <= floor:
            axes.set_title(f"lower costs are drawn at {floor:g}", loc="right", size="small", pad=3)
        for run in panel.columns:
            self._courses[run].draw_readings(axes, "cost", 0, floor, **self._styles[run])

    def _draw_signal(self, axes: Any, panel: Panel) -> None:
        limits = set()
        for run, column in panel.columns.items():
            self._courses[run].draw_readings(axes, "signals", column, **self._styles[run])
            for side, name in enumerate(("constraint.min", "constraint.max")):
                if math.isfinite(limit := self._digests[run].settings[name][column]):
                    limits.add((limit, side))
        axes.update_datalim([(0, limit) for limit, _ in limits], updatex=False)
        axes.margins(y=0.15)
        view = axes.get_ylim()
        for limit, side in sorted(limits):
            axes.axhspan(limit, 2 * view[side] - limit, -1, 2, zorder=1, **_FORBIDDEN)
            self._keys["beyond a limit"] = Patch(**_FORBIDDEN)
        axes.set_ylim(view)

    def _draw_paths(self, axes: Any, inputs: list[Panel]) -> None:
        for run, (digest, style) in enumerate(zip(self._digests, self._styles)):
            columns = [panel.columns[run] for panel in inputs]
            low, high = digest.stretches.low, digest.stretches.high
            path = (low["estimate"] + high["estimate"])[:, columns] / 2
            axes.plot(*path.T, **style | {"linewidth": 1.2})
            if digest.failed_shots:
                # The extremes of several failed shots are no place at which one failed.
                is_one = (low["failed control"] == high["failed control"]).all(axis=1)
                axes.plot(*low["failed control"][is_one][:, columns].T, **_FAILED)
            axes.plot(*digest.estimate[columns], "s", color=style["color"], mec="black", zorder=5)
            axes.plot(*digest.start[columns], "o", color=style["color"], mfc="white", zorder=5)
        marks = {"start": ("o", "white"), "end": ("s", "0.35")}
        for (_, first), (_, second) in zip(*map(self._optima, inputs)):
            points = np.unique([first, second], axis=1)
            axes.plot(*points, "+", color="black", markersize=13, zorder=9)
            marks["optimum"] = ("+", "black")
        axes.legend(
            handles=[
                Line2D([], [], ls="", marker=marker, color="0.35", mfc=face, label=label)
                for label, (marker, face) in marks.items()
            ],
            loc="best",
        )
        axes.set_title("path of the estimate", fontsize="medium")
        axes.grid(alpha=0.3)
        for name, panel in zip("xy", inputs):
            scale = "log" if self._is_by_ratio(panel) else "linear"
            axes.set(**{f"{name}label": _literal(panel.label), f"{name}scale": scale})

    def _draw_legend(self) -> None:
        for label, key in self._keys.items():
            key.set_label(label)
        handles = [*self._legend, *self._keys.values()]
        inches_each = 0.7 + 0.08 * max(len(handle.get_label()) for handle in handles)
        columns = max(int((self.figure.get_figwidth() - 1) / inches_each), 1)
        self._legend_axes.axis("off")
        self._legend_axes.legend(
            handles=handles, loc="lower left", ncol=columns, frameon=False, borderaxespad=0
        )

    def _is_by_ratio(self, panel: Panel) -> bool:
        """A safe control of zero has no place on a logarithmic axis."""
        runs = [(self._digests[run], column) for run, column in panel.columns.items()]
        is_positive = all(d.stretches.low["control"][:, column].min() > 0 for d, column in runs)
        return is_positive and any(d.settings["control.logarithmic"][column] for d, column in runs)

    def _optima(self, panel: Panel) -> list[tuple[NDArray[Any], list[float]]]:
        """Return the course of this input's optimum, for each shipped plant that has one."""
        times = np.linspace(0, max(d.stretches.high["time"][-1] for d in self._digests), 2001)
        optima = {}
        for run, column in panel.columns.items():
            digest = self._digests[run]
            plant = shipped_plant(digest.settings)
            points = [plant.optimum(time) for time in times.tolist()] if plant else [None]
            if all(point and len(point) == digest.inputs for point in points):
                key = digest.settings["plant.model"], digest.settings["plant.change_time"]
                optima[key] = [point[column] for point in points if point]
        return [(times, optimum) for optimum in optima.values()]


def _wrapped(label: str) -> str:
    """Break a label at spaces, and a field's path where its parts join."""
    lines = [""]
    for piece in re.split(r"(?<=[ ._/])|(?=\[)", label):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > _LABEL_WIDTH:
            lines.append("")
        lines[-1] += piece
    return "\n".join(part for line in lines for part in textwrap.wrap(line, _LABEL_WIDTH))


def _literal(text: str) -> str:
    """matplotlib would read dollars as mathematics."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")
