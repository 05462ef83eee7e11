"""Play in an actuator, on the real node.

The driver answers each control once, so a run does not depend on how busy the machine is.
"""

import math

import pytest

pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")

from support.drivers import Laser

SHOTS = {"trigger": "message", "sample_time": 0.01, "cost.timeout": math.inf}
AUTO = SHOTS | {"method": "rcesc_auto", "control.min": 0, "control.max": 1}


def peak(at, centre, sigma):
    return math.exp(-((at - centre) ** 2) / (2 * sigma**2))


def held_control(bench, laser):
    """Wait for a hold that lasts, and return its control."""
    while True:
        bench.wait_for_state("holding")
        controls = {u for [u] in bench.wait_for_more(laser.controls, 30)}
        if len(controls) == 1:
            return controls.pop()
        bench.fresh_status()


class Screw:
    """A load that follows its control only once `play` is taken up."""

    def __init__(self, position, play):
        self.position, self._play = position, play

    def power(self, control):
        [u] = control
        self.position = min(max(self.position, u - self._play / 2), u + self._play / 2)
        return peak(self.position, 0.4, 0.1)


def test_play_is_taken_up_for_the_hold_and_for_a_finish(bench):
    screw = Screw(0.55, play=0.1)
    laser = Laser(bench, screw.power, shot_time=0.005)
    play = {"maximize": True, "control.initial": 0.55, "control.backlash": 0.12}
    bench.start("controller", AUTO | play)
    held = held_control(bench, laser)
    assert screw.position == pytest.approx(held - 0.05) and screw.power([held]) > 0.99
    assert bench.call("finish").success
    bench.wait_for_state("finished")
    bench.wait_for(lambda: not laser.backlog)
    assert screw.power(laser.controls[-1]) > 0.99
    assert all(0 <= u <= 1 for [u] in laser.controls)


def test_play_is_taken_up_again_after_a_fault(bench):
    screw = Screw(0.55, play=0.1)
    laser = Laser(bench, screw.power, shot_time=0.005)
    play = {"maximize": True, "control.initial": 0.55, "control.backlash": 0.12}
    bench.start("controller", AUTO | play | {"control.safe": 1, "cost.timeout": 1.0})
    held_control(bench, laser)
    laser.cost = lambda u: screw.power(u) * math.nan
    bench.wait_for(lambda: screw.position > 0.9)
    laser.cost = screw.power
    bench.wait_for_steps(10)
    bench.fresh_status()
    assert screw.power([held_control(bench, laser)]) > 0.99


@pytest.mark.parametrize(
    "method, name, value",
    [("rcesc", "control.backlash", 0.1), ("esc", "control.logarithmic", True)],
)
def test_a_method_that_dithers_refuses_play_and_decades_with_a_reason(bench, method, name, value):
    controller = bench.start(
        "controller", AUTO | {"method": method, "control.min": 0.1, name: value}
    )
    assert controller.wait() == 2
    assert f"{name}: does not go with {method}: its dither" in controller.output
