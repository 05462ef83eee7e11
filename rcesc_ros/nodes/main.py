"""The executables: start-up, signals and a clean end."""

from __future__ import annotations

import importlib
import os
import signal
import sys

_HELP = """\
usage: {name} [--ros-args --params-file FILE -p NAME:=VALUE -r __ns:=/NAMESPACE ...]

{purpose}
`rcesc parameters` lists the parameters, and `rcesc check FILE` validates a file."""


def controller() -> int:
    purpose = "Subscribes to `cost`, and publishes the `control` that seeks its best value."
    return _run("rcesc_controller", "controller", "ControllerNode", purpose)


def plant() -> int:
    purpose = "Stands in for a rig: subscribes to `control`, and publishes `cost`."
    return _run("plant_sim", "plant", "PlantNode", purpose)


def instruments() -> int:
    purpose = "Sets `control` on SCPI instruments, and publishes their `cost`."
    return _run("instrument_driver", "instrument_driver", "InstrumentNode", purpose)


def _run(name: str, module: str, node_class: str, purpose: str) -> int:
    # rclpy's own handlers would shut the context down before the safe control could go out.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: signals.append(received))
    if {"-h", "--help"} & set(sys.argv):
        print(_HELP.format(name=name, purpose=purpose))
        return 0
    # The matrices are small, so BLAS threads would add only jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import rclpy
    except ImportError as error:
        print(
            f"{name}: needs ROS 2; source it, or install the `ros` extra ({error})", file=sys.stderr
        )
        return 2
    from rclpy.executors import SingleThreadedExecutor

    from rcesc_ros.nodes.arguments import start_ros
    from rcesc_ros.sim.plant import PlantError

    node = executor = None
    try:
        start_ros(sys.argv)
        node = getattr(importlib.import_module(f"rcesc_ros.nodes.{module}"), node_class)()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        # Each node has a timer on the steady clock, so a signal is seen within its period.
        while not signals and not node.finished:
            executor.spin_once()
        return 0
    except (ValueError, PlantError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    finally:
        # Python restores the default action as it exits, and launch repeats the terminal's Ctrl-C.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        if node is not None:
            node.close()
        # Left to the garbage collector, Jazzy's executor can print a traceback as Python exits.
        if executor is not None:
            executor.shutdown(timeout_sec=1.0)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
