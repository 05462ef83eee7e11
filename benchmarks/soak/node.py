"""The real node against a faulty driver, which is also killed and restarted."""

from __future__ import annotations

import math
import random
import sys
import tempfile
import time
from pathlib import Path

from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from benchmarks.ros_processes import controller_command, running, spin, start_ros
from benchmarks.soak.faulty_driver import OPTIMUM
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.reports.summary import summarise

SETTINGS = {
    "method": "rcesc_auto",
    "sample_time": 0.05,
    "control.min": [-1.0, -1.0],
    "control.max": [1.0, 1.0],
    "control.safe": [-0.8, 0.8],
    "cost.timeout": 1.0,
    "cost.settling_time": 0.01,
}
LAST_LIFE = 40.0


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def soak_node(minutes: float) -> list[str]:
    node, executor, source = start_ros("witness"), SingleThreadedExecutor(), random.Random(0)
    executor.add_node(node)
    controls: list[list[float]] = []
    node.create_subscription(Float64MultiArray, "control", lambda m: controls.append(m.data), 100)
    end, memory = time.monotonic() + 60 * minutes, []
    driver = [sys.executable, "-m", "benchmarks.soak.faulty_driver"]
    with tempfile.TemporaryDirectory() as folder:
        files = {"log_file": f"{folder}/run.csv", "state_file": f"{folder}/state.json"}
        with running(controller_command(SETTINGS | files)) as controller:
            while time.monotonic() < end - LAST_LIFE:
                with running([*driver, str(len(memory))]) as victim:
                    spin(executor, source.uniform(3, 25))
                    victim.kill()
                spin(executor, source.uniform(0, 3))
                memory.append(resident_megabytes(controller.pid))
            with running([*driver, "last"]):
                spin(executor, LAST_LIFE)
                memory.append(resident_megabytes(controller.pid))
        log = read_log(files["log_file"])
    summary, last_step = summarise(log), log.is_step.nonzero()[0][-1]
    bad = sum(len(control) != 2 or not all(-1 <= u <= 1 for u in control) for control in controls)
    miss = math.dist(log.control[last_step], OPTIMUM)
    print(
        f"node: {len(memory) - 1} kills, {summary.faults.get('timeout', (0,))[0]} timeouts, "
        f"{len(controls)} controls, {bad} bad; ended {log.state[last_step]}, {miss:.4f} from the "
        f"optimum; memory {memory[0]:.0f} MB, then {memory[-1]:.0f} MB"
    )
    checks = {
        "published a bad control, or none": bad or not controls,
        "did not end at the optimum": miss > 0.05,
        "did not exit with 0": controller.returncode,
        "grew": memory[-1] > 1.2 * memory[0],
    }
    return [f"the node {problem}" for problem, has_failed in checks.items() if has_failed]
