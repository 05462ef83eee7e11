"""One `optimize`: seek within a budget, and then take the rig to the best setting."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable

from rcesc_ros.api.history import History, Shot
from rcesc_ros.api.problem import Probe
from rcesc_ros.core.constraints import Constraints
from rcesc_ros.core.costs import LARGEST_COST
from rcesc_ros.core.stepper import Stepper


class Ending(enum.IntEnum):
    """Why the search ended: the result's `status`."""

    HOLDING = 0
    BUDGET = 1
    CALLBACK = 2
    INTERRUPTED = 3
    NO_SLOPE = 4
    BLOCKED = 5
    DIVERGED = 6
    ERROR = 7


_FINAL_STATES = {"holding": Ending.HOLDING, "diverged": Ending.DIVERGED}
# `no_slope` begins with a wide scan, which may yet find a peak. A rest shows that it is over.
_SAMPLES_OF_A_REST = 16


class Run:
    """Every move is a call of the user's function, so the way back is paid from the budget too."""

    def __init__(self, stepper: Stepper, probe: Probe, history: History, budget: int) -> None:
        self._stepper, self._probe, self._history = stepper, probe, history
        self._constraints = Constraints(stepper.settings)
        self._calls_left = budget
        #: The last way to the best control that the budget was known to cover.
        self._affordable_way: list[list[float]] = []
        self._is_call_open, self._told = False, 0

    def seek(self, after_shot: Callable[[Shot], bool]) -> Ending:
        """Step until the search ends. `after_shot` returns True to end it."""
        stepper = self._stepper
        while True:
            way = stepper.way_to_best()
            steps = stepper.limits.steps(stepper.control, way)
            if self._history.shots and 1 + steps > self._calls_left:
                is_flat = stepper.state == "no_slope" and not self._history.shots[-1].failed
                return Ending.NO_SLOPE if is_flat else Ending.BUDGET
            self._affordable_way = way
            shot = self._shoot(stepper.control)
            self._tell()
            self._history.write_last(stepper.state)
            if after_shot(shot):
                return Ending.CALLBACK
            if stepper.state in _FINAL_STATES:
                return _FINAL_STATES[stepper.state]
            if stepper.state == "no_slope" and self._is_resting():
                return Ending.NO_SLOPE
            if stepper.is_blocked_for_good:
                return Ending.BLOCKED

    def go_to_best(self, after_shot: Callable[[Shot], object]) -> None:
        """Leave the rig at the best control, within the rate limit."""
        stepper, shots = self._stepper, self._history.shots
        self._tell()
        self._history.write_last(stepper.state)
        if not shots:
            return
        if self._is_call_open:
            self._calls_left += 1
            # The rig is somewhere between two controls, and only these are a safe move from there.
            if min(stepper.limits.stride) < math.inf:
                self._calls_left += 1
                self._walk([shots[-1].x], after_shot)
        way = stepper.way_to_best()
        if stepper.limits.steps(shots[-1].x, way) > self._calls_left:
            # That way was known before the last reading, which may have been better.
            way = [shots[-1].x] if shots[-1] is self._best_allowed_shot() else self._affordable_way
        self._walk(way, after_shot)
        if not shots[-1].allowed and (proven := self._best_allowed_shot()):
            # This may overdraw the budget: better that than a rig left where it must not be.
            self._walk(self._way_to(proven.x), after_shot)

    def _tell(self) -> None:
        """Give the search the last shot, unless it has had it. Ctrl-C can come in between."""
        stepper, shots = self._stepper, self._history.shots
        if self._told < len(shots):
            if stepper.control != shots[-1].x:
                stepper.relocate(shots[-1].x)
            if not shots[-1].failed:
                stepper.advance(shots[-1].fun, signals=shots[-1].signals)
            elif stepper.settings["cost.on_invalid"] == "avoid":
                stepper.fail()
            self._told = len(shots)

    def _is_resting(self) -> bool:
        shots = self._history.shots[-_SAMPLES_OF_A_REST:]
        return sum(shot.x == self._stepper.control for shot in shots) == _SAMPLES_OF_A_REST

    def _walk(self, way: list[list[float]], after_shot: Callable[[Shot], object]) -> None:
        stepper, shots = self._stepper, self._history.shots
        stepper.relocate(shots[-1].x)
        stepper.end_search(way)
        while self._is_call_open or not stepper.has_finished:
            shot = self._shoot(stepper.finish())
            self._history.write_last(stepper.state)
            after_shot(shot)

    def _way_to(self, control: list[float]) -> list[list[float]]:
        plays = self._stepper.settings["control.backlash"]
        return [[value - play for value, play in zip(control, plays)], control]

    def _best_allowed_shot(self) -> Shot | None:
        """Return the best shot, leaving out any control that has been forbidden since."""
        settings = self._stepper.settings
        sign = -1 if settings["maximize"] else 1
        latest = {tuple(shot.x): shot for shot in self._history.shots}
        return min(
            (shot for shot in latest.values() if shot.allowed),
            key=lambda shot: sign * sum(c / s for c, s in zip(shot.fun, settings["cost.scale"])),
            default=None,
        )

    def _shoot(self, control: list[float]) -> Shot:
        self._history.announce(control)
        self._calls_left -= 1
        self._is_call_open = True
        cost, values = self._probe.read(control)
        signals = self._probe.constraints.signals(values)
        failed = not all(abs(value) < LARGEST_COST for value in (*cost, *signals))
        allowed = not failed and not self._constraints.broken(signals)
        cost = [math.nan] * len(cost) if failed else cost
        self._history.shots.append(shot := Shot(control, cost, values, failed, allowed, signals))
        self._is_call_open = False
        return shot
