"""Extremum seeking control for ROS 2. `create_controller` works without ROS."""

from rcesc_ros.core.controller import Controller, create_controller

__all__ = ["Controller", "create_controller"]
__version__ = "0.1.0"
