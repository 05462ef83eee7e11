"""`rcesc_controller`: gives a run its timers, services and parameters."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from rcesc_ros.core.loop import Rig
from rcesc_ros.core.loop.thinker import Background
from rcesc_ros.core.loop.timeline import nanoseconds
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.core.signal_settings import check_wiring
from rcesc_ros.files.parameter_file import CONTROLLER
from rcesc_ros.files.scenario import split_plant
from rcesc_ros.nodes.arguments import check_files
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.diagnostics import Diagnostics
from rcesc_ros.nodes.lock_step import LockStepRig
from rcesc_ros.nodes.monitor import Monitor
from rcesc_ros.nodes.parameter_rig import ParameterRig
from rcesc_ros.nodes.ros_rig import RosRig
from rcesc_ros.nodes.run_clock import RunClock
from rcesc_ros.nodes.topic_rig import TopicRig
from rcesc_ros.parameters import declarations_for
from rcesc_ros.running.host import HOUSEKEEPING_PERIOD
from rcesc_ros.running.run import Logger, Run


class ControllerNode(BaseNode):
    """`create_rig` takes a function that wakes the node. Without it, the rig is on ROS."""

    def __init__(
        self,
        logger: Logger | None = None,
        create_rig: Callable[[Callable[[], object]], Rig] | None = None,
    ) -> None:
        super().__init__(CONTROLLER, logger)
        doubts = check_files(sys.argv, self.get_fully_qualified_name())
        values, plant_values = split_plant(self.given)
        settings = Settings(values)
        self._run_clock = clock = RunClock(self, nanoseconds(settings["sample_time"]))
        self._timer = self._repeater = None
        if settings["trigger"] == "timer":
            self._timer = self.create_timer(1.0, self._on_tick, clock=clock.source)
        wake = self.create_guard_condition(self._on_wake).trigger
        self._rig = rig = create_rig(wake) if create_rig else self._rig_on_ros(settings)
        executor = Background(wake, lambda: isinstance(rig, LockStepRig) and rig.is_in_lock_step)
        self.run = run = Run(settings, rig, clock.read, executor, self.logger, plant_values)
        self._loop, self._is_closing = run.loop, False
        self._shown_settings: Settings | None = settings
        self.declare(declarations_for(settings, PARAMETERS), self._settings_to_show())
        self._monitor, self._diagnostics = Monitor(self, run.loop), Diagnostics(self, run)
        run.loop.observers += [self._monitor, self._diagnostics]
        #: One for each request whose answer waits for a write.
        self._held_answers: list[Future] = []
        for name in ("pause", "resume", "reset", "seek", "finish"):
            self._serve(name)
        self._retime(None)
        self.create_steady_timer(HOUSEKEEPING_PERIOD, self._keep_house)
        for warning in filter(None, [*doubts, rig.warning if isinstance(rig, RosRig) else ""]):
            self.logger.warning(warning)
        run.begin()

    def change_settings(self, changes: dict[str, Any]) -> None:
        before = self._loop.stepper.settings
        self._check_ready()
        self.run.operator.update(changes)
        self._retime(before)

    def stop(self) -> None:
        self.run.operator.stop()

    @property
    def has_stopped(self) -> bool:
        return self.run.has_stopped and not self._held_answers

    def close(self, is_hurried: Callable[[], bool]) -> None:
        self._is_closing = True
        for timer in self.timers:
            timer.cancel()
        self.run.close()
        self._monitor.close()

    def _rig_on_ros(self, settings: Settings) -> RosRig:
        check_wiring(settings, settings.formulas)
        if settings["control.node"]:
            return ParameterRig(self, settings)
        if self.uses_sim_time and self._timer:
            return LockStepRig(self, settings, self._timer)
        return TopicRig(self, settings)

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
            self._repeater = rate and self.create_timer(1 / rate, self._loop.repeat, clock=clock)

    def _check_ready(self) -> None:
        if self._loop.route.is_stopping:
            raise ValueError("the node is shutting down")
        self._rig.catch_up()

    def _on_tick(self) -> None:
        if not self._is_closing:
            # The executor runs timers first, so a cost may be waiting that came before this tick.
            self._rig.catch_up()
            self._loop.tick()

    def _on_wake(self) -> None:
        if not self._is_closing:
            self._rig.catch_up()
            self._loop.poll()

    def _serve(self, name: str) -> None:
        async def answer(_: Any, response: Any) -> Any:
            try:
                self._check_ready()
                getattr(self.run.operator, name)()
            except ValueError as error:
                response.success, response.message = False, str(error)
                return response
            if self._is_handing_over:
                self._held_answers.append(written := Future(executor=self.executor))
                await written
                self._held_answers.remove(written)
            values = f": the best setting is {self.run.explanation.best}" * (name == "finish")
            response.success, response.message = True, self._loop.state + values
            return response

        # In the node's own group, an answer that waits would hold up the write that it waits for.
        self.create_service(Trigger, f"~/{name}", answer, callback_group=ReentrantCallbackGroup())

    @property
    def _is_handing_over(self) -> bool:
        """Whether the inputs are to be the operator's, but a write could still undo an edit."""
        loop = self._loop
        is_idle = loop.route.is_paused or loop.state == "finished"
        return is_idle and loop.position.is_writing and not loop.route.is_stopping

    def _release_answers(self) -> None:
        for written in self._held_answers:
            if not written.done():
                written.set_result(None)

    def _keep_house(self) -> None:
        if self._is_closing:
            return
        self.run.keep_house()
        if not self._is_handing_over:
            self._release_answers()
        self._monitor.count_subscribers()
        if self._shown_settings is not self._loop.stepper.settings or self.has_stale_values:
            self._shown_settings = self._loop.stepper.settings
            self.show(self._settings_to_show())
        if self._diagnostics.update():
            self._monitor.publish_state()
