"""`control.step`."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcesc_ros import create_controller
from rcesc_ros.core.settings import Settings
from rcesc_ros.core.stepper import Stepper


def limits(low, high, step, rate="inf"):
    control = {"min": low, "max": high, "step": step, "max_rate": rate}
    return Settings({"control": control}).limits


@given(
    low=st.decimals(-1000, 1000, places=3),
    step=st.decimals("0.001", 10, places=3),
    levels=st.decimals(1, 50, places=1),
    pace=st.decimals(1, 5, places=1),
    wishes=st.lists(st.floats(-2000, 2000), min_size=1, max_size=10),
)
def test_every_move_is_a_clean_decimal_within_bounds_and_rate(low, step, levels, pace, wishes):
    allowed = limits(*map(float, (low, low + levels * step, step, pace * step)))
    was = allowed.clip([0.0])
    for wish in wishes:
        now = allowed.move(was, [wish])
        level, earlier = ((Decimal(repr(value)) - low) / step for (value,) in (now, was))
        assert level == int(level) and 0 <= level <= levels
        assert abs(level - earlier) == int(pace) or now == allowed.clip([wish])
        assert abs(level - earlier) <= pace
        was = now


@pytest.mark.parametrize("high, step", [(1, 1 / 3), (0.9, 0.1 + 0.2), (0.7, 0.1), (1e12, 0.001)])
def test_a_bound_that_is_meant_to_be_on_the_grid_can_be_reached(high, step):
    assert limits(0, high, step).clip([2 * high]) == [high]


def test_without_a_minimum_the_grid_goes_through_zero():
    assert limits("-inf", 7, 5).clip([-12.0]) == [-10]
    assert limits("-inf", 7, 5).high == (5,)


def test_new_bounds_do_not_shift_the_grid():
    controller = create_controller(
        {"control": {"min": 1, "max": 9, "step": 2}, "dither.amplitude": 2}
    )
    controller.update({"control.min": 2})
    assert controller.control == [5]
    controller.update({"control.min": 5.5})
    assert controller.control == [7]
    with pytest.raises(ValueError, match="no value from"):
        controller.update({"control.max": 6.5})


def test_steps_that_come_early_add_up_to_a_move():
    stepper = Stepper(Settings({"control": {"initial": [0, 0], "step": [1, 0], "max_rate": 1}}))
    control = stepper.control
    for _ in range(9):
        control = stepper.move(control, [9.0, 9.0], 0.25)
    assert control == [2, 2.25]


@pytest.mark.parametrize(
    "tuning", [{"method": "esc", "esc.gain": 0.02, "esc.high_pass": 0.2}, {"method": "rcesc"}]
)
def test_a_dithering_method_is_not_stalled_by_the_grid(tuning):
    smooth, controls = (
        [controller.step((controller.control[0] - 1) ** 2)[0] for _ in range(600)]
        for controller in (create_controller(tuning | {"control.step": step}) for step in (0, 0.1))
    )
    assert all(control == round(control, 1) for control in controls)
    assert np.mean(controls[-100:]) == pytest.approx(np.mean(smooth[-100:]), abs=0.1)
