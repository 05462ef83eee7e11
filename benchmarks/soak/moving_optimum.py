"""The supervised methods, untuned and under the watchdog, on a noisy bowl that moves at times."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass

from rcesc_ros import create_controller

NOISE, TOLERANCE = 0.01, 0.1
MEAN_STEPS_BETWEEN_MOVES = 5000
#: No method can know of a move before it has seen some costs. So many are not held against it.
STEPS_TO_NOTICE = 50
LEAST_HOLDING = 0.8


@dataclass
class Outcome:
    state: str = ""
    moves: int = 0
    holding_steps: int = 0
    #: The largest true cost while holding, once there was time to notice the last move.
    worst: float = 0.0
    #: The most steps in a row for which it held at a true cost above the tolerance.
    slowest_notice: int = 0


def follow(method: str, steps: int, seed: int) -> Outcome:
    """Moves come at random times, during a search as well, and are from 0.1 to 5 long."""
    box = {"control.min": [-8, -8], "control.max": [8, 8]}
    controller = create_controller({"method": method, "supervise": True} | box)
    source, outcome = random.Random(seed), Outcome()
    control, optimum = controller.control.tolist(), [1.0, 2.0]
    moved_at = unnoticed = 0
    for step in range(steps):
        if source.random() < 1 / MEAN_STEPS_BETWEEN_MOVES:
            optimum, moved_at = _moved(optimum, source), step
            outcome.moves += 1
        cost = math.dist(control, optimum) ** 2
        is_holding = controller.state == "holding"
        outcome.holding_steps += is_holding
        unnoticed = unnoticed + 1 if is_holding and cost > TOLERANCE else 0
        outcome.slowest_notice = max(outcome.slowest_notice, unnoticed)
        if is_holding and step - moved_at >= STEPS_TO_NOTICE:
            outcome.worst = max(outcome.worst, cost)
        control = controller.step(cost + source.gauss(0, NOISE)).tolist()
    outcome.state = controller.state
    return outcome


def soak_moving_optimum(steps: int, seed: int) -> list[str]:
    failures = []
    print("\n| Method | Moves | Holding | Worst cost while holding | Most steps to notice a move |")
    print("|---" * 5 + "|")
    for method in ("rcesc", "esc"):
        outcome = follow(method, steps, seed)
        share = outcome.holding_steps / steps
        print(
            f"| `{method}` | {outcome.moves} | {100 * share:.0f} % | {outcome.worst:.3f} "
            f"| {outcome.slowest_notice} |"
        )
        checks = {
            "diverged": outcome.state == "diverged",
            "held too far from the optimum": outcome.worst > TOLERANCE,
            "seldom held": share < LEAST_HOLDING,
        }
        failures += [f"{method} {problem}" for problem, has_failed in checks.items() if has_failed]
    return failures


def _moved(optimum: list[float], source: random.Random) -> list[float]:
    while True:
        length, angle = 0.1 * 50 ** source.random(), source.uniform(0, math.tau)
        moved = [optimum[0] + length * math.cos(angle), optimum[1] + length * math.sin(angle)]
        if max(map(abs, moved)) <= 6:
            return moved
