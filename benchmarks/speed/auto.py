"""`rcesc_auto`'s seeking step against Py-BOBYQA's, and its holding step against cernml's."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from rcesc_ros import create_controller

Array = NDArray[np.float64]
Cost = Callable[[Any], float]
_SEEDS, _REPEATS, _HELD_STEPS = range(8), 3, 500


def noisy_bowl(inputs: int, seed: int) -> Cost:
    """Return a bowl in ±1 with curvatures from 1 to 10, and noise of 1 % of its value at 0."""
    random = np.random.default_rng(seed)
    axes = np.linalg.qr(random.standard_normal((inputs, inputs)))[0]
    root = np.sqrt(np.geomspace(1, 10, inputs))[:, None] * axes
    optimum = random.uniform(-0.6, 0.6, inputs)
    root /= np.linalg.norm(root @ optimum)
    return lambda u: float(((root @ (u - optimum)) ** 2).sum()) + 0.01 * random.standard_normal()


def time_ours(inputs: int, seed: int) -> Array:
    """Return a row for each step: its time in microseconds, and whether it was holding."""
    box = {"control.min": [-1] * inputs, "control.max": [1] * inputs}
    controller, cost = create_controller({"method": "rcesc_auto", **box}), noisy_bowl(inputs, seed)
    control, rows, held = controller.control, [], 0
    while held < _HELD_STEPS and len(rows) < 10 * _HELD_STEPS:
        value, is_holding = cost(control), controller.state == "holding"
        started = time.perf_counter_ns()
        control = controller.step(value)
        rows.append(((time.perf_counter_ns() - started) / 1e3, is_holding))
        held += is_holding
    return np.array(rows)


def time_bobyqa(inputs: int, seed: int) -> Array:
    """Return the microseconds that it spends between each sample and the next."""
    import pybobyqa

    cost, calls = noisy_bowl(inputs, seed), []

    def timed(control: Array) -> float:
        entered, value = time.perf_counter_ns(), cost(control)
        calls.append((entered, time.perf_counter_ns()))
        return value

    bounds = np.full(inputs, -1.0), np.full(inputs, 1.0)
    pybobyqa.solve(timed, np.zeros(inputs), bounds=bounds, rhobeg=0.2, maxfun=60 * (inputs + 1))
    entries, exits = np.array(calls).T
    return (entries[1:] - exits[:-1]) / 1e3


def time_cernml(inputs: int, seed: int) -> Array:
    from cernml.extremum_seeking import ExtremumSeeker

    bounds = np.full(inputs, -1.0), np.full(inputs, 1.0)
    seeker = ExtremumSeeker(oscillation_size=0.05).make_generator(np.zeros(inputs), bounds=bounds)
    cost, control, times = noisy_bowl(inputs, seed), next(seeker).params, []
    for _ in range(_HELD_STEPS):
        value, started = cost(control), time.perf_counter_ns()
        control = seeker.send(value).params
        times.append((time.perf_counter_ns() - started) / 1e3)
    return np.array(times)


def _in_turns(inputs: int) -> list[Array]:
    """The least of a few runs of one trajectory removes the scheduler's share of each step."""
    timers = time_ours, time_bobyqa, time_cernml
    least = []
    for seed in _SEEDS:
        repeats = [[timer(inputs, seed) for timer in timers] for _ in range(_REPEATS)]
        least.append([np.min(runs, axis=0) for runs in zip(*repeats)])
    return [np.concatenate(runs) for runs in zip(*least)]


def auto_tables() -> None:
    print(
        "| Inputs | Seeking, µs | 99th percentile | Py-BOBYQA, µs | Ratio "
        "| Holding, µs | cernml, µs | Ratio |\n" + "|---" * 8 + "|"
    )
    for inputs in (2, 16):
        with threadpool_limits(1):
            ours, bobyqa, cernml = _in_turns(inputs)
        seeking, holding = (ours[ours[:, 1] == state, 0] for state in (0, 1))
        print(
            f"| {inputs} | {seeking.mean():.0f} | {np.percentile(seeking, 99):.0f} "
            f"| {bobyqa.mean():.0f} | {seeking.mean() / bobyqa.mean():.2f} "
            f"| {holding.mean():.1f} | {cernml.mean():.1f} | {holding.mean() / cernml.mean():.2f} |"
        )


def _seeking_steps(inputs: int, terms: int, count: int) -> Array:
    """Return the processor time of each step of a search that never holds, in milliseconds."""
    box = {"control.min": [-1] * inputs, "control.max": [1] * inputs, "auto.tolerance": 1e-12}
    formula = {"cost.formula": "sum(errors**2)"} if terms else {}
    controller = create_controller({"method": "rcesc_auto", **box, **formula})
    cost, random, times = noisy_bowl(inputs, 0), np.random.default_rng(0), []
    mixing = random.standard_normal((terms, inputs))
    for _ in range(count):
        errors = np.tanh(mixing @ (controller.control - 0.3)) + 0.01 * random.standard_normal(terms)
        value = {"errors": errors} if terms else cost(controller.control)
        started = time.process_time()
        controller.step(value)
        times.append(1e3 * (time.process_time() - started))
    return np.array(times)


def growth_table() -> None:
    print("| Inputs | Terms | Seeking, ms | 99th percentile | Ratio to 2 inputs |")
    print("|---" * 5 + "|")
    with threadpool_limits(1):
        steps = {size: _seeking_steps(*size, 400) for size in ((2, 0), (6, 8), (32, 0))}
    for (inputs, terms), times in steps.items():
        cells = times.mean(), np.percentile(times, 99), times.mean() / steps[2, 0].mean()
        print(f"| {inputs} | {terms} | {' | '.join(f'{cell:.1f}' for cell in cells)} |")
