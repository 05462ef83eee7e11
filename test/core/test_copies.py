"""A controller is plain data: it can be copied, pickled and interrupted at any step."""

import copy
import pickle

import numpy as np
import pytest
from support.interruption import ctrl_c_after

from rcesc_ros import create_controller

BOX = {"control.min": [-4, -4], "control.max": [4, 4]}
TROUBLE = {"constraint.max": 2.5, "cost.on_invalid": "avoid", "control.step": [0.01, 0]}
every_method = pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])


def step(controller, number):
    """Step on a noisy bowl. With limits, some shots fail as well."""
    control = controller.control
    cost = np.sum((control - [1, 2]) ** 2) + 0.01 * np.sin(number**2)
    if not controller.settings.signals:
        return controller.step(cost)
    return controller.fail() if number % 11 == 7 else controller.step(cost, sum(control))


@every_method
@pytest.mark.parametrize("more", [{}, TROUBLE], ids=["plain", "trouble"])
@pytest.mark.parametrize("clone", [copy.copy, lambda c: pickle.loads(pickle.dumps(c))])
def test_a_copy_made_at_every_step_goes_on_identically(method, more, clone):
    original = create_controller({"method": method} | BOX | more)
    twin = clone(original)
    for number in range(80):
        discarded, twin = twin, clone(twin)
        step(discarded, 0)
        assert (step(original, number) == step(twin, number)).all()
        assert repr(twin) == repr(original)


def interrupt_step(controller, number, lines):
    """Raise KeyboardInterrupt after so many lines of our code, and tell whether it came to that."""
    try:
        with ctrl_c_after(lines):
            step(controller, number)
    except KeyboardInterrupt:
        return True
    return False


@every_method
@pytest.mark.parametrize("steps_before", [0, 1, 9])
def test_ctrl_c_anywhere_in_a_step_leaves_it_usable(method, steps_before):
    tuning = {"esc.gain": 0.05, "esc.high_pass": 0.3} if method == "esc" else {}
    original = create_controller({"method": method} | BOX | tuning)
    for number in range(steps_before):
        step(original, number)
    lines = 0
    while interrupt_step(controller := copy.copy(original), steps_before, lines):
        for number in range(60):
            step(controller, number)
        assert controller.state in ("seeking", "holding"), lines
        assert np.linalg.norm(controller.estimate - [1, 2]) < 1, lines
        lines += 7 + lines // 4
    assert lines > 20
