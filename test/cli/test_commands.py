import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT
from support.processes import wait_for

from rcesc_ros.cli.summary import summarise
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.sim.catalogue import MODELS

LOG = DATA / "log_v1.csv"


@pytest.mark.parametrize("command", ["demo", "simulate", "report", "check", "parameters"])
def test_every_command_has_help_with_an_example(rcesc, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        rcesc(command, "--help")
    assert f"Example: rcesc {command}" in capsys.readouterr().out


def test_the_parameter_reference_is_current(rcesc):
    page = (ROOT / "docs" / "parameters.md").read_text()
    assert rcesc("parameters")[1] == page, "run: rcesc parameters > docs/parameters.md"


def test_simulate_puts_methods_side_by_side_and_never_overwrites_a_log(rcesc, tmp_path):
    for _ in range(2):
        arguments = ["--method", "rcesc", "esc", "--duration", 50, "--log", "run.csv"]
        code, output, _ = rcesc("simulate", "1", *arguments)
    assert (code, output.count("final cost")) == (0, 2)
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{stem}{again}{ending}"
        for stem, ending in [("run_rcesc", ".csv"), ("run_esc", ".csv"), ("simulation", ".png")]
        for again in ("", "-1")
    }
    table = pd.read_csv(tmp_path / "run_rcesc.csv")
    assert list(table["time"]) == list(range(1, 51))
    assert list(table["cost_0"]) == pytest.approx(list((table["control_0"] - 1) ** 2))


@pytest.mark.parametrize(
    "example, optimum, tolerance",
    [
        ("solar", None, 1),
        ("brake", [0.4], 0.05),
        ("fibre", [4, -11], 1),
        ("fibre4", [3, -8, 7, 1], 1),
    ],
)
def test_each_shipped_rig_ends_holding_at_its_optimum(rcesc, tmp_path, example, optimum, tolerance):
    assert rcesc("simulate", example, "--log", "run.csv", "--no-figure")[0] == 0
    log = read_log(tmp_path / "run.csv")
    optimum = optimum or MODELS[example](0).optimum(1)
    assert log.state[-1] == "holding"
    assert log.control[-1] == pytest.approx(optimum, abs=tolerance)


def test_simulate_tries_a_hardware_file_on_a_users_plant(rcesc, tmp_path):
    file, plant = ROOT / "config/hardware.yaml", f"{ROOT}/examples/my_plant.py:vibration"
    assert "name a plant with --plant" in rcesc("simulate", file)[2]
    assert rcesc("simulate", file, "--plant", plant, "--log", "run.csv", "--no-figure")[0] == 0
    assert read_log(tmp_path / "run.csv").control[-1] == pytest.approx([0.1, 0.5], abs=0.01)


def test_simulate_reports_a_plant_that_blows_up(rcesc):
    code, _, errors = rcesc("simulate", "3", "-p", "control.initial:=[1e6, 1e6]")
    assert code == 1
    assert "blew up" in errors


def test_the_summary_agrees_with_a_direct_reading_of_the_log():
    summary, table = summarise(read_log(LOG)), pd.read_csv(LOG)
    steps = table.dropna(subset=["cost_0"])
    assert (summary.steps, summary.duration) == (len(steps), 100)
    assert summary.start_cost == pytest.approx(0.55**2 + 0.3**2)
    assert summary.final_cost == pytest.approx(steps["cost_0"].tail(4).mean())
    assert summary.best_setting == pytest.approx([0.55, -0.3], abs=0.05)
    assert summary.ripple[1] == pytest.approx(np.ptp(steps["control_1"].tail(4).to_numpy()))
    assert summary.time_at_bounds == (steps["control_0"] == 0.6).sum() > 0
    assert summary.faults == {"timeout": (1, 6.0)}


def test_the_time_to_settle_is_that_of_a_known_exponential():
    log = read_log(LOG)
    log.cost = np.ones_like(log.cost)
    log.time = np.arange(1.0, len(log.time) + 1)
    log.estimate = np.outer(np.exp(-(log.time - 1) / 10), [1, 1])
    assert summarise(log).settling[0].seconds == pytest.approx(10 * np.log(20), abs=1)
    log.estimate = np.outer(log.time, [1, 1])
    assert summarise(log).settling[0].seconds is None


@pytest.mark.parametrize(
    "ending, start", [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_report_draws_in_the_format_that_the_ending_names(rcesc, tmp_path, ending, start):
    awkward = shutil.copy(LOG, tmp_path / r"_$\frac{$ <b>.csv")
    code, output, _ = rcesc("report", LOG, awkward, "-o", f"figure.{ending}")
    assert (code, output.count("1 timeout (6 s)")) == (0, 2)
    assert (tmp_path / f"figure.{ending}").read_bytes().startswith(start)


def test_report_refuses_an_unknown_format_and_a_missing_log(rcesc):
    assert "must end in .png, .pdf or .svg" in rcesc("report", LOG, "-o", "figure.csv")[2]
    assert rcesc("report", "nothing.csv")[::2] == (
        2,
        "rcesc report: nothing.csv: cannot be read (No such file or directory)\n",
    )


def test_the_example_without_ros_finds_the_beam():
    script = "import runpy; runpy.run_path('examples/without_ros.py')"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    state, _, *point = output.replace("[", " ").replace("]", " ").split()[:4]
    assert (state, list(map(float, point))) == ("holding", pytest.approx([1.2, -0.7], abs=0.1))


def test_the_demo_runs_the_real_nodes_and_saves_a_figure(bench):
    demo = bench.run(sys.executable, "-m", "rcesc_ros.cli", "demo", "--duration", "150")
    assert demo.wait(240) == 0
    for method in ("rcesc", "esc", "rcesc_auto"):
        log = read_log(bench.folder / "rcesc_demo" / f"example1_{method}.csv")
        assert log.estimate[-1] == pytest.approx([1], abs=0.1)
    assert (bench.folder / "rcesc_demo" / "example1.png").stat().st_size > 10_000


def test_ctrl_c_ends_the_demo_and_leaves_no_process(bench):
    demo = bench.run(sys.executable, "-m", "rcesc_ros.cli", "demo", "--duration", "1e7")
    wait_for(lambda: any(p.stat().st_size for p in bench.folder.glob("rcesc_demo/*.csv")))
    assert len(demo.survivors()) == 3
    assert demo.stop(signal.SIGINT) == 130
    assert "Traceback" not in demo.output
    assert demo.survivors() == []
