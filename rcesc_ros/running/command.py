"""`rcesc run`: a rig's file in one process, which needs ROS only for what is on ROS."""

from __future__ import annotations

import contextlib
import importlib.util
from collections.abc import Callable, Iterator

from rcesc_ros.files.parameter_file import CONTROLLER
from rcesc_ros.files.scenario import Scenario
from rcesc_ros.instruments.rig import InstrumentRig
from rcesc_ros.instruments.settings import DriverSettings
from rcesc_ros.launching.command_line import parameter_arguments
from rcesc_ros.running.host import Host, serve
from rcesc_ros.running.interrupts import Interrupts
from rcesc_ros.running.plain_host import PlainHost
from rcesc_ros.running.run import Run
from rcesc_ros.running.terminal import Terminal

#: The exit code of a run that ended by itself, and not with success.
NO_SUCCESS = 3


def run_file(scenario: Scenario, instruments: DriverSettings | None, node: str) -> int:
    """Run as the controller of the full name `node`, and return the exit code."""
    has_ros, terminal = importlib.util.find_spec("rclpy") is not None, Terminal()
    on_ros = instruments.left_to_ros if instruments else "the rig"
    if on_ros and not has_ros:
        raise ValueError(
            f"needs ROS 2, as no instrument has {on_ros}; source it, or install the `ros` extra"
        )
    interrupts = Interrupts()
    with contextlib.ExitStack() as stack:
        host: Host
        if has_ros:
            host, run = stack.enter_context(_on_ros(scenario, instruments, node, terminal))
        else:
            assert instruments
            host = plain = PlainHost(instruments, terminal)
            run = plain.run
        loop, failed = run.loop, []

        def is_over() -> bool:
            terminal.update()
            settings = loop.stepper.settings
            should_end = settings["budget"] or settings["on_hold"] == "finish"
            if should_end and loop.faults.needs_operator and not (has_ros or terminal.has_keys):
                terminal.error("nobody can resume this run, so it ends")
                failed.append(True)
            elif loop.result and loop.tally.has_ended_by_itself:
                failed.append(not loop.result.success)
            return bool(failed) or terminal.wants_to_quit

        with terminal.showing(run):
            serve(host, interrupts, is_over)
    return NO_SUCCESS if any(failed) else 0


@contextlib.contextmanager
def _on_ros(
    scenario: Scenario, instruments: DriverSettings | None, node: str, terminal: Terminal
) -> Iterator[tuple[Host, Run]]:
    from rcesc_ros.nodes.controller import ControllerNode
    from rcesc_ros.nodes.instrument_driver import InstrumentNode
    from rcesc_ros.nodes.ros_host import RosHost

    namespace, _, name = node.rpartition("/")
    arguments = parameter_arguments(scenario.given | (instruments.given if instruments else {}))
    arguments += ["-r", f"__ns:={namespace or '/'}", "-r", f"{CONTROLLER}:__node:={name}"]
    rigs: list[InstrumentRig] = []

    def create_rig(wake: Callable[[], object]) -> InstrumentRig:
        assert instruments
        rigs.append(InstrumentRig(instruments, wake, terminal.info))
        return rigs[0]

    with RosHost(["rcesc", "--ros-args", "--disable-stdout-logs", *arguments]) as host:
        is_whole = instruments and not instruments.left_to_ros
        controller = host.add(ControllerNode(terminal, create_rig if is_whole else None))
        if instruments:
            host.add(InstrumentNode(terminal, *rigs))
        yield host, controller.run
