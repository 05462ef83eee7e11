import io

import numpy as np
import pytest
from support import DATA

from rcesc_ros.files.log_reader import read_parts
from rcesc_ros.reports.digest import Digest
from rcesc_ros.reports.figure import draw
from rcesc_ros.reports.palette import METHOD_COLOURS, run_styles


def panels(*paths):
    figure = draw([(path.stem, Digest(read_parts(path))) for path in paths])
    figure.savefig(io.BytesIO(), format="raw", dpi=20)
    over_time = [axes for axes in figure.axes if axes.axison and not axes.get_title()]
    keys = [text.get_text() for text in figure.axes[0].get_legend().texts][len(paths) :]
    return {axes.get_ylabel().replace("\n", " "): axes for axes in over_time}, keys


def test_each_input_fills_a_panel_of_its_own_under_its_name(write_log):
    control = {"min": [-0.002, 0], "max": [0.002, 150], "names": ["tilt $\\x{$", "piezo"]}
    rows = [([-0.002, 0], [1.0], "seeking"), ([0.002, 150], [2.0], "seeking")]
    axes, _ = panels(write_log(rows, {f"control.{name}": v for name, v in control.items()}))
    assert axes["tilt \\$\\x{\\$"].get_ylim() == pytest.approx((-0.002, 0.002), rel=0.2)
    assert axes["piezo"].get_ylim()[1] == pytest.approx(150, rel=0.2)


def test_a_method_keeps_its_colour_and_no_two_runs_look_alike():
    methods = ["rcesc_auto", "esc", *["rcesc"] * 12]
    styles = run_styles(methods)
    assert [style["color"] for style in styles[:3]] == [METHOD_COLOURS[m] for m in methods[:3]]
    assert len({str(style) for style in styles}) == len(methods)


def test_limits_failed_shots_and_faults_are_shown(write_log):
    rows = [([0, 0], [1.0], "seeking", [0.9]), ([0.75, 0], [], "seeking")]
    rows += [([0, 0], None, "timeout"), ([0, 0], [1.0], "seeking", [0.8])]
    axes, keys = panels(write_log(rows, {"constraint": {"min": 0.5, "names": "flux"}}))
    of_sections = {"model, 95 % band", "nearby sample", "best setting"}
    assert set(keys) == {"failed shot", "fault", "beyond a limit"} | of_sections
    assert axes["flux"].get_ylim()[0] < 0.5
    assert axes["input 0"].lines[1].get_xydata().tolist() == [[2, 0.75]]


def test_no_measured_position_is_drawn_through_a_fault(write_log):
    step = [0, 0], [1.0], "seeking", [], [0.5, 0]
    rows = [step, step, ([0, 0], None, "timeout", [], [0.5, 0]), step, step]
    measured = panels(write_log(rows, has_feedback=True))[0]["input 0"].lines[1].get_ydata()
    assert list(np.isnan(measured)) == [False, False, True, False, False]


def test_a_logarithmic_input_gets_a_logarithmic_axis(write_log):
    settings = {"control.min": 0.01, "control.max": 100, "control.logarithmic": [True, False]}
    axes, _ = panels(write_log([([0.1, 1], [1.0], "seeking")] * 2, settings))
    assert [axes[f"input {index}"].get_yscale() for index in (0, 1)] == ["log", "linear"]


def test_a_long_run_is_drawn_with_few_points_and_keeps_its_spike(write_log):
    path = write_log([([0, 0], [1.0], "seeking")] * 2)
    header, first, row = path.read_text().splitlines(keepends=True)
    rest = row.split(",", 2)[2]
    rows = (f"{n},{9 if n == 31_337 else 1},{rest}" for n in range(2, 50_000))
    path.write_text(header + first + "".join(rows))
    band = np.concatenate([p.vertices for p in panels(path)[0]["cost"].collections[0].get_paths()])
    assert len(band) < 5000
    assert band[band[:, 1].argmax()] == pytest.approx([31_337, 9], rel=0.002)


def test_logs_of_different_rigs_share_no_input(write_log):
    named = write_log([([0, 0], [1.0], "seeking")], {"control.names": ["tip", "tilt"]})
    axes, _ = panels(DATA / "log_v1.csv", named)
    assert list(axes)[:5] == ["input 0", "input 1", "tip", "tilt", "cost"]
