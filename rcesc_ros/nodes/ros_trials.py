"""Trials on ROS: the runner with its calls, and the watch on whether a trial can start."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from rcesc_ros.core.formulas import RESULT
from rcesc_ros.core.loop import Loop
from rcesc_ros.core.loop.trial import TrialRunner
from rcesc_ros.nodes.inputs import Subscriber
from rcesc_ros.nodes.trial_calls import RosCall

# Seconds for which a server or a publisher may be missing before that is a fault. Discovery can
# take three.
_LONGEST_ABSENCE = 5.0
# Seconds that a cancelled trial may go on without a warning.
_LONGEST_STOP = 2.0


class RosTrials:
    """`on_end` is called when a service or an action has answered."""

    def __init__(
        self, node: Node, loop: Loop, inputs: Sequence[Subscriber], on_end: Callable[[], object]
    ) -> None:
        settings, reset, call = loop.stepper.settings, None, None
        if name := settings["trial.reset"]:
            reset = RosCall(node, "trial.reset", name, on_end)
        results = [name for name in settings.formulas.names if name.startswith(RESULT)]
        for setting in ("trial.service", "trial.action"):
            if name := settings[setting]:
                call = RosCall(node, setting, name, on_end, settings["trial.request"], results)
        self._calls, self._inputs = [each for each in (reset, call) if each], inputs
        self._loop, self._missed_since, self._unwanted_since = loop, math.inf, math.inf
        self.runner = TrialRunner(
            loop, reset, call, lambda: not self.missing, self._absence, node.get_logger().warning
        )

    def look_around(self) -> None:
        """Raises SettingError if the settings do not fit the types that it finds."""
        for call in self._calls:
            call.find()
        now, is_unwanted = (
            time.monotonic(),
            self.runner.running and not self._loop.cadence.in_flight,
        )
        self._missed_since = min(self._missed_since, now) if self.missing else math.inf
        self._unwanted_since = min(self._unwanted_since, now) if is_unwanted else math.inf

    @property
    def problem(self) -> str:
        """Says so if the robot may be moving in a pause, or after the finish."""
        is_long = time.monotonic() - self._unwanted_since > _LONGEST_STOP
        names = [call.name for call in self.runner.running if is_long]
        return "".join(f"{name} is still running, though its trial is over" for name in names)

    @property
    def missing(self) -> list[str]:
        """What a trial needs, and is not there."""
        calls = [call.absence for call in self._calls if not call.is_served]
        return calls + [f"{i.topic} has no publisher" for i in self._inputs if not i.has_publisher]

    def _absence(self) -> str:
        is_long = time.monotonic() - self._missed_since > _LONGEST_ABSENCE
        return "; ".join(self.missing) if is_long else ""
