"""Extremum seeking control for ROS 2. `create_controller` works without ROS."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcesc_ros.core.controller import Controller, create_controller

__all__ = ["Controller", "create_controller"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Imported late, so that the executables can set up signals and BLAS before numpy loads.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from rcesc_ros.core import controller

    return getattr(controller, name)
