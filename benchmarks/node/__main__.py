"""python -m benchmarks.node: round trip and missed ticks, in turns with bare rclpy nodes."""

from __future__ import annotations

import argparse
import math
import random
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray

from benchmarks.ros_processes import controller_command, running, spin, start_ros
from rcesc_ros.files.log_reader import read_log

BARE = [sys.executable, "-m", "benchmarks.node.bare"]
BOX = {"control.min": [-1.0, -1.0], "control.max": [1.0, 1.0], "cost.timeout": math.inf}
METHODS = {"rcesc": BOX | {"dither.amplitude": 0.1}, "rcesc_auto": BOX | {"method": "rcesc_auto"}}
PERIOD = 0.002


class Driver:
    """A noisy bowl whose optimum moves every 500 costs, so that no method can rest for long."""

    def __init__(self) -> None:
        node = start_ros("driver")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.publisher = node.create_publisher(Float64, "cost", 10)
        node.create_subscription(Float64MultiArray, "control", self._on_control, 10)
        self.control = [0.0, 0.0]
        self.heard_at = 0.0
        self.answers = False
        self._costs = 0
        self._random = random.Random(0)

    def publish_cost(self) -> float:
        self._costs += 1
        best = 0.3 if self._costs // 500 % 2 else 0.2
        cost = min(sum((u - best) ** 2 for u in self.control), 1.0) + 1e-3 * self._random.random()
        message, sent_at = Float64(data=cost), time.perf_counter()
        self.publisher.publish(message)
        return sent_at

    def _on_control(self, message: Any) -> None:
        self.heard_at, self.control = time.perf_counter(), list(message.data)
        if self.answers:
            self.publish_cost()


def round_trips(driver: Driver, command: list[str], count: int) -> list[float]:
    times = []
    with running(command):
        assert spin(driver.executor, 30, driver.publisher.get_subscription_count), "no node"
        spin(driver.executor, 1.0)
        for _ in range(count):
            sent_at = driver.publish_cost()
            while driver.heard_at < sent_at:
                assert time.perf_counter() - sent_at < 10, "no answer"
                driver.executor.spin_once(timeout_sec=1.0)
            times.append(driver.heard_at - sent_at)
            time.sleep(0.001)
    spin(driver.executor, 30, lambda: not driver.publisher.get_subscription_count())
    return times


def bare_missed_share(driver: Driver, seconds: float) -> float:
    started = time.perf_counter()
    with running([*BARE, str(PERIOD)]):
        assert spin(driver.executor, 30, lambda: driver.heard_at > started), "no node"
        spin(driver.executor, 1.0)
        first, first_at = driver.control[0], driver.heard_at
        spin(driver.executor, seconds)
        return 1 - (driver.control[0] - first) * PERIOD / (driver.heard_at - first_at)


def controller_missed_share(driver: Driver, settings: dict[str, Any], seconds: float) -> float:
    """Count logged steps, so that a tick that found no fresh cost is missed too."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.csv")
        with running(controller_command(settings | {"sample_time": PERIOD, "log_file": str(path)})):
            assert spin(driver.executor, 30, driver.publisher.get_subscription_count), "no node"
            spin(driver.executor, 1.5 + seconds)
        log = read_log(path)
    assert "diverged" not in log.state, "a diverged controller does no work"
    times = log.time[log.is_step & (log.time > log.time[0] + 1.0) & (log.time < log.time[-1] - 0.2)]
    return float(1 - (len(times) - 1) * PERIOD / np.ptp(times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    driver = Driver()
    trips, missed = defaultdict(list), defaultdict(list)
    for _ in range(options.rounds):
        driver.answers = False
        trips["bare"] += round_trips(driver, [*BARE, "echo"], 1000)
        for name, settings in METHODS.items():
            command = controller_command(settings | {"trigger": "message"})
            trips[name] += round_trips(driver, command, 1000)
        driver.answers = True
        missed["bare"].append(bare_missed_share(driver, 6))
        for name, settings in METHODS.items():
            missed[name].append(controller_missed_share(driver, settings, 6))
        driver.answers = False
        spin(driver.executor, 30, lambda: not driver.publisher.get_subscription_count())

    print("| Node | Round trip, ms | 99th percentile | Ratio to bare | Ticks missed at 500 Hz |")
    print("|---" * 5 + "|")
    for name, times in trips.items():
        median, slow = np.percentile(times, [50, 99]) * 1e3
        ratio = np.median(times) / np.median(trips["bare"])
        print(f"| {name} | {median:.2f} | {slow:.2f} | {ratio:.2f} | {np.mean(missed[name]):.2%} |")


if __name__ == "__main__":
    main()
