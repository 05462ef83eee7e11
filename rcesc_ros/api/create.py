"""`create_controller`."""

from __future__ import annotations

import warnings

from rcesc_ros.api.sources import Sources, gather
from rcesc_ros.api.study_controller import StudyController
from rcesc_ros.core.controller import Controller
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper
from rcesc_ros.files.warm_start import warm_start


def create_controller(settings: Sources = None) -> Controller:
    """Make a controller from ROS parameter names, dotted or nested, and their values.

    `settings` may also be the path of a parameter file, or a list of both, where later ones win.
    A bad setting raises ValueError with one line that names it. One that is allowed but probably
    not meant, such as another method's, gets a warning.

    >>> controller = create_controller({"method": "rcesc", "control.initial": [0.0, 0.0]})
    >>> controller.step(5.0).shape
    (2,)
    """
    checked = Settings(gather(settings))
    for warning in checked.warnings:
        warnings.warn(warning, stacklevel=2)
    if checked["study_file"]:
        return StudyController(checked)
    stepper = Stepper(checked)
    warm_start(stepper)
    return Controller(stepper)
