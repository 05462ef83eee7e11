"""What a command's format makes of a control."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.processes import wait_for

from rcesc_ros.core.loop import Observer
from rcesc_ros.core.settings import Settings
from rcesc_ros.instruments.commands import Command
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.rounding import as_written
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.visa import resource_manager
from rcesc_ros.parameters import SettingError
from rcesc_ros.running.plain_host import PlainHost
from rcesc_ros.running.terminal import Terminal

FORMATS = st.sampled_from(["", ":d", ":.2f", ":f", ":.1e", ":.3g", ":+08.1f", ":E"])


def source(form, low, high, **changes):
    values = {"control.min": low, "control.max": high, "instruments.a.set": f"LEV {{{form}}}"}
    values |= {"method": "rcesc_auto", "instruments.a.resource": "GPIB0::1::INSTR"}
    return driver_settings(values | {f"control.{name}": v for name, v in changes.items()})


@given(FORMATS, st.floats(-50, 50), st.floats(20, 50), st.floats(0, 1))
def test_what_is_written_is_within_the_bounds_and_is_written_as_it_is(form, low, span, share):
    command, high = Command(f"LEV {{{form}}}"), low + span
    controller = Settings({"method": "rcesc_auto", "control.min": low, "control.max": high})
    for value in (low, high, min(low + share * span, high)):
        (written,) = as_written([command], controller, [value])
        assert low <= written <= high and float(command.number(written)) == written
        assert written in command.around(value)


@pytest.mark.parametrize("inputs", [2, 16])
def test_rounding_keeps_the_rules(inputs):
    rule = " + ".join(f"x[{i}]" for i in range(inputs)) + f" <= {1.6 * inputs + 0.01}"
    values = {"control.min": [0] * inputs, "control.max": 2, "control.rules": rule}
    written = as_written([Command("A {:d}")] * inputs, Settings(values), [1.6] * inputs)
    assert sum(written) == int(1.6 * inputs)


def test_a_coarse_format_is_a_grid_to_the_search():
    settings = source(":.2f", 0.004, 4.096, initial=0.004)
    limits = settings.controller.limits
    assert (limits.low, limits.high, limits.step) == ((0.01,), (4.09,), (0.01,))
    assert not settings.warnings and driver_settings(settings.given).given == settings.given


@pytest.mark.parametrize(
    ("form", "changes"),
    [(":f", {}), (":.3e", {}), (":.2f", {"max_rate": 0.001}), (":.2f", {"safe": 4.096})],
)
def test_it_is_none_where_it_is_fine_or_the_controller_could_not_keep_to_it(form, changes):
    settings = source(form, 0, 4.096, **changes)
    assert settings.controller.limits.step == (0,) and settings.as_written([4.096])[0] <= 4.096


def test_a_format_that_cannot_resolve_the_step_is_named():
    with pytest.raises(SettingError, match=r"cannot resolve the control.step .* only 0.000000"):
        source(":f", 0, 4e-7, step=1e-8)
    assert "cannot resolve the control.step" in source(":f", 0, 4e-5, step=1e-8).warnings[0]
    assert "off by up to 0.005" in source(":.2f", 0, 4, step=0.125).warnings[0]
    assert not source(":e", 0, 4e-7, step=1e-8).warnings + source(":.2f", 0, 4, step=0.05).warnings


def test_inputs_are_written_in_an_order_that_keeps_the_rules(lab):
    rules = {"control.rules": "horizontal + vertical <= 80", "control.max_rate": None}
    driver = Driver(driver_settings(lab.values(rules)), resource_manager())
    lab.cleanup.callback(driver.close, None)
    sums = []
    lab.piezo.quirk = lambda message, reply: sums.append(sum(lab.volts)) or reply
    driver.start()
    for control in ([10.0, 70.0], [70.0, 10.0], [10.0, 70.0]):
        driver.take_control(control)
        wait_for(lambda: driver.is_in_place)
        assert lab.volts == control
    assert max(sums) == 80


@pytest.mark.parametrize("form", [":.1f", ":.1e"])
def test_the_search_learns_from_the_value_that_was_written(lab, form):
    changes = {"instruments.piezo.set": [f"SOUR{n}:VOLT {{{form}}}" for n in (1, 2)]}
    changes |= {"instruments.piezo.read_back": None, "trigger": "message", "cost.statistic": None}
    changes |= {"cost.settling_time": 0, "cost.timeout": 60, "control.max_rate": None}
    host = PlainHost(driver_settings(lab.values(changes)), Terminal())
    lab.cleanup.callback(host.close, bool)
    read_at, learnt_at = [], []

    class Witness(Observer):
        def stepped(self, step):
            learnt_at.append(step.reading.position)

    def note(message, reply):
        if message == "MEAS:POW?":
            read_at.append(list(lab.volts))
        return reply

    lab.meter.quirk = note
    host.run.loop.observers.append(Witness())
    wait_for(lambda: host.spin_once() or len(set(map(tuple, learnt_at))) >= 3)
    assert learnt_at == read_at[: len(learnt_at)]
