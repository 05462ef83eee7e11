"""What a command's format makes of a control. Its rounding never passes a bound or a rule."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rcesc_ros.core.control_settings import clip_start
from rcesc_ros.core.rules import Rules
from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.commands import Command
from rcesc_ros.parameters import SettingError

# A format with no more values than this between the bounds is a grid to the search.
_MOST_GRID_POINTS = 10_000
_MOST_CORNERS = 1024
# Rounding by more than this share of the range calls for a warning.
_COARSE = 0.01
_PROBES = 97


def as_written(
    commands: Sequence[Command], controller: Settings, control: Sequence[float]
) -> list[float]:
    """Return the nearest setting that `commands` can send. Raise ValueError if none will do."""
    bounds = zip(controller["control.min"], controller["control.max"])
    choices = [_choices(command, u, *both) for command, u, both in zip(commands, control, bounds)]
    nearest, rules = [each[0] for each in choices], controller.limits.rules
    if not (rule := rules.broken(nearest)) or rules.broken(control):
        return nearest
    descent = (each for _, each in _one_by_one(nearest, [c[-1] for c in choices], rules))
    corners = itertools.islice(itertools.product(*choices), _MOST_CORNERS)
    for setting in itertools.chain(descent, corners):
        if not rules.broken(setting):
            return list(setting)
    raise ValueError(f"the format of `set` cannot send {list(control)} within the rule {rule}")


def _choices(command: Command, value: float, low: float, high: float) -> list[float]:
    """Return what may be sent for `value`, the nearest first. From outside, it rounds inwards."""
    nearest, (below, above) = float(command.number(value)), command.around(value)
    inside = [u for u in dict.fromkeys((nearest, below, above)) if low <= u <= high]
    return inside or [below if value > high else above]


def _one_by_one(
    origin: Sequence[float], goal: Sequence[float], rules: Rules
) -> Iterator[tuple[int, list[float]]]:
    """Change one input after another, each time the one that breaks the rules the least."""
    setting, left = list(origin), list(range(len(goal)))
    while left:
        tries = [[*setting[:i], goal[i], *setting[i + 1 :]] for i in left]
        best = int(np.argmin(np.maximum(rules.excess(tries), 0).sum(axis=1)))
        setting = tries[best]
        yield left.pop(best), setting


def write_order(origin: Sequence[float], setting: Sequence[float], rules: Rules) -> list[int]:
    """Return the inputs in an order that keeps the rules while only some have been written."""
    return [index for index, _ in _one_by_one(origin, setting, rules)]


def with_grid(values: Mapping[str, Any], commands: Mapping[int, Command]) -> dict[str, Any]:
    """Return `values` with a `control.step` for each input that has none, and a coarse format.

    They stay as they are where the controller could not keep to that grid, or has a mistake.
    """
    fixed = {index: c for index, c in commands.items() if c.decimals is not None}
    try:
        before = Settings(values) if fixed else None
        changes = _grid(before, fixed) if before else {}
        if before and changes and Settings({**values, **changes}).warnings == before.warnings:
            return {**values, **changes}
    except SettingError:
        pass
    return dict(values)


def _grid(settings: Settings, commands: Mapping[int, Command]) -> dict[str, Any]:
    steps, lows = list(settings["control.step"]), list(settings["control.min"])
    highs = settings["control.max"]
    for index, (low, high) in enumerate(zip(lows, highs)):
        if index in commands and not steps[index]:
            step = float(f"1e-{commands[index].decimals}")
            if step <= high - low <= step * _MOST_GRID_POINTS:
                # A grid counts from the lower bound.
                steps[index], lows[index] = step, commands[index].around(low)[1]
    if tuple(steps) == settings["control.step"]:
        return {}
    changes = {"control.step": steps, "control.min": lows}
    if "control.initial" in settings.given:
        changes["control.initial"] = list(map(clip_start, settings["control.initial"], lows, highs))
    return changes


def doubt_about_format(command: Command, controller: Settings, index: int) -> str:
    """Say how the format falls short for an input. Raise ValueError if it is of no use at all."""
    low, high = controller["control.min"][index], controller["control.max"][index]
    name, step = controller.names[index], controller["control.step"][index]
    if not max(abs(low), abs(high)) < 1e30:
        return ""
    subject = f"the control.step of {name}, {step:g}" if step else f"the range of {name}"
    unresolved = f"its format cannot resolve {subject}"
    first, last = command.around(low)[1], command.around(high)[0]
    if command.rounds and (first > last or (first == last and low < high)):
        sent = f"only {command.number(first)}" if first == last else "nothing"
        raise ValueError(f"{unresolved}: it has {sent} from {low:g} to {high:g}; give more digits")
    samples = [low + (high - low) * n / _PROBES for n in range(_PROBES + 1)]
    if grid := controller.limits.grids[index]:
        points = [grid.at_most(u) for u in samples]
        points += [u + step for u in points if u + step <= high]
    errors = [abs(float(command.number(u)) - u) for u in (points if grid else samples)]
    if grid and max(errors) > max(_COARSE * step, 1e3 * math.ulp(max(abs(low), abs(high)))):
        return f"{unresolved}, and is off by up to {max(errors):.2g}; give more digits"
    if not grid and max(errors) > _COARSE * (high - low) > 0:
        return f"its format rounds {name} coarsely; set control.step, or give more digits"
    return ""
