"""Tells the operator how the loop is doing, on `/diagnostics` and in the node's log."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rcesc_ros.core.loop import FAULTS, Loop
from rcesc_ros.nodes.base import BaseNode

_PERIOD = 1.0
_WARNING_PERIOD = 5.0
_MEANINGS = {
    "seeking": "searching for the best control",
    "holding": "at the best control found",
    "no_slope": "the cost does not respond to the control here",
    "paused": "call ~/resume to go on",
    "returning": "on the way back to the operating point",
}


class Diagnostics:
    def __init__(self, node: BaseNode, loop: Loop, cost_topic: str, target: str) -> None:
        self._node, self._loop = node, loop
        self._cost_topic, self._target = cost_topic, target
        self._publisher = node.create_side_publisher(DiagnosticArray, "/diagnostics")
        self._published_at = 0.0
        # The start announces the wait, and discovery takes a few seconds of it.
        self._warned_at = {"waiting": time.monotonic()}
        self._was_saturated = False
        self._problems: list[str] = []
        self._rejected_before = self._overruns_before = 0

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, unless there was one on this subject just now."""
        now = time.monotonic()
        if now - self._warned_at.get(subject, -_WARNING_PERIOD) >= _WARNING_PERIOD:
            self._warned_at[subject] = now
            self._node.get_logger().warning(text)

    def announce_state(self) -> None:
        logger = self._node.get_logger()
        if self._loop.state in FAULTS:
            logger.error(self._headline())
        else:
            logger.info(self._headline())
        self._publish()

    def update(self, problems: dict[str, str]) -> bool:
        """Take what is wrong besides the loop's state, by subject. Tell whether it published."""
        self._problems = [text for text in problems.values() if text]
        for subject, text in problems.items():
            if text:
                self.warn(subject, text)
        self._was_saturated = self._was_saturated or self._loop.saturated
        is_due = time.monotonic() - self._published_at >= _PERIOD
        if is_due:
            if self._loop.state == "waiting":
                self.warn("waiting", self._headline())
            self._publish()
        return is_due

    def _headline(self) -> str:
        loop, settings = self._loop, self._loop.stepper.settings
        action = "sent control.safe" if settings["control.safe"] else "holding the control"
        if loop.state == "waiting" and loop.last_cost_time is None:
            return f"waiting for a cost on {self._cost_topic}"
        if loop.state == "waiting":
            return f"waiting for the parameters of {self._target}"
        if loop.state == "timeout":
            silence = f"no usable cost on {self._cost_topic} for {settings['cost.timeout']:g} s"
            return f"timeout: {silence} (cost.timeout); {action}"
        if loop.state == "write_fault":
            advice = "; call ~/resume to try again" if loop.needs_operator else ""
            return f"write_fault: {loop.write_problem}; {action}{advice}"
        if loop.state == "diverged":
            action = action if settings["control.safe"] else "going back to the best control seen"
            return f"diverged: the search made the cost far worse; {action}; call ~/reset or ~/seek"
        return f"{loop.state}: {_MEANINGS[loop.state]}"

    def _publish(self) -> None:
        loop = self._loop
        self._published_at = time.monotonic()
        problems = list(self._problems)
        if loop.rejected_costs > self._rejected_before:
            problems.append("costs are being rejected")
        if loop.overruns > self._overruns_before:
            problems.append("the timer is overrunning")
        self._rejected_before, self._overruns_before = loop.rejected_costs, loop.overruns
        level = DiagnosticStatus.OK
        if loop.state in FAULTS:
            level = DiagnosticStatus.ERROR
        elif problems or loop.state in ("waiting", "no_slope"):
            level = DiagnosticStatus.WARN
        heard_at = loop.last_cost_time
        values = {
            "state": loop.state,
            "cost_age": "never" if heard_at is None else f"{loop.time - heard_at:.3f}",
            "rejected_samples": loop.rejected_costs,
            "saturated": str(self._was_saturated or loop.saturated).lower(),
            "overruns": loop.overruns,
            "late_costs": loop.late_costs,
            "steps": loop.steps,
        }
        self._was_saturated = False
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message="; ".join([self._headline(), *problems]),
            hardware_id=self._target,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
