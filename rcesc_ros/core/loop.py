"""When to step, hold, retreat and return: the controller node's behaviour, without ROS."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Protocol

from rcesc_ros.core.cost_window import CostWindow
from rcesc_ros.core.costs import LARGEST_COST, read_cost
from rcesc_ros.core.stepper import Stepper

FAULTS = ("timeout", "write_fault", "diverged")
STATES = ("waiting", "seeking", "holding", "no_slope", "paused", "returning", *FAULTS)

# The way back from the safe control takes at least this many steps.
_RETURN_STEPS = 10
# After this many new controls in a row are refused, only an operator restarts the search.
_MOST_REFUSALS = 3
# Timer jitter must not count as a short step, or a run could never be repeated.
_WHOLE_STEP = 0.9


class Surroundings(Protocol):
    """What the loop acts on."""

    def send(self, control: list[float], is_new: bool) -> None:
        """Pass a control to the rig: a new one, or the held one again."""

    def stepped(self, cost: list[float]) -> None:
        """Note that the controller learnt from `cost`, and that its answer was sent."""

    def changed(self, is_new_state: bool) -> None:
        """Note that the state changed, or that the control did without a step."""


class Loop:
    """Runs a controller against a rig. Call `set_clock` before each event.

    With `control.node`, each control must be answered by `confirm` or `refuse`.
    """

    def __init__(self, stepper: Stepper, surroundings: Surroundings, clock: int) -> None:
        self.stepper = stepper
        #: The control last sent. In and after a fault it differs from the controller's.
        self.output = stepper.control
        #: Seconds since the start. It follows the clock, but never runs backwards.
        self.time = 0.0
        self.last_cost_time: float | None = None
        #: True from a tick that found no fresh cost until the step that makes up for it.
        self.overdue = False
        self.write_problem = ""
        self.steps = self.late_costs = self.overruns = 0

        settings = stepper.settings
        self._surroundings = surroundings
        self._window = CostWindow(settings)
        self._per_message = settings["trigger"] == "message"
        self._needs_confirming = bool(settings["control.node"])
        self._paused = settings["start_paused"]
        self._clock, self._nanoseconds = clock, 0
        self._silence = self._moved_at = self._sent_at = 0.0
        self._ticked_at = math.inf
        self._fault = ""
        self._return_strides: list[float] | None = None
        self._unconfirmed = self._is_proposal = False
        self._confirmed: list[float] | None = None
        self._refusals = self._dropped_costs = 0
        self._read_settings()
        self.state = self._current_state()

    @property
    def rejected_costs(self) -> int:
        return self._dropped_costs + self.stepper.ignored_costs

    @property
    def needs_operator(self) -> bool:
        return self._refusals >= _MOST_REFUSALS

    @property
    def saturated(self) -> bool:
        return self.stepper.limits.touches_bound(self.output)

    def set_clock(self, clock: int) -> None:
        """Take the clock's reading in nanoseconds."""
        elapsed, self._clock = clock - self._clock, clock
        if elapsed > 0:
            self._nanoseconds += elapsed
            self.time = self._nanoseconds / 1e9
            # One leap of the clock is no sign that the sensor is dead.
            self._silence += min(elapsed / 1e9, self._timeout / 2)

    def reconnect(self) -> None:
        """Send the control to a rig that may not have it, and forget the costs from before."""
        self._move(self.output, is_new=False)

    def repeat(self) -> None:
        self._sent_at = self.time
        self._surroundings.send(self.output, False)

    def check_cost(self, values: list[float]) -> list[float]:
        """Return `values` as a usable cost sample, or raise ValueError."""
        sample = read_cost(values, self._cost_size)
        if max(sample) >= LARGEST_COST or min(sample) <= -LARGEST_COST:
            raise ValueError(f"the cost {max(sample, key=abs):g} is too large to be a reading")
        return sample

    def receive(self, sample: list[float], is_stale: bool = False) -> None:
        """Take a checked sample. A stale one only shows that the rig is alive."""
        self._silence, was_unheard = 0.0, self.last_cost_time is None
        self.last_cost_time = self.time
        if self._fault == "timeout":
            self._recover()
            # A driver that restarted may not have had the control yet. Shots are too dear to drop.
            is_stale = is_stale or not self._per_message
        if was_unheard:
            self._announce()
        if not is_stale and not self._unconfirmed:
            self._window.add(sample, self.time)
        if self._per_message:
            self._act()
        elif self.overdue and self._window.ready:
            self._step()

    def reject(self) -> None:
        """Count a message without a usable cost."""
        self._dropped_costs += 1
        if self._per_message:
            self.repeat()

    def tick(self) -> None:
        """Act on the timer."""
        if self.time - self._ticked_at > 1.5 * self._sample_time:
            self.overruns += 1
        self._ticked_at = self.time
        if not self.watch():
            self._act()

    def watch(self) -> bool:
        """Look for a silent sensor, between ticks too. Tell whether a control was sent."""
        heard = self.last_cost_time is not None
        if self._silence > self._timeout and heard and not (self._fault or self._paused):
            self._retreat("timeout", self.output)
            return True
        if self._per_message and self.time - self._sent_at > self._timeout:
            self.repeat()
            return True
        return False

    def confirm(self, control: list[float]) -> None:
        """Note that the rig accepted `control`."""
        self._confirmed = control
        if self._unconfirmed:
            self._unconfirmed = False
            self._window.restart(self.time)
        if self._is_proposal:
            self._refusals = 0
        if self._fault == "write_fault" and not self.needs_operator:
            self._recover()
        self._announce()

    def refuse(self, problem: str, answered: bool) -> None:
        """Note that the last control did not reach the rig."""
        self.write_problem = problem
        self._unconfirmed = True
        if self._fault == "write_fault" or (self._confirmed is None and not answered):
            return
        if self._is_proposal and answered:
            self._refusals += 1
        in_force = self.stepper.limits.clip(self._confirmed or self.output)
        if self._is_proposal:
            self.stepper.relocate(in_force)
        self._retreat("write_fault", in_force)

    def pause(self) -> None:
        self._paused, self._return_strides, self.overdue = True, None, False
        self._announce()

    def resume(self) -> None:
        self._refusals = 0
        if self._paused:
            self._paused, self._silence = False, 0.0
            self._head_back(_RETURN_STEPS)
            self.reconnect()

    def reset(self) -> None:
        """Forget what was learnt, and go back to `control.initial`."""
        self.stepper.reset()
        self._refusals = 0
        self._head_back(1)
        if self._return_strides is not None:
            self._return()

    def seek(self) -> None:
        """Forget what was learnt, and search again from here."""
        is_away = self.output != self.stepper.control
        self.stepper.reset(self.stepper.estimate if is_away else self.output)
        self._refusals = 0
        self._announce()

    def update(self, changes: Mapping[str, Any]) -> None:
        """Apply live changes, or raise ValueError and change nothing."""
        self.stepper.update(changes)
        self._read_settings()
        self._ticked_at = math.inf
        if (inside := self.stepper.limits.clip(self.output)) != self.output:
            self._move(inside)
            self._announce(has_moved=True)

    def _read_settings(self) -> None:
        settings = self.stepper.settings
        self._sample_time, self._timeout = settings["sample_time"], settings["cost.timeout"]
        self._cost_size = settings["cost.size"]
        self._window.retune(settings)

    def _act(self) -> None:
        if self._return_strides is not None:
            self._return()
        elif self._fault or self._paused:
            self.repeat()
        elif self._window.ready and not self._unconfirmed:
            self._step()
        elif not self._per_message:
            self.late_costs += self.steps > 0
            self.overdue = True
            self.repeat()

    def _step(self) -> None:
        cost = self._window.cost()
        self.overdue = False
        self._move(self.stepper.advance(cost, self._share_of_a_step()), is_proposal=True)
        self.steps += 1
        self._surroundings.stepped(cost)
        self._announce()

    def _move(self, control: list[float], is_new: bool = True, is_proposal: bool = False) -> None:
        self.output = control
        self._sent_at = self.time
        if is_new:
            self._moved_at, self._is_proposal = self.time, is_proposal
        self._unconfirmed = self._needs_confirming
        self._window.restart(self.time)
        self._surroundings.send(control, is_new)

    def _share_of_a_step(self) -> float:
        share = (self.time - self._moved_at) / self._sample_time
        return share if share < _WHOLE_STEP else 1.0

    def _retreat(self, fault: str, held: list[float]) -> None:
        self._fault, self._return_strides, self.overdue = fault, None, False
        self._move(list(self.stepper.settings["control.safe"] or held))
        self._announce()

    def _recover(self) -> None:
        self._fault = ""
        if not self._paused:
            self._head_back(_RETURN_STEPS)
        self._announce()

    def _head_back(self, steps: int) -> None:
        """Leave a pause, a fault or an old search for the controller's own control."""
        self.stepper.interrupt()
        self._window.restart(self.time)
        self._return_strides = None
        goal = self.stepper.control
        if goal != self.output and not self._fault:
            self._return_strides = [abs(g - u) / steps for g, u in zip(goal, self.output)]
            self.overdue = False
        self._announce()

    def _return(self) -> None:
        goal = self.stepper.control
        wanted = [
            g if abs(g - u) <= 1.001 * stride or not stride else u + math.copysign(stride, g - u)
            for g, u, stride in zip(goal, self.output, self._return_strides or ())
        ]
        control = self.stepper.limits.move(self.output, wanted, self._share_of_a_step())
        if control == goal:
            self._return_strides = None
        self._move(control)
        self._announce(has_moved=True)

    def _current_state(self) -> str:
        if self._fault:
            return self._fault
        if self._return_strides is not None:
            return "returning"
        if self._paused:
            return "paused"
        if self.last_cost_time is None or (self._needs_confirming and self._confirmed is None):
            return "waiting"
        return self.stepper.state

    def _announce(self, has_moved: bool = False) -> None:
        before, self.state = self.state, self._current_state()
        if has_moved or self.state != before:
            self._surroundings.changed(self.state != before)
