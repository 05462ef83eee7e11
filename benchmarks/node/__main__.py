"""python -m benchmarks.node: round trip and missed ticks, in turns with bare rclpy nodes."""

from __future__ import annotations

import argparse
import math
import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.node.driver import Driver
from benchmarks.ros_processes import controller_command, running, spin
from rcesc_ros.files.log_reader import read_log

BARE = [sys.executable, "-m", "benchmarks.node.bare"]
BOX = {"control.min": [-1.0, -1.0], "control.max": [1.0, 1.0], "cost.timeout": math.inf}
RCESC = BOX | {"method": "rcesc", "dither.amplitude": 0.1}
AUTO = BOX | {"method": "rcesc_auto"}
#: The settings, and whether the optimum keeps jumping.
CONTROLLERS = {
    "`rcesc`": (RCESC, False),
    "`rcesc_auto`, still optimum": (AUTO, False),
    "`rcesc_auto`, jumping optimum": (AUTO, True),
}


class Ticks(NamedTuple):
    """What a node did in each second."""

    steps: float
    #: The seconds for which its threads ran, and for which they were ready but had no core.
    cpu: float
    queued: float
    #: The share of the steps that were spent seeking.
    seeking: float = math.nan


def round_trips(driver: Driver, command: list[str], count: int) -> list[float]:
    times = []
    with running(command):
        driver.wait_for_answer()
        spin(driver.executor, 1.0)
        for _ in range(count):
            sent_at = driver.publish_cost()
            while driver.heard_at < sent_at:
                assert time.perf_counter() - sent_at < 10, "no answer"
                driver.executor.spin_once(timeout_sec=1.0)
            times.append(driver.heard_at - sent_at)
            time.sleep(0.001)
    driver.wait_until_alone()
    return times


def thread_seconds(pid: int) -> tuple[float, float]:
    """Return how long the process's threads have run, and how long they have waited for a core."""
    rows = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(row[0]) for row in rows) / 1e9, sum(int(row[1]) for row in rows) / 1e9


def ticks(driver: Driver, command: list[str], seconds: float) -> Ticks:
    """Count each control that arrives as a step."""
    driver.answers = True
    with running(command) as node:
        driver.wait_for_answer()
        spin(driver.executor, 1.0)
        before = np.array([driver.heard_at, driver.controls_heard, *thread_seconds(node.pid)])
        spin(driver.executor, seconds)
        after = np.array([driver.heard_at, driver.controls_heard, *thread_seconds(node.pid)])
    driver.wait_until_alone()
    elapsed, controls, cpu, queued = after - before
    assert elapsed > seconds / 2, "the node fell silent"
    return Ticks(controls / elapsed, cpu / elapsed, queued / elapsed)


def logged_ticks(driver: Driver, settings: dict[str, Any], rate: float, seconds: float) -> Ticks:
    """Count the steps in the log: a tick that finds no fresh cost sends a control too."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.csv")
        command = controller_command(settings | {"sample_time": 1 / rate, "log_file": str(path)})
        result = ticks(driver, command, seconds)
        log = read_log(path)
    assert "diverged" not in log.state, "a diverged controller does no work"
    states = np.asarray(log.state)[log.is_step & (log.time > log.time[log.is_step][-1] - seconds)]
    return result._replace(steps=len(states) / seconds, seeking=float(np.mean(states == "seeking")))


def compare_round_trips(driver: Driver, rounds: int) -> None:
    trips = defaultdict(list)
    for _ in range(rounds):
        trips["bare echo"] += round_trips(driver, [*BARE, "echo"], 1000)
        for name, (settings, driver.is_restless) in CONTROLLERS.items():
            command = controller_command(settings | {"trigger": "message"})
            trips[name] += round_trips(driver, command, 1000)
    print("| Node | Round trip, ms | 99th percentile | Ratio to bare |\n" + "|---" * 4 + "|")
    for name, times in trips.items():
        median, slow = np.percentile(times, [50, 99]) * 1e3
        ratio = np.median(times) / np.median(trips["bare echo"])
        print(f"| {name} | {median:.2f} | {slow:.2f} | {ratio:.2f} |", flush=True)


def compare_ticks(driver: Driver, rounds: int, rate: float, seconds: float) -> None:
    results = defaultdict(list)
    for _ in range(rounds):
        for mode in ("timer", "loop"):
            command = [*BARE, mode, str(1 / rate)]
            results[f"bare {mode}"].append(ticks(driver, command, seconds))
        for name, (settings, driver.is_restless) in CONTROLLERS.items():
            results[name].append(logged_ticks(driver, settings, rate, seconds))
    means = {name: Ticks(*np.mean(runs, axis=0)) for name, runs in results.items()}
    columns = "Seeking | Ticks missed | In the best round | CPU a step, ms | Ratio to bare loop"
    print(f"\n| Node at {rate:g} Hz | {columns} | Wait for a core, ms |\n" + "|---" * 7 + "|")
    bare_cpu = means["bare loop"].cpu / means["bare loop"].steps
    for name, (steps, cpu, queued, seeking) in means.items():
        share = "" if math.isnan(seeking) else f"{100 * seeking:.0f} %"
        most = max(run.steps for run in results[name])
        missed, best = (100 * max(1 - made / rate, 0.0) for made in (steps, most))
        print(
            f"| {name} | {share} | {missed:.1f} % | {best:.1f} % | {1e3 * cpu / steps:.2f} "
            f"| {cpu / steps / bare_cpu:.2f} | {1e3 * queued / steps:.2f} |"
        )
    print(f"\nLoad average: {os.getloadavg()[1]:.1f}, on {os.cpu_count()} cores", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--rates", type=float, nargs="*", default=[500.0], help="in Hz")
    parser.add_argument("--seconds", type=float, default=5.0, help="for each node, round and rate")
    parser.add_argument("--no-round-trips", action="store_true")
    options = parser.parse_args()
    driver = Driver()
    if not options.no_round_trips:
        compare_round_trips(driver, options.rounds)
    for rate in options.rates:
        compare_ticks(driver, options.rounds, rate, options.seconds)


if __name__ == "__main__":
    main()
