"""What the model of `rcesc_auto` says of a logged run, once it is fitted to the log's samples."""

from __future__ import annotations

from typing import Any, NamedTuple

from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.log_entries import RecentShots, Usable, usable
from rcesc_ros.methods.findings import Findings
from rcesc_ros.reports.names import input_names

_OF_THE_MODEL = (
    "method", "maximize", "control.min", "control.max", "control.step", "control.logarithmic",
    "control.rules", "constraint.min", "constraint.max", "constraint.formula", "cost.size",
    "cost.scale", "cost.target", "cost.formula", "context.names", "auto.tolerance", "auto.lag",
)  # fmt: skip


class Refit(NamedTuple):
    findings: Findings
    #: Whether the search held, or had done so when it was ended.
    has_held: bool
    #: What it was fitted with.
    stepper: Stepper
    shots: Usable


def refit(logged: dict[str, Any], shots: RecentShots, best: list[float]) -> Refit | None:
    """Return None for another method, for settings that were damaged, or without a reading."""
    values = {name: logged[name] for name in _OF_THE_MODEL if logged.get(name) is not None}
    if values.get("method") != "rcesc_auto":
        return None
    if logged.get("cost.formula") or logged.get("constraint.formula"):
        values["cost.statistic"] = logged.get("cost.statistic")
    try:
        stepper = Stepper(Settings(values | {"control.names": input_names(logged)}))
    except ValueError:
        return None
    stepper.recall((used := usable(shots.entries(), stepper.settings)).samples)
    if stepper.settings["context.names"]:
        # The logged one is for the conditions that were to come, which no row has.
        best = stepper.way_to_best()[-1]
    found = stepper.findings(stepper.limits.clip(best))
    states = [state for part in shots.parts for state in part.state]
    of_the_search = (state for state in reversed(states) if state not in ("returning", "finished"))
    return found and Refit(found, next(of_the_search, "") == "holding", stepper, used)
