"""Each method for a long run, with long stretches in which nothing excites it."""

from __future__ import annotations

import gc
import math
import random
import sys
import time
from types import FunctionType, ModuleType
from typing import Any

from rcesc_ros import Controller, create_controller

SETTINGS: dict[str, dict[str, Any]] = {
    "rcesc": {"supervise": True},
    "esc": {"supervise": True},
    "rcesc_auto": {"auto.probe_interval": 50_000},
}
STRETCHES = 10


def cost(control: list[float], stretch: int, noise: float) -> float:
    """In turn: a clean bowl, a noisy one, a clean one again, and a frozen sensor."""
    if stretch % 4 == 3:
        return 0.25
    optimum = (1.0 + 0.02 * stretch, 2.0)
    return math.dist(control, optimum) ** 2 + 0.01 * noise * (stretch % 4 == 1)


def run(controller: Controller, stretch: int, steps: int, source: random.Random) -> bool:
    """Tell whether every control was finite and in bounds."""
    control = controller.control.tolist()
    for _ in range(steps):
        control = controller.step(cost(control, stretch, source.gauss(0, 1))).tolist()
        if not all(-8 <= u <= 8 for u in control):
            return False
    return True


def bytes_held(root: object) -> int:
    """Return the size of all the data that `root` refers to, directly or not."""
    seen, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen[id(item)] = item
            waiting += gc.get_referents(item)
    return sum(map(sys.getsizeof, seen.values()))


def live_blocks() -> int:
    """Garbage that waits for the collector swings by thousands of blocks, and is no leak."""
    gc.collect()
    return sys.getallocatedblocks()


def step_time_ratio(old: Controller, young: Controller) -> float:
    """Time both in turns on one bowl, so that the machine's own drift cancels."""
    best = [math.inf, math.inf]
    for _ in range(20):
        for i, controller in enumerate((old, young)):
            started = time.perf_counter()
            run(controller, 0, 1000, random.Random(0))
            best[i] = min(best[i], time.perf_counter() - started)
    return best[0] / best[1]


def soak_methods(steps: int) -> list[str]:
    failures = []
    print("| Method | Steps | Final state | Memory, end / start | Step time, end / start |")
    print("|---" * 5 + "|")
    for method, extra in SETTINGS.items():
        settings = {"method": method, "control.min": [-8, -8], "control.max": [8, 8]} | extra
        controller, source = create_controller(settings), random.Random(0)
        is_sound = run(controller, 0, steps // STRETCHES, source)
        size, blocks = bytes_held(controller), live_blocks()
        for stretch in range(1, STRETCHES):
            is_sound = is_sound and run(controller, stretch, steps // STRETCHES, source)
        leaked = live_blocks() - blocks
        memory = bytes_held(controller) / size
        slowdown = step_time_ratio(controller, create_controller(settings))
        print(f"| `{method}` | {steps} | {controller.state} | {memory:.2f} | {slowdown:.2f} |")
        checks = {
            "left its bounds": not is_sound,
            "diverged": controller.state == "diverged",
            "grew": memory > 1.5 or leaked > 2000,
            "slowed down": slowdown > 1.5,
        }
        failures += [f"{method} {problem}" for problem, has_failed in checks.items() if has_failed]
    return failures
