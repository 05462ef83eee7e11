"""The vehicle under several kinds of load, and one run on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcesc_ros import create_controller
from rcesc_ros.sim.payload import PAYLOADS, best_speed, power

#: The noise, as a share of each reading.
NOISE = 0.01
SLOWEST, FASTEST = 0.3, 3.0


class Case(NamedTuple):
    title: str
    #: Returns the payload at each sample, and the condition that is measured.
    loads: Callable[[np.random.Generator, int], tuple[np.ndarray, np.ndarray]]


def switching(period: int) -> Case:
    def loads(_: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        payloads = np.array(PAYLOADS)[np.arange(count) // period % 2]
        return payloads, payloads

    return Case(f"40 and 160 kg in turn, for {period} samples", loads)


def _drawn(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    payloads = random.uniform(*PAYLOADS, count)
    return payloads, payloads


def _idle(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    return np.full(count, np.mean(PAYLOADS)), random.uniform(15, 25, count)


CASES = {
    "switch-10": switching(10),
    "switch-30": switching(30),
    "drawn": Case("40 to 160 kg, drawn for each sample", _drawn),
    "idle": Case("100 kg, and a condition with no effect", _idle),
}


def waste(speeds: np.ndarray, payloads: np.ndarray) -> np.ndarray:
    """Return the energy per metre beyond the least for each payload, in per cent."""
    best = np.array([best_speed(payload) for payload in payloads])
    return 100 * (power(speeds, payloads) / speeds / (power(best, payloads) / best) - 1)


def fixed_speed_waste(case: Case, seed: int, samples: int) -> float:
    payloads, _ = case.loads(np.random.default_rng(seed), samples)
    return min(waste(speed, payloads).mean() for speed in np.linspace(1.0, 2.0, 101))


def run(case: Case, seed: int, samples: int, is_told: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's waste, and whether the search held. It starts at a random speed."""
    random = np.random.default_rng(seed)
    payloads, conditions = case.loads(random, samples + 1)
    settings = {"method": "rcesc_auto", "control.min": SLOWEST, "control.max": FASTEST}
    settings |= {"control.initial": [speed := random.uniform(0.6, 2.7)], "auto.lag": "none"}
    controller = create_controller(settings | ({"context.names": ["load"]} if is_told else {}))
    speeds, is_holding = np.empty(samples), np.empty(samples, dtype=bool)
    for index in range(samples):
        speeds[index], is_holding[index] = speed, controller.state == "holding"
        cost = power(speed, payloads[index]) / speed * (1 + NOISE * random.standard_normal())
        if is_told:
            measured = {"cost": cost, "load": conditions[index]}
            (speed,) = controller.step(measured, context={"load": conditions[index + 1]})
        else:
            (speed,) = controller.step(cost)
    return waste(speeds, payloads[:-1]), is_holding
