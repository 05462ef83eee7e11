"""The checks between the settings of the inputs: bounds, start, actuators and names."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcesc_ros.core.limits import Limits
from rcesc_ros.parameters import SettingError

# What the methods with a fixed dither cannot do, and why.
_DITHER_AMPLITUDES = {"rcesc": "dither.amplitude", "esc": "esc.amplitude"}
_BEYOND_A_DITHER = {
    "control.logarithmic": "its dither and its gains are in the input's own units",
    "control.backlash": "its dither turns back every few steps, so it cannot arrive from one side",
}
_ROUNDING = 1e-7


def clip_start(value: float, low: float, high: float) -> float:
    """Return `value` within bounds that have not been checked yet."""
    clipped = min(max(value, low), high)
    return clipped if math.isfinite(clipped) else value


def complete_control(values: dict[str, Any]) -> None:
    """Check the bounds, and choose a start if none is given."""
    bounds = list(zip(values["control.min"], values["control.max"]))
    for index, (low, high) in enumerate(bounds):
        if low > high or low == math.inf or high == -math.inf:
            problem = f"{low:g} must be below control.max, {high:g} (input {index})"
            raise SettingError("control.min", problem)
    if values["control.initial"] is None:
        values["control.initial"] = tuple(
            _middle(low, high, by_ratio)
            for (low, high), by_ratio in zip(bounds, values["control.logarithmic"])
        )
    for index, (value, (low, high)) in enumerate(zip(values["control.initial"], bounds)):
        if not _is_rounding(value, clip_start(value, low, high), high - low):
            problem = f"{value:.15g} is outside the bounds {low:.15g} to {high:.15g}"
            raise SettingError("control.initial", f"{problem} (input {index})")


def check_rules(values: Mapping[str, Any], limits: Limits, start: Sequence[float] | None) -> None:
    """Refuse a `control.safe` that breaks a rule, and a `start` that does by more than rounding."""
    if values["control.safe"] and (rule := limits.rules.broken(values["control.safe"])):
        raise SettingError("control.safe", f"{list(values['control.safe'])} breaks the rule {rule}")
    if start and (rule := limits.rules.broken(start)):
        spans = [high - low for low, high in zip(limits.low, limits.high)]
        if not all(map(_is_rounding, start, limits.clip(start), spans)):
            raise SettingError("control.initial", f"{list(start)} breaks the rule {rule}")


def _is_rounding(value: float, allowed: float, span: float) -> bool:
    """Tell whether the user's own arithmetic, in single precision too, may have parted the two."""
    slack = _ROUNDING * span if span < math.inf else _ROUNDING**2
    return math.isclose(value, allowed, rel_tol=_ROUNDING**2, abs_tol=slack)


def _middle(low: float, high: float, by_ratio: bool) -> float:
    middle = math.sqrt(low) * math.sqrt(high) if by_ratio and low > 0 else low / 2 + high / 2
    return clip_start(middle if math.isfinite(middle) else 0.0, low, high)


def check_actuators(values: Mapping[str, Any]) -> None:
    """Refuse ratios and play where the method or the bounds have no room for them."""
    method = values["method"]
    for name, reason in _BEYOND_A_DITHER.items():
        if method in _DITHER_AMPLITUDES and any(values[name]):
            raise SettingError(name, f"does not go with {method}: {reason}; use method rcesc_auto")
    for index, (low, high) in enumerate(zip(values["control.min"], values["control.max"])):
        if values["control.logarithmic"][index] and low <= 0:
            problem = f"ratios need a control.min above 0, not {low:g} (input {index})"
            raise SettingError("control.logarithmic", problem)
        if 0 < high - low <= (play := values["control.backlash"][index]):
            problem = f"{play:g} cannot be taken up between {low:g} and {high:g} (input {index})"
            raise SettingError("control.backlash", problem)


def actuator_warnings(values: Mapping[str, Any], limits: Limits) -> list[str]:
    """Return what is allowed, but probably not meant."""
    warnings = []
    if limits.has_safe_rate and not limits.safe:
        warnings.append("control.safe_rate: has no effect without control.safe")
    if limits.safe and values["on_exit"] != "stay":
        warnings.append("on_exit: has no effect, as the rig goes to control.safe")
    for index, grid in enumerate(limits.grids):
        if grid is None:
            continue
        amplitude = _DITHER_AMPLITUDES.get(values["method"])
        if amplitude and values[amplitude][index] <= grid.step / 2:
            warnings.append(
                f"{amplitude}: {values[amplitude][index]:g} may be lost in rounding to a "
                f"control.step of {grid.step:g} (input {index})"
            )
        safe = values["control.safe"]
        if safe and not math.isclose(grid.nearest(safe[index]), safe[index]):
            warnings.append(
                f"control.safe: {safe[index]:g} is not on the grid of control.step, and is sent "
                f"as it is (input {index})"
            )
    return warnings


def check_names(parameter: str, names: Sequence[str]) -> None:
    """Refuse names that a message or a legend could not tell apart."""
    for name in names:
        if not name.strip() or not name.isprintable():
            raise SettingError(parameter, f"{name!r:.60} is not one line of text")
    if len(set(names)) < len(names):
        raise SettingError(parameter, "gives the same name twice")


def input_names(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Return `control.names`, else the names of the parameters or fields, else numbers."""
    inputs = range(len(values["control.initial"]))
    if names := values["control.names"]:
        check_names("control.names", names)
        return tuple(names)
    targets = values["control.parameters"] or values["control.fields"]
    if not targets or targets == ("data",):
        return tuple(f"input {index}" for index in inputs)
    if len(targets) == len(inputs):
        return tuple(targets)
    return tuple(f"{targets[0]}[{index}]" for index in inputs)
