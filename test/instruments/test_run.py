"""`rcesc run` without ROS, against the simulated instruments."""

import itertools
import os
import pty
import re
import select
import signal
import subprocess
import sys
import time

import pytest
import yaml
from support import ROOT
from support.meddling import meddle
from support.processes import PATIENCE, Process, wait_for

from rcesc_ros.files.log_reader import read_log
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.running.plain_host import PlainHost
from rcesc_ros.running.terminal import Terminal

# As in an installation without ROS, for a Python that has it. Nor may the simulator be needed.
WITHOUT_ROS = """\
import sys
sys.modules["rclpy"] = sys.modules["rcesc_ros.sim"] = None
from rcesc_ros.cli.main import main
sys.exit(main())
"""
QUICK = {"sample_time": 0.05, "cost.settling_time": 0.0, "control.max_rate": 200.0}
QUICK |= {"cost.timeout": 30, "constraint.max": [60.0]}
ESC = QUICK | {"method": "esc", "esc.amplitude": 1.0}


def command(lab, folder, changes):
    values = {"/**": {"ros__parameters": lab.values(changes)}}
    (folder / "bench.yaml").write_text(yaml.safe_dump(values))
    return [sys.executable, "-c", WITHOUT_ROS, "run", "bench.yaml"]


@pytest.fixture
def start(lab, tmp_path):
    def start(changes):
        run = Process(command(lab, tmp_path, changes), 0, tmp_path)
        lab.cleanup.callback(run.send, signal.SIGKILL)
        return run

    return start


def test_a_run_ends_by_itself_and_says_one_answer_everywhere(lab, start, tmp_path, rcesc):
    files = {"result_file": "best.yaml", "state_file": "state.json", "log_file": "run.csv"}
    run = start(QUICK | files | {"on_hold": "finish", "control.safe": None})
    assert run.wait(120) == 0 and lab.meter.instrument.coupling() > 0.95
    values = yaml.safe_load((tmp_path / "best.yaml").read_text())["/**"]["ros__parameters"]
    x, y = best = values["control.initial"]
    assert lab.volts == pytest.approx(best, abs=1e-3)
    assert yaml.safe_load((tmp_path / "state.json").read_text())["control"] == best
    assert f"horizontal = {x:.6g}, vertical = {y:.6g}" in run.output
    assert f"horizontal={x:.6g}, vertical={y:.6g}" in rcesc("report", "run.csv", "--no-figure")[1]
    assert re.search(r"^seeking: \d+ samples; cost .*, best .*; horizontal", run.output, re.M)


def test_a_spent_budget_has_its_own_code_and_travel_takes_no_reading(lab, start, tmp_path):
    shots = {"trigger": "message", "cost.statistic": None, "control.initial": [60.0, 10.0]}
    run = start(ESC | shots | {"budget": 5, "log_file": "run.csv"})
    assert run.wait() == 3 and "the budget was spent" in run.output and lab.volts == [0, 0]
    assert lab.meter.heard.count("MEAS:POW?") == read_log(tmp_path / "run.csv").is_shot.sum() == 5


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_ramps_to_control_safe_and_a_second_one_stops_the_ramp(lab, start, presses):
    run = start(ESC | {"control.safe_rate": 40.0 if presses == 1 else 2.0})
    wait_for(lambda: len(lab.settings_heard()) > 3)
    run.send(signal.SIGINT)
    if presses == 2:
        wait_for(lambda: lab.volts[0] < 27)
        run.send(signal.SIGINT)
    assert run.wait() == 0 and (lab.volts == [0, 0]) == (presses == 1)
    assert max(abs(b - a) for a, b in itertools.pairwise(lab.settings_heard())) <= 2.001


def test_a_file_with_a_part_on_ros_says_so(lab, start):
    run = start({"instruments.piezo.constraint": None})
    assert run.wait() == 2 and "no instrument has the limited signals" in run.output
    assert not lab.piezo.heard


def test_a_terminal_shows_the_run_and_takes_keys(lab, tmp_path):
    import termios

    ours, theirs = pty.openpty()
    lab.cleanup.callback(os.close, ours)
    lab.cleanup.callback(os.close, theirs)
    size = {"COLUMNS": "100", "LINES": "30", "TERM": "xterm", "PYTHONPATH": str(ROOT)}
    before = termios.tcgetattr(theirs)
    subprocess.run(["stty", "cols", "100", "rows", "30"], stdin=theirs, check=True)
    run = subprocess.Popen(
        command(lab, tmp_path, ESC | {"budget": 5000, "control.initial": [40.0, 30.0]}),
        cwd=tmp_path,
        env=os.environ | size,
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
    )
    lab.cleanup.callback(run.kill)

    def press(key, pattern):
        os.write(ours, key.encode())
        screen = bytearray()

        def is_shown():
            screen.extend(os.read(ours, 65536) if select.select([ours], [], [], 0)[0] else b"")
            return re.search(pattern, screen.decode(errors="replace"), re.S)

        wait_for(is_shown, pattern)

    press("", r"seeking: [1-9]\d/5000 samples \|.*cost 0\.00\d+, best 0\.00.*horizontal = .*keys:")
    press("p", r"paused: \d+/5000")
    press("r", r"seeking: \d+/5000")
    press("b", r"finished: \d+/5000")
    press("s", r"paused: \d+/5000")
    wait_for(lambda: lab.volts == [40, 30])
    press("q", "set control.safe")
    assert run.wait(30) == 0 and termios.tcgetattr(theirs) == before


def test_no_setting_is_more_than_one_move_from_the_piezo_whatever_happens(lab):
    slow = {"sample_time": 0.1, "control.max_rate": 60.0, "control.safe": None}
    host = PlainHost(driver_settings(lab.values(ESC | slow)), Terminal())
    lab.cleanup.callback(host.close, bool)
    loop, piezo, jumps, pending = host.run.loop, lab.piezo.instrument, [], []

    def act(header, argument, act=piezo.act):
        if header == "SOUR1:VOLT":
            jumps.append(abs(float(argument) - piezo.volts[0]))
        elif header == "SOUR1:VOLT?" and pending:
            # A move between a read-back and the next command is one that nothing could see.
            piezo.volts[0] = pending.pop()
        return act(header, argument)

    def spin_until(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            host.spin_once()

    def wait_for_read_backs():
        known = lab.piezo.heard.count("SOUR2:VOLT?")
        spin_until(lambda: lab.piezo.heard.count("SOUR2:VOLT?") > known + 8)

    def is_settled():
        is_idle = loop.state in ("paused", "finished")
        return is_idle or (loop.state != "returning" and loop.rig.driver.is_in_place)

    def wait():
        """Two disturbances in one move can pass for an offset, so let each be dealt with."""
        wait_for_read_backs()
        spin_until(is_settled)
        wait_for_read_backs()

    def reboot():
        lab.switch_off("piezo")
        piezo.volts[0] = 0.0
        spin_until(lambda: loop.rig.problems)
        lab.switch_on("piezo")

    def request(name):
        if name != "finish" or loop.start.has_history:
            getattr(host.run.operator, name)()

    def wait_for_steps():
        steps = loop.steps
        spin_until(lambda: loop.steps > steps + 3)

    piezo.act = act
    wait_for_steps()
    meddle(0, request, lambda share: pending.append(75 * share), reboot, wait)
    wait_for_steps()
    assert 5.9 < max(jumps) <= 6.001
