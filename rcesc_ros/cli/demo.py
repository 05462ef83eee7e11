"""`rcesc demo`: an example through the two real nodes, as separate processes over DDS."""

from __future__ import annotations

import contextlib
import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from typing import IO, Any

from rcesc_ros.cli.options import count_steps, overrides
from rcesc_ros.files.new_file import create_new_file
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.files.text import user_path, warn
from rcesc_ros.launching.child import node_command, private_environment, start_child, stop_children
from rcesc_ros.launching.command_line import simulation_arguments
from rcesc_ros.parameters import SettingError
from rcesc_ros.reports.digest import Digest, digest_log
from rcesc_ros.reports.figure import save_figure
from rcesc_ros.reports.summary import numbers, summarise
from rcesc_ros.sim.scenario import example_name, load_simulation

_LONGEST_STALL = 60.0


def run(options: Namespace) -> int:
    if importlib.util.find_spec("rclpy") is None:
        raise ValueError(
            "needs ROS 2; source it, or install the `ros` extra. `simulate` needs none"
        )
    example, folder = example_name(options.example), user_path(options.output)
    methods = options.method or ["rcesc", "esc", "rcesc_auto"][0 if example == "example1" else 2 :]
    scenarios = [
        load_simulation(example, None, overrides(options, method), fallbacks={"plant.speed": 0.0})
        for method in methods
    ]
    if scenarios[0].plant["plant.duration"] == math.inf:
        raise SettingError("plant.duration", "must be finite for a demo")
    for scenario in scenarios:
        count_steps(scenario)
    print(f"{example}: rcesc_controller and plant_sim, in lock step over DDS")
    runs = []
    for scenario in scenarios:
        warn(scenario.warnings + scenario.settings.warnings)
        method = scenario.settings["method"]
        # Learn which name is free, and leave it for the controller to create.
        with create_new_file(folder / f"{example}_{method}.csv") as placeholder:
            path = Path(placeholder.name).absolute()
        path.unlink()
        scenario.given["log_file"] = str(path)
        if failure := _run_nodes(scenario, path):
            print(f"rcesc demo: {failure}", file=sys.stderr)
            return 1
        runs.append((method, digest_log(path)))
    _print_results(runs)
    figure = save_figure(runs, folder / f"{example}.png", replace=False)
    print(f"\nwrote {figure}, and the logs beside it")
    return int(any(digest.state == "diverged" for _, digest in runs))


def _run_nodes(scenario: Scenario, log: Path) -> str:
    """Run until the plant ends. Return what went wrong, or ''."""
    environment = private_environment()
    namespace = ["-r", f"__ns:=/rcesc_demo_{os.getpid()}"]
    nodes: list[subprocess.Popen[Any]] = []
    with tempfile.TemporaryFile("w+") as output:
        try:
            for name, arguments in zip(("controller", "plant"), simulation_arguments(scenario)):
                command = node_command(name, arguments + namespace)
                nodes.append(start_child(command, env=environment, stdout=output, stderr=output))
            is_stalled = not _show_progress(scenario, log, nodes)
        finally:
            stop_children(nodes)
        if is_stalled:
            return "the nodes make no progress; does a firewall block UDP on localhost?"
        return _last_lines(output) if any(node.returncode for node in nodes) else ""


def _show_progress(scenario: Scenario, log: Path, nodes: list[subprocess.Popen[Any]]) -> bool:
    """Wait for a node to end. Return False if the run stalls first."""
    method, duration = scenario.settings["method"], scenario.plant["plant.duration"]
    is_terminal = sys.stdout.isatty()
    started = moved_at = time.monotonic()
    reached = 0.0
    print(f"  {method:<11}", end="", flush=True)
    while all(node.poll() is None for node in nodes):
        time.sleep(0.1)
        before, reached = reached, max(reached, _last_time(log))
        if reached > before:
            moved_at = time.monotonic()
        elif time.monotonic() - moved_at > _LONGEST_STALL:
            return False
        if is_terminal:
            bar = "#" * round(20 * min(reached / duration, 1))
            print(f"\r  {method:<11}[{bar:<20}] {reached:.0f} s", end="", flush=True)
    start = f"\r\033[K  {method:<11}" if is_terminal else ""
    took = time.monotonic() - started
    result = f"{duration:g} simulated seconds in {took:.1f} s" if nodes[1].poll() == 0 else "failed"
    print(start + result)
    return True


def _last_time(log: Path) -> float:
    with contextlib.suppress(OSError, ValueError, IndexError), log.open("rb") as file:
        file.seek(max(log.stat().st_size - 8192, 0))
        return float(file.read().split(b"\n")[-2].partition(b",")[0])
    return 0.0


def _last_lines(output: IO[str]) -> str:
    output.seek(0)
    lines = [line for line in output.read().splitlines() if not line.startswith("[INFO]")]
    return "\n".join(lines[-10:]) or "a node ended without a message"


def _print_results(runs: list[tuple[str, Digest]]) -> None:
    table = [("method", "final cost", "best setting", "control ripple", "state")]
    for method, digest in runs:
        s = summarise(digest)
        setting, ripple = numbers(s.best_setting, 4), numbers(s.ripple, 2)
        table.append((method, f"{s.final_cost:.4g}", setting, ripple, s.final_state))
    widths = [max(map(len, column)) + 2 for column in zip(*table)]
    print()
    for row in table:
        print("  " + "".join(map(str.ljust, row, widths)).rstrip())
