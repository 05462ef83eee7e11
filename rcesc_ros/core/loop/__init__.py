"""When to step, hold, retreat and return: the controller node's behaviour, without ROS."""

from rcesc_ros.core.loop.machine import Loop
from rcesc_ros.core.loop.start import Start
from rcesc_ros.core.loop.table import FAULTS, STATES

__all__ = ["FAULTS", "STATES", "Loop", "Start"]
