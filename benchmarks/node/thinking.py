"""python -m benchmarks.node.thinking: how promptly the node acts while a large search thinks."""

from __future__ import annotations

import argparse
import itertools
import os
import random
import signal
import time
from collections import defaultdict
from typing import Any

import numpy as np
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from benchmarks.ros_processes import controller_command, running, spin, start_ros

PERIOD, TIMEOUT, SAFE = 0.01, 0.05, -2.0
EVENTS = ("Step", "Gap between controls", "Pause", "Fault", "Ctrl-C")


class Bowl:
    """A noisy rig that notes when each control comes."""

    def __init__(self, inputs: int) -> None:
        node = start_ros("bowl")
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self._publisher = node.create_publisher(Float64, "cost", 10)
        node.create_subscription(Float64MultiArray, "control", self._on_control, 100)
        node.create_timer(PERIOD / 2, self._measure)
        self._clients = {
            name: node.create_client(Trigger, f"rcesc_controller/{name}")
            for name in ("pause", "resume")
        }
        self._best = np.random.default_rng(0).uniform(-0.5, 0.5, inputs)
        self.controls: list[tuple[float, list[float]]] = []
        self.is_silent, self.measured_at = False, 0.0

    def call(self, name: str) -> float:
        """Return the seconds that a service takes."""
        began, answer = time.perf_counter(), self._clients[name].call_async(Trigger.Request())
        assert spin(self.executor, 10, answer.done), f"{name} got no answer"
        return time.perf_counter() - began

    def seek(self, moves: int) -> list[tuple[float, list[float]]]:
        """Return the controls that came with so many moves of the search."""
        self.controls = []
        while len({tuple(control) for _, control in self.controls}) < moves:
            spin(self.executor, 0.1)
            if self.controls and self.controls[-1][1][0] == SAFE:
                # A busy host has caused a timeout, and after three the node waits for this.
                self._clients["resume"].call_async(Trigger.Request())
        spin(self.executor, random.uniform(0, 0.05))
        return self.controls

    def wait_for_safe(self) -> float:
        self.controls = []
        assert spin(self.executor, 10, lambda: any(u[0] == SAFE for _, u in self.controls))
        return next(at for at, control in self.controls if control[0] == SAFE)

    def _on_control(self, message: Any) -> None:
        self.controls.append((time.perf_counter(), list(message.data)))
        self._control = np.array(message.data)

    def _measure(self) -> None:
        if hasattr(self, "_control") and not self.is_silent:
            cost = np.mean((self._control - self._best) ** 2) + random.gauss(0, 0.002)
            self.measured_at = time.perf_counter()
            self._publisher.publish(Float64(data=float(cost)))


def one_run(rig: Bowl, method: str, inputs: int, times: dict[str, list[float]]) -> None:
    settings = {"method": method, "sample_time": PERIOD, "cost.timeout": TIMEOUT}
    settings |= {"control.min": [-1.0] * inputs, "control.max": 1.0, "control.safe": SAFE}
    with running(controller_command(settings)) as node:
        rig.seek(6 * inputs)
        controls = rig.seek(40)
        moves = [next(group)[0] for _, group in itertools.groupby(controls, key=lambda c: c[1])]
        times["Step"] += np.diff(moves).tolist()
        times["Gap between controls"] += np.diff([at for at, _ in controls]).tolist()
        for _ in range(5):
            times["Pause"].append(rig.call("pause"))
            rig.call("resume")
            rig.seek(3)
        rig.is_silent = True
        times["Fault"].append(rig.wait_for_safe() - rig.measured_at - TIMEOUT)
        rig.is_silent = False
        rig.seek(20)
        node.send_signal(signal.SIGINT)
        times["Ctrl-C"].append(-time.perf_counter() + rig.wait_for_safe())
    spin(rig.executor, 1.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=32)
    parser.add_argument("--rounds", type=int, default=8)
    options = parser.parse_args()
    rig = Bowl(options.inputs)
    times: dict[str, dict[str, list[float]]] = {m: defaultdict(list) for m in ("rcesc_auto", "esc")}
    for _, method in itertools.product(range(options.rounds), times):
        one_run(rig, method, options.inputs, times[method])
    print("| | `rcesc_auto`, ms | 99th percentile | `esc`, ms | 99th percentile | Ratio |")
    print("|---" * 6 + "|")
    for event in EVENTS:
        ms = [1e3 * t for each in times.values() for t in np.percentile(each[event], [50, 99])]
        print(f"| {event} | {' | '.join(f'{t:.1f}' for t in ms)} | {ms[0] / ms[2]:.1f} |")
    print(f"\nLoad average: {os.getloadavg()[0]:.1f}, on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
