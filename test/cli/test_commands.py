import contextlib
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT
from support.processes import Process, wait_for

from rcesc_ros.files.log_reader import read_log
from rcesc_ros.reports import progress
from rcesc_ros.sim.catalogue import MODELS


@pytest.mark.parametrize("command", ["demo", "simulate", "report", "check", "parameters"])
def test_every_command_has_help_with_an_example(rcesc, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        rcesc(command, "--help")
    assert f"Example: rcesc {command}" in capsys.readouterr().out


def test_the_parameter_reference_is_current(rcesc):
    page = (ROOT / "docs" / "reference" / "parameters.md").read_text()
    assert rcesc("parameters")[1] == page, "run: rcesc parameters > docs/reference/parameters.md"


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


def test_a_diverged_simulation_is_reported_and_fails(rcesc):
    arguments = ["--method", "esc", "-p", "esc.gain:=50", "--duration", 50, "--no-figure"]
    code, output, errors = rcesc("simulate", "1", *arguments)
    assert (code, "ended diverged" in output, "diverged" in errors) == (1, True, True)


@pytest.mark.parametrize("duration", ["1e13", "1e308"])
def test_simulate_refuses_too_many_steps_before_it_starts(rcesc, tmp_path, duration):
    code, _, errors = rcesc("simulate", "1", "--duration", duration, "--log", "run.csv")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "the limit is 100,000,000" in errors


def test_long_work_shows_its_progress_and_short_work_none(rcesc, monkeypatch):
    arguments = "simulate", "1", "--duration", 50, "--no-figure"
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_A_LINE", 1e6)
    assert rcesc(*arguments)[2] == ""
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_A_LINE", 0)
    assert "/50" in rcesc(*arguments)[2]
    assert "100%" in rcesc("report", DATA / "log_v1.csv", "--no-figure")[2]


def test_files_of_one_name_run_their_own_plants_and_are_told_apart(rcesc, tmp_path):
    for folder, cost in (("A", 1), ("B", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "plant.py").write_text(f"def cost(u):\n    return {cost}\n")
        values = f"{{method: esc, plant.model: '{folder}/plant.py:cost'}}"
        (tmp_path / folder / "rig.yaml").write_text(f"/**: {{ros__parameters: {values}}}")
    output = rcesc("simulate", "A/rig.yaml", "B/rig.yaml", "--duration", 3, "--no-figure")[1]
    found = re.findall(r"(\S+): esc\n.*\n +start cost +(\d)", output)
    assert found == [("A/rig.yaml", "1"), ("B/rig.yaml", "2")]


def test_simulate_logs_signals_failed_shots_and_play_and_its_log_gives_the_same_report(rcesc):
    spoilt = ["-p", "plant.failure_rate:=0.1", "-p", "plant.backlash:=0.2", "--duration", 60]
    output = rcesc("simulate", "beamline", *spoilt, "--log", "run.csv", "--no-figure")[1]
    log = read_log("run.csv")
    assert log.failed.any() and np.isfinite(log.signals[log.is_step]).all()
    assert abs(log.feedback - log.control).max() == pytest.approx(0.1)
    assert output.endswith(rcesc("report", "run.csv", "--no-figure")[1].removeprefix("run"))


def test_simulate_starts_warm_from_an_earlier_log(rcesc):
    rcesc("simulate", "solar", "--duration", 99, "--log", "run.csv", "--no-figure")
    arguments = "simulate", "solar", "--duration", 5, "--no-figure", "-p"
    assert "learnt from" in rcesc(*arguments, "auto.warm_start:=run.csv")[1]
    assert rcesc(*arguments, "auto.warm_start:=gone.csv")[0] == 2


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

    def is_logging():
        # The demo makes an empty file to find a free name, and removes it again.
        with contextlib.suppress(FileNotFoundError):
            return (bench.folder / "rcesc_demo" / "example1_rcesc.csv").stat().st_size

    wait_for(is_logging)
    assert len(demo.survivors()) == 3
    assert demo.stop(signal.SIGINT) == 130
    assert "Traceback" not in demo.output
    assert demo.survivors() == []


def rehearse(rcesc, tmp_path, source, *settings):
    (tmp_path / "plant.py").write_text(source)
    values = "{method: esc, control.min: -1, control.max: 1, plant.model: 'plant.py:cost'}"
    (tmp_path / "rig.yaml").write_text(f"/**: {{ros__parameters: {values}}}")
    options = [part for setting in settings for part in ("-p", setting)]
    options += ["--duration", 40, "--log", "run.csv", "--no-figure"]
    return *rcesc("simulate", "rig.yaml", *options), read_log(tmp_path / "run.csv")


def test_simulate_waits_for_a_slow_actuator_as_the_file_says(rcesc, tmp_path):
    waits = "feedback.topic:=joints", "feedback.tolerance:=0.01", "plant.lag:=1"
    *_, log = rehearse(rcesc, tmp_path, "def cost(u): return u[0]", *waits)
    assert 5 < log.is_step.sum() < 25
    assert abs(log.feedback - log.control)[log.is_step].max() <= 0.01


@pytest.mark.parametrize("settling, mean", [(0, 0.55), (0.55, 0.8)])
def test_simulate_takes_the_statistic_after_the_settling_time(rcesc, tmp_path, settling, mean):
    source = "def cost(u, t): return (t - 1e-9) % 1"
    sampling = "cost.statistic:=mean", f"cost.settling_time:={settling}"
    assert rehearse(rcesc, tmp_path, source, *sampling)[-1].cost == pytest.approx(mean)


@pytest.mark.parametrize("end, code", [(15, 0), (99, 1)])
def test_simulate_goes_through_a_fault_as_the_node_does(rcesc, tmp_path, end, code):
    source = f"def cost(u, t): return float('nan') if 5 < t < {end} else 1"
    found, _, errors, log = rehearse(rcesc, tmp_path, source, "control.safe:=-1")
    assert log.control[log.state == "timeout"].tolist() == [[-1]]
    assert (found, "no usable cost" in errors, log.state[-1] == "seeking") == (code, code, not code)


def test_simulate_ends_with_a_result_and_spares_the_rigs_own(rcesc, tmp_path):
    _, output, _, log = rehearse(rcesc, tmp_path, "def cost(u): return u[0]", "budget:=9")
    assert log.is_step.sum() == 9 and f"input 0 = {log.best[-1, 0]:.6g}" in output
    file = tmp_path / "rig.yaml"
    file.write_text(file.read_text().replace("method", "budget: 9, result_file: a.yaml, method"))
    assert rcesc("simulate", file, "--no-figure")[0] == 0 and not (tmp_path / "a.yaml").exists()


def test_report_follows_a_log_from_before_its_first_row(tmp_path):
    lines, figure = (DATA / "log_v2.csv").read_text().splitlines(True), tmp_path / "run.svg"
    command = [sys.executable, "-m", "rcesc_ros.cli", "report", "--follow", "run.csv", "-o", figure]
    report = Process(command, 0, tmp_path)
    try:
        report.wait_for_output("trying again")
        (tmp_path / "run.csv").write_text("".join(lines[:9]) + lines[9][:20])
        wait_for(figure.exists)
        first = figure.read_text()
        (tmp_path / "run.csv").write_text("".join(lines))
        wait_for(lambda: len(figure.read_text()) > len(first))
    finally:
        code = report.stop()
    assert code == 0 and "best setting" in report.output
