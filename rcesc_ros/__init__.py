"""Extremum seeking control for ROS 2. What this module exports works without ROS."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcesc_ros.api.create import create_controller
    from rcesc_ros.api.optimize import optimize
    from rcesc_ros.api.study import Study
    from rcesc_ros.core.controller import Controller

__all__ = ["Controller", "Study", "create_controller", "optimize"]
__version__ = "0.3.0"

_MODULES = {
    "Controller": "core.controller",
    "Study": "api.study",
    "create_controller": "api.create",
    "optimize": "api.optimize",
}


def __getattr__(name: str) -> Any:
    # Imported late, so that the executables can set up signals and BLAS before numpy loads.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
