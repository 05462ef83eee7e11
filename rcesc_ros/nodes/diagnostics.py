"""Tells the operator how the loop is doing, on `/diagnostics` and in the node's log."""

from __future__ import annotations

import re
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rcesc_ros.core.loop import FAULTS, Loop
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.nodes.explanation import Explanation

_PERIOD = 1.0
_WARNING_PERIOD = 5.0
# Seconds with a clock that stands still that deserve a warning.
_PATIENCE = 3.0


class Diagnostics:
    def __init__(self, node: BaseNode, loop: Loop, target: str) -> None:
        self._node, self._loop, self._target = node, loop, target
        self._explanation = Explanation(loop, node.resolve_topic_name, target)
        self._publisher = node.create_side_publisher(DiagnosticArray, "/diagnostics")
        self._published_at = 0.0
        # The start announces the wait, and discovery takes a few seconds of it.
        self._warned_at = {"waiting": time.monotonic()}
        self._clock_moved = (time.monotonic(), loop.time)
        self._was_saturated = self._needed_operator = False
        self._problems: list[str] = []
        self._method_warning = ""
        self._dropped = dict.fromkeys(loop.readings.sources, 0)
        self._rejected_before = self._overruns_before = 0

    def announce_state(self) -> None:
        logger = self._node.get_logger()
        self._needed_operator = self._loop.faults.needs_operator
        if self._loop.state in FAULTS:
            logger.error(self._explanation.headline())
        else:
            logger.info(self._explanation.headline())
        self._publish()

    def update(self, problems: dict[str, str]) -> bool:
        """Take what is wrong besides the loop's state, by subject. Tell whether it published."""
        loop, now = self._loop, time.monotonic()
        if loop.time != self._clock_moved[1]:
            self._clock_moved = (now, loop.time)
        problems = problems | {
            "clock": "/clock stands still" if now - self._clock_moved[0] > _PATIENCE else "",
            "progress": self._explanation.hold_up(),
        }
        self._problems = [text for text in problems.values() if text]
        for subject, text in problems.items():
            if text:
                self._warn(subject, text)
        self._report_news()
        self._was_saturated = self._was_saturated or loop.saturated
        is_due = now - self._published_at >= _PERIOD
        if is_due:
            if loop.state == "waiting":
                self._warn("waiting", self._explanation.headline())
            self._publish()
        return is_due

    def _report_news(self) -> None:
        loop = self._loop
        for source, known in self._dropped.items():
            if source.dropped > known:
                self._dropped[source], topic = source.dropped, self._explanation.topics[source]
                self._warn(source.kind, f"dropped a message on {topic}: {source.last_dropped}")
        warning = loop.stepper.warning
        subject = re.sub(r"\d", "", warning)
        # A warning that has to wait its turn is logged late, if it still holds then.
        if warning != self._method_warning and (not warning or self._warn(subject, warning)):
            self._method_warning = warning
        if loop.state in FAULTS and loop.faults.needs_operator and not self._needed_operator:
            self.announce_state()

    def _warn(self, subject: str, text: str) -> bool:
        """Log a warning, unless there was one on this subject just now. Tell whether it did."""
        now = time.monotonic()
        if now - self._warned_at.get(subject, -_WARNING_PERIOD) < _WARNING_PERIOD:
            return False
        self._warned_at[subject] = now
        self._node.get_logger().warning(text)
        return True

    def _publish(self) -> None:
        loop = self._loop
        self._published_at = time.monotonic()
        problems = list(filter(None, [loop.stepper.warning, *self._problems]))
        if loop.rejected_samples > self._rejected_before:
            problems.append("samples are being rejected")
        if loop.overruns > self._overruns_before:
            problems.append("the timer is overrunning")
        self._rejected_before, self._overruns_before = loop.rejected_samples, loop.overruns
        level = DiagnosticStatus.OK
        if loop.state in FAULTS:
            level = DiagnosticStatus.ERROR
        elif problems or loop.state in ("waiting", "no_slope", "blocked"):
            level = DiagnosticStatus.WARN
        heard_at = loop.readings.cost.heard_at
        values = {
            "state": loop.state,
            "cost_age": "never" if heard_at is None else f"{loop.time - heard_at:.3f}",
            "rejected_samples": loop.rejected_samples,
            "saturated": str(self._was_saturated or loop.saturated).lower(),
            "overruns": loop.overruns,
            "late_costs": loop.late_costs,
            "steps": loop.steps,
            "failed_shots": loop.readings.failed_shots,
        }
        self._was_saturated = False
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message="; ".join([self._explanation.headline(), *problems]),
            hardware_id=self._target,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
