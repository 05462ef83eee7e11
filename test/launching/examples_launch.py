"""launch_testing: the paper's three examples through sim.launch.py. `launch_test` runs this."""

import os
import tempfile
import unittest
from pathlib import Path

import launch_testing
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from rcesc_ros.files.log_reader import read_log

# (from, to, the largest mean cost between those times)
TARGETS = {
    "1": [(450, 500, 0.005), (950, 1000, 0.02)],
    "2": [(450, 500, 0.2), (950, 1000, 0.5)],
    "3": [(time, time + 5, 0.01) for time in range(595, 1200, 5)],
}


@launch_testing.parametrize("example", list(TARGETS))
def generate_test_description(example):
    assert os.environ.get("ROS_DOMAIN_ID"), "give this test a ROS_DOMAIN_ID of its own"
    folder = tempfile.TemporaryDirectory()
    path = Path(get_package_share_directory("rcesc_ros"), "launch", "sim.launch.py")
    arguments = {"example": example, "speed": "0", "log_file": f"{folder.name}/run.csv"}
    actions = [IncludeLaunchDescription(str(path), launch_arguments=arguments.items())]
    return LaunchDescription([*actions, ReadyToTest()]), {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_the_run_reaches_its_end(self, proc_output):
        proc_output.assertWaitFor("the run ended", timeout=120)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_both_nodes_end_well(self, proc_info):
        self.assertEqual([event.returncode for event in proc_info], [0, 0])

    def test_the_cost_meets_its_targets_and_the_dither_is_gone(self, example, folder):
        log = read_log(f"{folder.name}/run.csv")
        for start, end, limit in TARGETS[example]:
            self.assertLess(log.cost[(log.time > start) & (log.time <= end)].mean(), limit)
        self.assertLess(abs(log.dither[log.time > 600]).max(), 1e-12)
