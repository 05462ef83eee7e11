"""The one runner: when to step, hold, travel, retreat and end. It knows neither ROS nor VISA."""

from rcesc_ros.core.loop.machine import Loop, Observer, Step
from rcesc_ros.core.loop.operator import Operator
from rcesc_ros.core.loop.rig import Rig
from rcesc_ros.core.loop.start import Start
from rcesc_ros.core.loop.table import FAULTS, STATES

__all__ = ["FAULTS", "STATES", "Loop", "Observer", "Operator", "Rig", "Start", "Step"]
