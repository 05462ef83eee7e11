"""`context.names` through both real nodes."""

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from rcesc_ros.files.log_reader import read_log
from rcesc_ros.launching.command_line import simulation_arguments
from rcesc_ros.sim.payload import best_speed
from rcesc_ros.sim.scenario import load_simulation


def test_the_first_sample_of_a_trip_has_its_payloads_speed(bench):
    changes = {"plant.speed": 0, "plant.duration": 95, "log_file": "run.csv"}
    controller, plant = simulation_arguments(load_simulation("payload", None, changes))
    controller, plant = bench.start("controller", {}, *controller), bench.start("plant", {}, *plant)
    assert plant.wait(120) == 0
    assert controller.stop() == 0
    log = read_log(bench.folder / "run.csv")
    for time, payload in ((61, 40), (91, 160)):
        (row,) = (log.time == time).nonzero()[0]
        assert log.context[row, 0] == payload
        assert log.control[row, 0] == pytest.approx(best_speed(payload), rel=0.15)
