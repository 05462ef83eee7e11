"""What the two launch files start. Settings are checked before any process is."""

from __future__ import annotations

from typing import Any

from launch.actions import GroupAction, LogInfo, UnsetLaunchConfiguration
from launch_ros.actions import Node

from rcesc_ros.files.parameter_file import CONTROLLER, PLANT, ParameterFile, is_ros_parameter
from rcesc_ros.files.scenario import Scenario, load_hardware
from rcesc_ros.instruments.parameters import DRIVER
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.launching.arguments import Arguments
from rcesc_ros.launching.command_line import parameter_arguments, simulation_arguments
from rcesc_ros.launching.driver import driver_actions
from rcesc_ros.launching.driver_launch import STOP_LAST
from rcesc_ros.launching.exits import Exits, hold_drivers_for, patience, seconds_of_last_move
from rcesc_ros.launching.with_plot import with_plot
from rcesc_ros.nodes.control_message import check_control_message
from rcesc_ros.parameters import Parameter
from rcesc_ros.sim.catalogue import create_plant
from rcesc_ros.sim.scenario import load_simulation

_SHARED = ("params_file", "namespace", "plot", "shutdown_on_exit")
#: The arguments that stand for a parameter.
_SIMULATION = ("method", "speed", "duration", "log_file")
_HARDWARE = ("method", "cost_topic", "control_topic", "log_file", "use_sim_time")
_USE_SIM_TIME = Parameter("use_sim_time", bool, False, "Follow /clock.")
_WATCHABLE_SPEED = 20.0


def simulation(context: Any) -> list[Any]:
    arguments = Arguments(context, (*_SHARED, *_SIMULATION, "example"))
    name = f"{arguments.namespace}/{CONTROLLER}"
    overrides = arguments.overrides(name, *_SIMULATION, "use_sim_time")
    ros_values = _take_ros_values(overrides)
    scenario = load_simulation(
        arguments["example"],
        ParameterFile(arguments["params_file"]) if arguments["params_file"] else None,
        overrides,
        name,
        fallbacks={"plant.speed": _WATCHABLE_SPEED},
    )
    in_lock_step = scenario.plant["plant.speed"] != 1
    if ros_values.get("use_sim_time", in_lock_step) != in_lock_step:
        scenario.warnings.append("use_sim_time is ignored; the plant's speed chooses the clock")
    controller_arguments, plant_arguments = simulation_arguments(scenario)
    controller = _node(CONTROLLER, arguments, controller_arguments)
    plant = _node(PLANT, arguments, plant_arguments)
    exits = Exits(arguments)
    actions = [
        exits.on_exit(controller, stop=plant),
        exits.on_exit(plant, stop=controller),
        _without_global_parameters(controller),
    ]
    has_optimum = create_plant(scenario.plant).optimum(0.0) is not None
    curves = _curves(arguments, scenario, has_optimum)
    # A fast plant would be past its first convergence before the plot had found the controller.
    actions = with_plot(context, curves, actions, then=[_without_global_parameters(plant)])
    return _warnings(arguments.warnings + scenario.warnings) + actions


def hardware(context: Any) -> list[Any]:
    arguments = Arguments(context, (*_SHARED, *_HARDWARE, "driver", "driver_launch"))
    name = f"{arguments.namespace}/{CONTROLLER}"
    file = ParameterFile(arguments["params_file"])
    overrides = arguments.overrides(name, *_HARDWARE)
    ros_values = _take_ros_values(overrides)
    scenario = load_hardware(file, overrides, name)
    # The controller repeats the warnings itself.
    check_control_message(scenario.settings)
    seconds = seconds_of_last_move(scenario.settings)
    values = parameter_arguments(scenario.given | ros_values)
    controller = _node(CONTROLLER, arguments, values, **patience(seconds))
    exits = Exits(arguments)
    actions = hold_drivers_for(controller) if seconds else []
    actions += [exits.on_exit(controller), *driver_actions(context, arguments, controller, seconds)]
    nodes = [controller]
    if instruments := driver_settings(file.values_for(name) | overrides):
        if instruments.missing:
            raise ValueError(instruments.missing)
        options = patience(seconds) | ({"prefix": STOP_LAST} if seconds else {})
        nodes.insert(0, _node(DRIVER, arguments, parameter_arguments(instruments.given), **options))
        actions.append(exits.on_exit(nodes[0], stop=controller))
    actions.append(_without_global_parameters(*nodes))
    curves = _curves(arguments, scenario, has_optimum=False)
    actions = with_plot(context, curves, actions, then=[])
    return _warnings(arguments.warnings + scenario.warnings) + actions


def _take_ros_values(overrides: dict[str, Any]) -> dict[str, Any]:
    """Remove the parameters that are ROS's own from `overrides`, and return them."""
    values = {name: overrides.pop(name) for name in list(overrides) if is_ros_parameter(name)}
    if "use_sim_time" in values:
        values["use_sim_time"] = bool(_USE_SIM_TIME.read(values["use_sim_time"]))
    return values


def _warnings(warnings: list[str]) -> list[Any]:
    return [LogInfo(msg=f"warning: {warning}") for warning in warnings]


def _node(executable: str, arguments: Arguments, ros_arguments: list[str], **options: str) -> Any:
    return Node(
        package="rcesc_ros",
        executable=executable,
        namespace=arguments.namespace or "/",
        ros_arguments=ros_arguments,
        output="screen",
        **options,
    )


def _without_global_parameters(*nodes: Any) -> Any:
    """Those that concern these nodes are among their checked settings already."""
    return GroupAction([UnsetLaunchConfiguration("global_params"), *nodes])


def _curves(arguments: Arguments, scenario: Scenario, has_optimum: bool) -> list[str]:
    if not arguments.flag("plot"):
        return []
    settings = scenario.settings
    sizes = {
        f"{CONTROLLER}/cost": settings["cost.size"],
        f"{CONTROLLER}/control": settings.inputs,
        f"{PLANT}/optimum": settings.inputs * has_optimum,
    }
    return [
        f"{arguments.namespace}/{topic}/data[{index}]"
        for topic, size in sizes.items()
        for index in range(size)
    ]
