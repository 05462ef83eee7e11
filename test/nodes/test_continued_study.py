"""`study_file` on the real node."""

import math
import signal

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from support.bench import bowl

from rcesc_ros import Study
from rcesc_ros.files.log_reader import read_log

DAY = {"method": "rcesc_auto", "control.min": -1, "control.max": 1, "sample_time": 0.03}
DAY |= {"cost.timeout": math.inf, "budget": 8, "study_file": "study.csv"}


def test_one_command_serves_every_day_and_keeps_other_writers_out(bench):
    bench.rig(bowl(0.6))
    path, rows = bench.folder / "study.csv", 0
    for greeting in ("beginning the study", "continuing the study"):
        controller = bench.start("controller", DAY)
        bench.wait_for(lambda: "result: " in controller.output)  # noqa: B023
        assert greeting in controller.output
        with pytest.raises(ValueError, match="is in use"):
            Study(path, [(-1, 1)])
        controller.send(signal.SIGINT)
        bench.wait_for(lambda: not controller.is_running)  # noqa: B023
        log = read_log(path)
        if rows:
            assert log.control[rows] == log.best[rows - 1] and log.is_step[rows:].any()
        rows = len(log.time)
    assert Study(path, [(-1, 1)]).result().nfev == log.is_shot.sum()
