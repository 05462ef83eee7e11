"""`create_controller`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rcesc_ros.core.controller import Controller
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.warm_start import warm_start


def create_controller(settings: Mapping[str, Any] | None = None) -> Controller:
    """Make a controller from ROS parameter names, dotted or nested, and their values.

    A bad setting raises ValueError with one line that names it.

    >>> controller = create_controller({"method": "rcesc", "control.initial": [0.0, 0.0]})
    >>> controller.step(5.0).shape
    (2,)
    """
    stepper = Stepper(Settings({} if settings is None else settings))
    warm_start(stepper)
    return Controller(stepper)
