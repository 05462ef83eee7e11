"""`rcesc_controller`: connects the control loop to topics, timers, services and parameters."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from rcesc_ros.core.loop import Loop
from rcesc_ros.core.loop.readings import Reading
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.parameter_file import CONTROLLER
from rcesc_ros.files.records import Records
from rcesc_ros.files.scenario import split_plant
from rcesc_ros.nodes.arguments import check_files
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.diagnostics import Diagnostics
from rcesc_ros.nodes.inputs import Subscriber, create_inputs
from rcesc_ros.nodes.intake import Intake
from rcesc_ros.nodes.link import Link
from rcesc_ros.nodes.lock_step import LockStep
from rcesc_ros.nodes.monitor import Monitor
from rcesc_ros.nodes.parameter_output import ParameterOutput
from rcesc_ros.nodes.run_clock import RunClock
from rcesc_ros.nodes.topic_output import TopicOutput

_HOUSEKEEPING_PERIOD = 0.05
# Seconds between looks at who else is on the topics.
_GRAPH_PERIOD = 0.5


class ControllerNode(BaseNode):
    """The loop's `Surroundings`."""

    def __init__(self) -> None:
        super().__init__(CONTROLLER)
        doubts = check_files(sys.argv, self.get_fully_qualified_name())
        values, plant_values = split_plant(self.given)
        settings = Settings(values)
        stepper = Stepper(settings)
        self._records = Records(stepper)
        self._loop = loop = Loop(stepper, self, self._records.start)
        self._output: TopicOutput | ParameterOutput = (
            ParameterOutput(self, loop, self._on_answer)
            if settings["control.node"]
            else TopicOutput(self, settings)
        )
        self._inputs = create_inputs(self, loop, self._on_message)
        self._link, self._looked_at, self._is_closing = Link(), 0.0, False
        self._records.open(plant_values)
        self._shown_settings: Settings | None = settings
        self.declare(PARAMETERS, self._settings_to_show())
        self._monitor = Monitor(self, loop)
        self._diagnostics = Diagnostics(self, loop, self._output.target)
        for name in ("pause", "resume", "reset", "seek", "finish"):
            on_request = partial(self._on_request, getattr(loop.operator, name))
            self.create_service(Trigger, f"~/{name}", on_request)

        self._run_clock = RunClock(self, nanoseconds(settings["sample_time"]))
        self._timer = self._repeater = None
        self._intake = Intake(loop)
        if settings["trigger"] == "timer":
            self._timer = self.create_timer(1.0, self._on_tick, clock=self._run_clock.source)
            if self.uses_sim_time and isinstance(self._output, TopicOutput):
                self._intake = lock_step = LockStep(loop, self._run_clock.source, self._timer)
                self._output.mark = lock_step.mark
        self._retime(None)
        self.create_steady_timer(_HOUSEKEEPING_PERIOD, self._keep_house)

        for warning in filter(None, [*doubts, *settings.warnings, self._output.warning]):
            self.get_logger().warning(warning)
        for news in settings.notices + self._records.news:
            self.get_logger().info(news)
        self._diagnostics.announce_state()

    def flush(self) -> None:
        self._intake.take_queued(self._inputs, is_stale=True)

    def send(self, control: list[float]) -> None:
        self._output.send(control)
        self._monitor.publish_control(control)

    def stepped(self, reading: Reading) -> None:
        self._records.add_step(self._loop, reading)
        self._monitor.publish_step(reading)

    def changed(self, is_new_state: bool) -> None:
        self._records.add_change(self._loop)
        if is_new_state:
            self._monitor.publish_state()
            self._diagnostics.announce_state()

    def change_settings(self, changes: dict[str, Any]) -> None:
        before = self._loop.stepper.settings
        self._output.retune(self._loop.stepper.check_update(changes))
        self._catch_up()
        self._loop.operator.update(changes)
        self._retime(before)

    def close(self) -> None:
        self._is_closing = True
        for timer in self.timers:
            timer.cancel()
        if safe := self._loop.close():
            is_hopeful, outcome = self._output.deliver(safe)
            if is_hopeful:
                self._loop.rig.give(safe)
                self.get_logger().info(outcome)
            else:
                self.get_logger().warning(outcome)
        self._records.keep_point(self._loop)
        for problem in self._records.close():
            self.get_logger().error(problem)

    def _settings_to_show(self) -> dict[str, Any]:
        """Leave out a start that nobody asked for, or a dump of the parameters would ask for it."""
        shown = dict(self._loop.stepper.settings)
        if not self._loop.start.is_at_initial:
            del shown["control.initial"]
        return shown

    def _retime(self, before: Settings | None) -> None:
        settings = self._loop.stepper.settings
        if self._timer and (not before or before["sample_time"] != settings["sample_time"]):
            self._timer.timer_period_ns = nanoseconds(settings["sample_time"])
            self._timer.reset()
        rate = settings["control.repeat_rate"]
        if rate != (before["control.repeat_rate"] if before else 0):
            if self._repeater:
                self.destroy_timer(self._repeater)
            clock = self._run_clock.source
            self._repeater = rate and self.create_timer(1 / rate, self._on_repeat, clock=clock)

    def _catch_up(self) -> None:
        """Tell the loop the time, and of a receiver that has gone."""
        self._loop.set_clock(self._run_clock.read())
        if self._loop.rig.is_connected and not self._output.is_connected:
            self._loop.connect(self._link.is_up(False, False))

    def _on_tick(self) -> None:
        if not self._is_closing:
            self._catch_up()
            # The executor runs timers first, so a cost may be waiting that came before this tick.
            self._intake.take_queued(self._inputs)
            self._loop.tick()

    def _on_repeat(self) -> None:
        if not self._is_closing:
            self._loop.repeat()

    def _on_message(self, origin: Subscriber, message: Any) -> None:
        if self._is_closing:
            return
        self._loop.set_clock(self._run_clock.read())
        self._intake.take_live(origin, message)
        if self._loop.acts_on_messages:
            self._catch_up()
            self._loop.poll()

    def _on_answer(self, event: Callable[[], None]) -> None:
        if self._is_closing:
            return
        self._catch_up()
        if self._loop.rig.is_writing and self._timer:
            self.flush()
        event()
        self._loop.poll()

    def _on_request(self, action: Callable[[], None], _: Any, response: Any) -> Any:
        try:
            if self._is_closing:
                raise ValueError("the node is shutting down")
            self._catch_up()
            action()
            response.success, response.message = True, self._loop.state
        except ValueError as error:
            response.success, response.message = False, str(error)
        return response

    def _keep_house(self) -> None:
        if self._is_closing:
            return
        self._catch_up()
        self._look_around()
        self._output.poll()
        self._loop.poll()
        self._monitor.count_subscribers()
        self._records.keep_point(self._loop)
        if self._shown_settings is not self._loop.stepper.settings or self.has_stale_values:
            self._shown_settings = self._loop.stepper.settings
            self.show(self._settings_to_show())
        problems = {origin.topic: origin.problem for origin in self._inputs}
        problems |= {"output": self._output.problem} | self._records.problems
        if self._diagnostics.update(problems):
            self._monitor.publish_state()

    def _look_around(self) -> None:
        now, loop = time.monotonic(), self._loop
        if is_due := now - self._looked_at > _GRAPH_PERIOD:
            self._looked_at = now
            self._output.look_around()
        for origin in self._inputs:
            if is_due or not origin.is_live:
                origin.look_for_publishers()
            origin.is_live = False
        if not loop.rig.is_connected:
            can_answer = bool(self._timer) or all(origin.has_publisher for origin in self._inputs)
            if self._link.is_up(self._output.is_connected, can_answer):
                loop.connect(True)
