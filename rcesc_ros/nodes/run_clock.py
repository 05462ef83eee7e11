"""The clock that the loop goes by: `/clock` with `use_sim_time`, and else a steady one."""

from __future__ import annotations

from rclpy.clock import Clock, ClockType

from rcesc_ros.core.loop.timeline import steady_clock
from rcesc_ros.nodes.base import BaseNode


class RunClock:
    def __init__(self, node: BaseNode, period: int) -> None:
        """`period` is the sample time in nanoseconds."""
        is_simulated = node.uses_sim_time
        self.source = node.get_clock() if is_simulated else Clock(clock_type=ClockType.STEADY_TIME)
        self._period = period
        self._start: int | None = self.source.now().nanoseconds or None
        #: Returns the nanoseconds since the start.
        self.read = self._read_simulated if is_simulated else steady_clock()

    def _read_simulated(self) -> int:
        now: int = self.source.now().nanoseconds
        if self._start is None:
            # Simulated time reads zero until its first message, and may have run long before.
            if not now:
                return 0
            self._start = now if now > self._period else 0
        return now - self._start
