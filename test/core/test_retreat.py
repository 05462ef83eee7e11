"""What the methods that cannot plan ahead do about broken limits and failed shots."""

import math

import numpy as np
import pytest

from rcesc_ros import create_controller

TUNINGS = {
    "rcesc": {"method": "rcesc", "dither.amplitude": 0.2},
    "esc": {"method": "esc", "esc.gain": 0.02, "esc.high_pass": 0.2},
}
pytestmark = pytest.mark.parametrize("method", TUNINGS)


def make(method, **settings):
    return create_controller(TUNINGS[method] | {"control.initial": 0} | settings)


def run(controller, steps, signal=None, fails=lambda u: False):
    controls = []
    for _ in range(steps):
        (u,) = controller.control
        controls.append(u)
        controller.fail() if fails(u) else controller.step((u - 2) ** 2, signal and signal(u))
    return np.array(controls)


def test_a_broken_limit_sends_it_back_to_stay(method):
    controller = make(method, constraint={"max": 1})
    controls = run(controller, 300, signal=lambda u: u)
    (broken,) = np.flatnonzero(controls > 1)
    assert set(controls[broken + 1 :]) == {controls[broken - 1]}
    assert controller.state == "blocked" and "maximum of 1" in controller.warning
    assert controller.finish() == controls[broken - 1]
    controller.reset()
    assert (controller.state, controller.warning) == ("seeking", "")


def test_it_goes_further_back_if_the_signal_lagged(method):
    controller = make(method, constraint={"max": 1}, control={"max_rate": 0.3})
    heat = [0.0]

    def temperature(u):
        heat.append(heat[-1] + 0.05 * (u - heat[-1]))
        return heat[-1]

    controls = run(controller, 600, signal=temperature)
    assert max(heat) > 1 > max(heat[-100:]) and controls[-1] < 1
    assert abs(np.diff(controls)).max() <= 0.3 + 1e-12


def test_from_a_forbidden_start_it_waits_and_says_so(method):
    controller, twin = make(method, constraint={"min": 0.5}), make(method)
    assert set(run(controller, 10, signal=lambda u: 0.0)) == {0}
    assert controller.state == "blocked" and "at the start" in controller.warning
    assert (run(controller, 30, signal=lambda u: 1.0) == run(twin, 30)).all()
    assert controller.warning == ""


def test_failures_by_chance_only_delay_it(method):
    chance, controller, twin = np.random.default_rng(0), make(method), make(method)
    run(controller, 900, fails=lambda u: chance.random() < 0.1)
    assert controller.finish() == pytest.approx([run(twin, 900)[-50:].mean()], abs=0.1)


def test_a_failing_region_is_tried_ever_less_often_and_cannot_trap_it(method):
    controller = make(method)
    controls = run(controller, 1000, fails=lambda u: u > 1)
    assert 2 <= (controls > 1).sum() <= 7
    assert controller.state == "blocked" and "a shot failed" in controller.warning
    assert run(controller, 1500)[-50:].min() > 1.5


def test_it_does_not_finish_where_a_shot_failed(method):
    controller = make(method)
    while controller.control[0] <= 1:
        run(controller, 1)
    controller.fail()
    assert 0 < controller.finish()[0] <= 1


@pytest.mark.parametrize("cost", [math.nan, math.inf, 9.9e37])
def test_an_unusable_cost_can_stand_for_a_failed_shot(method, cost):
    controller = make(method, cost={"on_invalid": "avoid"}, constraint={"max": 9})
    controls = run(controller, 5, signal=lambda u: u)
    assert controller.step(cost, math.nan) == controls[-1]
    assert controller.state == "blocked"
