"""The executables: start-up, signals and a clean end."""

from __future__ import annotations

import importlib
import os
import sys

from rcesc_ros.running.host import serve
from rcesc_ros.running.interrupts import Interrupts

_HELP = """\
usage: {name} [--ros-args --params-file FILE -p NAME:=VALUE -r __ns:=/NAMESPACE ...]

{purpose}
`rcesc parameters` lists the parameters, and `rcesc check FILE` validates a file."""


def controller() -> int:
    purpose = "Subscribes to `cost`, and publishes the `control` that seeks its best value."
    return _run("rcesc_controller", "controller", "ControllerNode", purpose)


def plant() -> int:
    purpose = "Stands in for a rig: subscribes to `control`, and publishes `cost`."
    try:
        return _run("plant_sim", "plant", "PlantNode", purpose)
    except RuntimeError as error:
        from rcesc_ros.sim.plant import PlantError

        if not isinstance(error, PlantError):
            raise
        print(f"plant_sim: {error}", file=sys.stderr)
        return 1


def instruments() -> int:
    purpose = "Sets `control` on SCPI instruments, and publishes their `cost`."
    return _run("instrument_driver", "instrument_driver", "InstrumentNode", purpose)


def _run(name: str, module: str, node_class: str, purpose: str) -> int:
    # rclpy's own handlers would shut the context down before the safe control could go out.
    interrupts = Interrupts()
    if {"-h", "--help"} & set(sys.argv):
        print(_HELP.format(name=name, purpose=purpose))
        return 0
    # The matrices are small, so BLAS threads would add only jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from rcesc_ros.nodes.ros_host import RosHost
    except ImportError as error:
        print(
            f"{name}: needs ROS 2; source it, or install the `ros` extra ({error})", file=sys.stderr
        )
        return 2
    try:
        with RosHost(sys.argv) as host:
            create = getattr(importlib.import_module(f"rcesc_ros.nodes.{module}"), node_class)
            node = host.add(create())
            serve(host, interrupts, lambda: node.has_ended)
    except ValueError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    return 0
