"""The shipped files for ros2_control, through the real node."""

import signal
import time

import numpy as np
import pytest
from support import ROOT

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.sim.scenario import load_hardware

FOLDER = ROOT / "config" / "ros2_control"
ROBOTS = {"forward": "Forward", "trajectory": "Trajectory", "diff_drive": "DiffDrive"}


def start(bench, name):
    import ros2_control

    robot = getattr(ros2_control, ROBOTS[name])(bench.node)
    return robot, bench.start("controller", {}, "--params-file", FOLDER / f"{name}.yaml")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_file_passes_the_check_and_has_a_robot_here(rcesc, path):
    code, printed, _ = rcesc("check", path)
    assert code == 0 and "warning" not in printed, printed
    assert path.stem in ROBOTS


@pytest.mark.parametrize("name", ROBOTS)
def test_a_robot_starts_where_it_stands_and_is_tuned(bench, name):
    scenario = load_hardware(ParameterFile(FOLDER / f"{name}.yaml"), {}, "/rcesc_controller")
    robot, controller = start(bench, name)
    bench.wait_for(lambda: len(set(robot.moves)) > 2 or robot.rejected)
    assert (
        abs(np.diff(robot.moves, axis=0)) <= np.add(scenario.settings.limits.stride, 1e-9)
    ).all()

    faster = {"sample_time": 0.03, "cost.settling_time": 0.01, "control.max_rate": 20.0}
    assert bench.set_parameters(faster).successful
    bench.wait_for_state("holding")
    bench.catch_up()
    assert robot.moves[-1] == pytest.approx(robot.BEST, abs=0.03)
    held = robot.moves[-1]
    assert controller.stop(signal.SIGTERM) == 0
    bench.wait_for(lambda: name != "diff_drive" or robot.moves[-1] == (0, 0))
    bench.take_queued()
    assert robot.moves[-1] == ((0, 0) if name == "diff_drive" else pytest.approx(held, abs=0.03))
    assert robot.rejected == []


def test_a_diff_drive_is_kept_from_braking_between_steps(bench):
    began = time.time()
    robot, _ = start(bench, "diff_drive")
    bench.wait_for(lambda: len(robot.stamps) > 15)
    assert began < robot.stamps[0] < time.time()
    # With a step each second and no repeats, every gap would be too long.
    assert np.median(np.diff(robot.stamps)) < 0.25
