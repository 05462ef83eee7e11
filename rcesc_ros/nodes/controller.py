"""`rcesc_controller`: connects the control loop to topics, timers, services and parameters."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.parameter_file import CONTROLLER
from rcesc_ros.files.records import Records
from rcesc_ros.nodes.arguments import check_files
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.cost_input import CostInput
from rcesc_ros.nodes.diagnostics import Diagnostics
from rcesc_ros.nodes.monitor import Monitor
from rcesc_ros.nodes.parameter_output import ParameterOutput
from rcesc_ros.nodes.topic_output import TopicOutput
from rcesc_ros.sim.rig import nanoseconds
from rcesc_ros.sim.scenario import split_plant

_HOUSEKEEPING_PERIOD = 0.05
# The other side may take this much longer than this one to see a new connection.
_CONNECTION_DELAY = 0.15
# Seconds without a receiver, or with a clock that stands still, that deserve a warning.
_PATIENCE = 3.0


class ControllerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__(CONTROLLER)
        doubts = check_files(sys.argv, self.get_fully_qualified_name())
        values, plant_values = split_plant(self.given)
        stepper = Stepper(Settings(values))
        settings = stepper.settings
        self._output: TopicOutput | ParameterOutput = (
            ParameterOutput(self, settings, self._on_confirmed, self._on_refused)
            if settings["control.node"]
            else TopicOutput(self, settings)
        )
        self._input = CostInput(self, settings, self._on_cost)
        self._records = Records(stepper, plant_values)
        self.declare(PARAMETERS, settings)
        self._shown_settings = settings

        self._now = self.get_clock().now
        self._loop = loop = Loop(stepper, self, self._now().nanoseconds)
        self._monitor = Monitor(self, loop)
        self._diagnostics = Diagnostics(self, loop, self._input.topic, self._output.target)
        for action in (loop.pause, loop.resume, loop.reset, loop.seek):
            self.create_service(Trigger, f"~/{action.__name__}", partial(self._on_request, action))

        self._timer: Any = None
        if settings["trigger"] == "timer":
            self._timer = self.create_timer(settings["sample_time"], self._on_tick)
            self._retime()
        self.create_steady_timer(_HOUSEKEEPING_PERIOD, self._keep_house)
        self._due: int | None = None
        self._heard_cost = self._is_closing = False
        self._clock_moved = (time.monotonic(), loop.time)
        self._connected_at = time.monotonic()
        #: When, and after how many steps, the rig was last seen unconnected.
        self._unconnected: tuple[float, int] | None = (time.monotonic(), 0)

        for warning in doubts + settings.warnings:
            self.get_logger().warning(warning)
        for news in self._records.news:
            self.get_logger().info(news)
        self._diagnostics.announce_state()
        loop.reconnect()

    def send(self, control: list[float], is_new: bool) -> None:
        if self._timer is not None:
            if self.uses_sim_time:
                self._due = self._next_due()
            if is_new:
                # What arrived while the step was being worked out belongs to the old control.
                for _ in self._input.take_queued():
                    pass
        self._output.send(control, is_new, self._due)
        self._monitor.publish_control(control)

    def stepped(self, cost: list[float]) -> None:
        self._records.add_step(self._loop, cost)
        self._monitor.publish_step(cost)

    def changed(self, is_new_state: bool) -> None:
        self._records.add_change(self._loop)
        if is_new_state:
            self._monitor.publish_state()
            self._diagnostics.announce_state()

    def change_settings(self, changes: dict[str, Any]) -> None:
        before = self._loop.stepper.settings
        self._output.retune(self._loop.stepper.check_update(changes))
        self._read_clock()
        self._loop.update(changes)
        if self._timer and before["sample_time"] != self._loop.stepper.settings["sample_time"]:
            self._retime()

    def close(self) -> None:
        self._is_closing = True
        for timer in self.timers:
            timer.cancel()
        safe = self._loop.stepper.settings["control.safe"]
        if safe and self._output.deliver(list(safe)):
            self.get_logger().info(f"sent control.safe {list(safe)} to {self._output.target}")
        elif safe:
            self.get_logger().warning(f"{self._output.target} did not confirm control.safe")
        self._records.keep_point(self._loop)
        for problem in self._records.close():
            self.get_logger().error(problem)

    def _read_clock(self) -> None:
        self._loop.set_clock(self._now().nanoseconds)

    def _retime(self) -> None:
        self._timer.timer_period_ns = nanoseconds(self._loop.stepper.settings["sample_time"])
        self._timer.reset()

    def _next_due(self) -> int:
        now = self._now().nanoseconds
        if self._loop.overdue and self._due == now:
            return int(now)
        return int(now + self._timer.time_until_next_call())

    def _on_tick(self) -> None:
        if self._is_closing:
            return
        # The executor runs timers first, so a cost may be waiting that came before this tick.
        self._loop.overdue = False
        self._deliver_queued_costs()
        self._read_clock()
        self._loop.tick()

    def _deliver_queued_costs(self, is_stale: bool = False) -> None:
        for message in self._input.take_queued():
            self._take_cost(message, is_stale or self._is_out_of_step(message))

    def _on_cost(self, message: Any) -> None:
        if self._is_closing:
            return
        is_out_of_step = self._is_out_of_step(message)
        self._take_cost(message, is_out_of_step)
        if is_out_of_step:
            # The simulated plant is asking for a control that it has missed.
            self._loop.repeat()

    def _is_out_of_step(self, message: Any) -> bool:
        return self._input.tag_of(message) not in (None, self._due)

    def _take_cost(self, message: Any, is_stale: bool) -> None:
        self._heard_cost = True
        self._read_clock()
        if self._input.tag_of(message) == 0:
            return
        try:
            sample = self._loop.check_cost(self._input.read(message))
        except ValueError as error:
            self._diagnostics.warn("cost", f"dropped a message on {self._input.topic}: {error}")
            self._loop.reject()
        else:
            self._loop.receive(sample, is_stale)

    def _on_confirmed(self, control: list[float]) -> None:
        if self._timer is not None:
            self._deliver_queued_costs(is_stale=True)
        self._read_clock()
        self._loop.confirm(control)

    def _on_refused(self, problem: str, answered: bool) -> None:
        self._read_clock()
        self._loop.refuse(problem, answered)

    def _on_request(self, action: Callable[[], None], _: Any, response: Any) -> Any:
        if not self._is_closing:
            self._read_clock()
            action()
        response.success, response.message = not self._is_closing, self._loop.state
        return response

    def _keep_house(self) -> None:
        if self._is_closing:
            return
        loop = self._loop
        self._read_clock()
        if not self._heard_cost:
            self._input.look_for_publishers()
        self._heard_cost = False
        self._watch_connection()
        self._output.poll()
        loop.watch()
        self._monitor.count_subscribers()
        self._records.keep_point(loop)
        if self._shown_settings is not loop.stepper.settings:
            self._shown_settings = loop.stepper.settings
            self.show(self._shown_settings)
        unheard = f"nothing receives the control on {self._output.target}"
        now = time.monotonic()
        if loop.time != self._clock_moved[1]:
            self._clock_moved = (now, loop.time)
        problems = {
            "input": self._input.problem,
            "output": unheard if loop.steps and now - self._connected_at > _PATIENCE else "",
            "clock": "/clock stands still" if now - self._clock_moved[0] > _PATIENCE else "",
        }
        if self._diagnostics.update(problems | self._records.problems):
            self._monitor.publish_state()

    def _watch_connection(self) -> None:
        """Give the control to a rig that has just connected."""
        now, steps = time.monotonic(), self._loop.steps
        is_connected = self._output.is_connected
        if is_connected:
            self._connected_at = now
        if not (is_connected and self._input.has_publisher):
            self._unconnected = (now, steps)
        elif self._unconnected and now - self._unconnected[0] > _CONNECTION_DELAY:
            if steps == self._unconnected[1]:
                self._loop.reconnect()
            self._unconnected = None
