"""launch_testing: a whole tuning run by trials, to the result file. `launch_test` runs this."""

import os
import sys
import tempfile
import unittest
from pathlib import Path

import launch_testing
import launch_testing.asserts
import yaml
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from rcesc_ros.files.log_reader import read_log

SHARE = Path(get_package_share_directory("rcesc_ros"))


def generate_test_description():
    assert os.environ.get("ROS_DOMAIN_ID"), "give this test a ROS_DOMAIN_ID of its own"
    folder = tempfile.TemporaryDirectory()
    os.chdir(folder.name)
    text = (SHARE / "examples" / "lap_vehicle.yaml").read_text()
    Path("laps.yaml").write_text(text.replace("budget: 40", "budget: 8"))
    arguments = {"params_file": "laps.yaml", "driver": str(SHARE / "examples" / "lap_vehicle.py")}
    path = SHARE / "launch" / "hardware.launch.py"
    actions = [IncludeLaunchDescription(str(path), launch_arguments=arguments.items())]
    script = ExecuteProcess(cmd=[sys.executable, str(SHARE / "examples" / "await_result.py")])
    return LaunchDescription([*actions, script, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_a_script_starts_the_run_and_reads_its_result(self, proc_output):
        proc_output.assertWaitFor("8 trials, success: ", timeout=180, stream="stdout")


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_the_controller_ends_well(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info, process="rcesc_controller")

    def test_the_result_file_has_a_quicker_lap_for_both_nodes(self, folder):
        nodes = yaml.safe_load(Path(folder.name, "tuned.yaml").read_text())
        follower, smoother = (nodes[n]["ros__parameters"] for n in ("/follower", "/smoother"))
        self.assertEqual(smoother["max_accel"][1:], [0.0, 3.2])
        tuned = [follower["speed"], follower["lookahead"], smoother["max_accel"][0]]
        log = read_log(Path(folder.name, "laps.csv"))
        settings, costs = log.control[log.is_shot].tolist(), log.cost[log.is_shot, 0]
        self.assertEqual(len(costs), 8)
        self.assertLess(costs[settings.index(tuned)], 0.9 * costs[0])
