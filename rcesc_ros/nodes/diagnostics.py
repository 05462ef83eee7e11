"""Tells how the loop is doing, on `/diagnostics`."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from rcesc_ros.core.loop import FAULTS, Observer
from rcesc_ros.nodes.base import BaseNode
from rcesc_ros.running.run import Run

_PERIOD = 1.0


class Diagnostics(Observer):
    def __init__(self, node: BaseNode, run: Run) -> None:
        self._node, self._run, self._loop = node, run, run.loop
        self._publisher = node.create_side_publisher(DiagnosticArray, "/diagnostics")
        self._published_at = 0.0
        self._was_saturated = False
        self._rejected_before = self._overruns_before = 0

    def changed(self, is_new_state: bool) -> None:
        if is_new_state:
            self._publish()

    def update(self) -> bool:
        """Publish if it is time, and tell whether it was."""
        self._was_saturated = self._was_saturated or self._loop.is_saturated
        if is_due := time.monotonic() - self._published_at >= _PERIOD:
            self._publish()
        return is_due

    def _publish(self) -> None:
        loop = self._loop
        self._published_at = time.monotonic()
        problems = list(filter(None, [loop.outlook.warning, *self._run.problems]))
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
            "saturated": str(self._was_saturated or loop.is_saturated).lower(),
            "overruns": loop.overruns,
            "late_costs": loop.late_costs,
            "steps": loop.steps,
            "failed_shots": loop.readings.failed_shots,
        }
        self._was_saturated = False
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message="; ".join([self._run.explanation.headline(), *problems]),
            hardware_id=loop.rig.target,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
