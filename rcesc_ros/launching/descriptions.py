"""What the two launch files start. Settings are checked before any process is."""

from __future__ import annotations

import importlib.util
import os
import sys
from typing import Any

from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node

from rcesc_ros.core.loop_settings import check_ros_name
from rcesc_ros.files.parameter_file import CONTROLLER, PLANT, ParameterFile
from rcesc_ros.launching.command_line import parameter_arguments, simulation_arguments
from rcesc_ros.launching.driver import driver_actions
from rcesc_ros.parameters import Parameter
from rcesc_ros.sim.catalogue import create_plant
from rcesc_ros.sim.scenario import Scenario, load_hardware, load_simulation

_PARAMETER_OF = {
    "method": "method",
    "speed": "plant.speed",
    "duration": "plant.duration",
    "cost_topic": "cost.topic",
    "control_topic": "control.topic",
    "log_file": "log_file",
}
_PLOT = Parameter("plot", bool, False, "Open rqt_plot.")
_WATCHABLE_SPEED = 20.0


def simulation(context: Any) -> list[Any]:
    arguments = context.launch_configurations
    namespace = _namespace(arguments)
    scenario = load_simulation(
        arguments["example"],
        ParameterFile(arguments["params_file"]) if arguments["params_file"] else None,
        _overrides(arguments, "method", "speed", "duration", "log_file"),
        f"{namespace}/{CONTROLLER}",
        fallbacks={"plant.speed": _WATCHABLE_SPEED},
    )
    controller_arguments, plant_arguments = simulation_arguments(scenario)
    has_optimum = create_plant(scenario.plant).optimum(0.0) is not None
    return [
        *_warnings(scenario),
        _node(CONTROLLER, namespace, controller_arguments),
        _node(PLANT, namespace, plant_arguments),
        *_plot(arguments, namespace, scenario, has_optimum),
    ]


def hardware(context: Any) -> list[Any]:
    arguments = context.launch_configurations
    namespace = _namespace(arguments)
    scenario = load_hardware(
        ParameterFile(arguments["params_file"]),
        _overrides(arguments, "cost_topic", "control_topic", "log_file"),
        f"{namespace}/{CONTROLLER}",
    )
    return [
        *_warnings(scenario),
        *driver_actions(arguments["driver"], arguments["driver_launch"], namespace),
        _node(CONTROLLER, namespace, parameter_arguments(scenario.given)),
        *_plot(arguments, namespace, scenario, has_optimum=False),
    ]


def _namespace(arguments: dict[str, str]) -> str:
    """Return the full namespace, inside any that an including file has pushed; '' for the root."""
    own = arguments["namespace"]
    if own.strip("/"):
        check_ros_name("namespace", own.strip("/"))
    pushed = "" if own.startswith("/") else arguments.get("ros_namespace", "")
    return "".join(f"/{part}" for part in f"{pushed}/{own}".split("/") if part)


def _overrides(arguments: dict[str, str], *names: str) -> dict[str, str]:
    return {_PARAMETER_OF[name]: arguments[name] for name in names if arguments[name]}


def _warnings(scenario: Scenario) -> list[Any]:
    return [LogInfo(msg=f"warning: {warning}") for warning in scenario.warnings]


def _node(executable: str, namespace: str, ros_arguments: list[str]) -> Any:
    return Node(
        package="rcesc_ros",
        executable=executable,
        namespace=namespace or "/",
        ros_arguments=ros_arguments,
        output="screen",
        on_exit=lambda event, context: None if context.is_shutdown else Shutdown(),
    )


def _plot(
    arguments: dict[str, str], namespace: str, scenario: Scenario, has_optimum: bool
) -> list[Any]:
    if _PLOT.read(arguments["plot"]) is not True:
        return []
    if importlib.util.find_spec("rqt_plot") is None:
        return [LogInfo(msg="rqt_plot is not installed, so running on without a plot")]
    if not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & set(os.environ):
        return [LogInfo(msg="there is no display for rqt_plot, so running on without a plot")]
    settings = scenario.settings
    sizes = {
        f"{CONTROLLER}/cost": settings["cost.size"],
        f"{CONTROLLER}/control": settings.inputs,
        f"{PLANT}/optimum": settings.inputs * has_optimum,
    }
    curves = [f"{namespace}/{topic}/data[{i}]" for topic, n in sizes.items() for i in range(n)]
    command = [sys.executable, "-m", "rcesc_ros.launching.plot", *curves]
    return [ExecuteProcess(cmd=command, name="rqt_plot", output="screen")]
