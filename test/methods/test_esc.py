import numpy as np
import pytest

from rcesc_ros import create_controller


def final_controls(settings, cost, steps=4000):
    controller = create_controller({"method": "esc", "sample_time": 0.1} | settings)
    return np.array([controller.step(cost(controller.control)) for _ in range(steps)])[-500:]


@pytest.mark.parametrize("optimum", [[1.0], [0.5, -0.5], [0.3, -0.2, 0.1, 0.4]])
def test_it_circles_the_optimum_with_its_dither(optimum):
    controls = final_controls(
        {"control.initial": [0] * len(optimum)}, lambda u: np.sum((u - optimum) ** 2)
    )
    assert controls.mean(axis=0) == pytest.approx(optimum, abs=0.02)
    assert np.ptp(controls, axis=0) == pytest.approx(0.4, abs=0.03)


def test_the_high_pass_removes_the_shaking_that_an_offset_causes():
    def cost(u):
        return 30 + (u[0] - 1) ** 2

    assert np.ptp(final_controls({}, cost)) > 2
    filtered = final_controls({"esc.high_pass": 1, "esc.low_pass": 2}, cost)
    assert (filtered.mean(), np.ptp(filtered)) == pytest.approx((1, 0.4), abs=0.02)


def test_the_phase_makes_up_for_dead_time():
    def delayed():
        past = [0.0] * 3
        return lambda u: past.append(u[0]) or (past[-4] - 1) ** 2

    bounds = {"control.min": -3, "control.max": 3}
    assert abs(final_controls(bounds, delayed()).mean() - 1) > 1
    assert final_controls(bounds | {"esc.phase": -3}, delayed()).mean() == pytest.approx(
        1, abs=0.02
    )


def test_it_leaves_a_bound_as_soon_as_the_optimum_does():
    controller = create_controller({"method": "esc", "control.max": 1})
    for optimum, steps in [(2, 5000), (0, 400)]:
        for _ in range(steps):
            controller.step((controller.control[0] - optimum) ** 2)
    assert controller.estimate == pytest.approx([0], abs=0.05)


def test_it_converges_under_a_rate_limit_far_below_its_ripple():
    tight = {"esc.gain": 1, "esc.amplitude": 0.05, "control.max_rate": 0.3}
    assert final_controls(tight, lambda u: (u[0] - 1) ** 2).mean() == pytest.approx(1, abs=0.02)
