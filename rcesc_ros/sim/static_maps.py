"""Plants without dynamics, whose optimum moves once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from rcesc_ros.sim import physics
from rcesc_ros.sim.plant import Labels, Plant

Point = tuple[float, ...]


@dataclass
class StaticMap(Plant):
    """Follows `costs[0]` up to and including `change_time`, and `costs[1]` after it."""

    change_time: float
    costs: Sequence[Callable[[list[float]], float]]
    optima: Sequence[Point]
    rest: Point
    labels: Labels

    def cost(self, control: list[float], time: float) -> list[float]:
        return [self.costs[time > self.change_time](control)]

    def optimum(self, time: float) -> Point:
        return self.optima[time > self.change_time]


def bowl(optima: Sequence[Point], change_time: float) -> StaticMap:
    """The squared distance from the optimum: the paper's Examples 1 and 2."""

    def cost(optimum: Point, control: list[float]) -> float:
        return sum((u - r) * (u - r) for u, r in zip(control, optimum))

    costs = [partial(cost, optimum) for optimum in optima]
    labels = Labels("control u", "cost J")
    return StaticMap(change_time, costs, optima, (0.0,) * len(optima[0]), labels)


def _peak(power: Callable[[list[float]], float], low: float, high: float) -> Point:
    from scipy.optimize import minimize_scalar  # late, so that the nodes start sooner

    return (float(minimize_scalar(lambda v: -power([v]), bounds=(low, high), method="bounded").x),)


def solar(change_time: float) -> StaticMap:
    """A solar panel's power against its voltage."""

    def power(weather: tuple[float, float], control: Sequence[float]) -> float:
        return physics.solar_power(control[0], *weather)

    costs = [partial(power, weather) for weather in physics.SOLAR_WEATHER]
    optima = [_peak(cost, 10, 55) for cost in costs]
    return StaticMap(change_time, costs, optima, (20.0,), Labels("voltage (V)", "power (W)"))


def shaded_string(change_time: float) -> StaticMap:
    """Three panels in series, two of them shaded. The power has three peaks against the voltage."""

    def power(light: Sequence[float], control: Sequence[float]) -> float:
        return physics.string_power(control[0], light)

    def highest_peak(light: Sequence[float]) -> Point:
        near = max(range(0, 180, 2), key=lambda v: power(light, [v]))
        return _peak(partial(power, light), near - 2, near + 2)

    costs = [partial(power, light) for light in physics.STRING_LIGHT]
    optima = [highest_peak(light) for light in physics.STRING_LIGHT]
    return StaticMap(change_time, costs, optima, (150.0,), Labels("voltage (V)", "power (W)"))


def brake(change_time: float) -> StaticMap:
    """A braking wheel's friction against its slip."""

    def friction(road: tuple[float, float], control: list[float]) -> float:
        return physics.brake_friction(control[0], *road)

    costs = [partial(friction, road) for road in physics.BRAKE_ROADS]
    optima = [(best_slip,) for best_slip, _ in physics.BRAKE_ROADS]
    labels = Labels("slip ratio", "friction coefficient")
    return StaticMap(change_time, costs, optima, (0.05,), labels)


def fibre(axes: int, change_time: float) -> StaticMap:
    """The light that a fibre takes in, against its position."""
    beams = physics.FIBRE_BEAMS[axes]
    costs = [partial(physics.fibre_power, beam=beam) for beam in beams]
    labels = Labels("position (\N{MICRO SIGN}m)", "power (W)")
    return StaticMap(change_time, costs, beams, (0.0,) * axes, labels)
