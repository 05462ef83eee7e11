import sys

import pytest
from support import ROOT

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.instruments import visa
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.parameters import SettingError

EXAMPLE = ParameterFile(ROOT / "examples" / "lab_bench.yaml").values_for("/rcesc_controller")
SECOND_PIEZO = {
    "piezo.set": ["A {}"],
    "piezo.read_back": ["A?"],
    "other.resource": "GPIB0::3::INSTR",
    "other.set": ["B {}"],
    "other.read_back": ["B?"],
}


def settings(instruments=None, controller=None):
    own = {f"instruments.{name}": value for name, value in (instruments or {}).items()}
    values = EXAMPLE | own | (controller or {})
    return driver_settings({name: value for name, value in values.items() if value is not None})


def test_a_file_without_instruments_needs_no_driver():
    assert driver_settings({"method": "esc", "plant.model": "solar"}) is None


def test_a_read_back_becomes_the_controllers_feedback():
    assert settings().controller["feedback.topic"] == "feedback"
    assert settings({}, {"feedback.topic": "volts"}).controller["feedback.topic"] == "volts"
    assert settings({"piezo.read_back": None}).controller["feedback.topic"] is None


def test_the_given_values_lead_to_the_same_settings():
    first = settings({"meter.read_termination": "\r\n"})
    assert not first.warnings
    assert driver_settings(first.given).values == first.values


@pytest.mark.parametrize("spelling", ["\r\n", "\\r\\n", "CRLF"])
def test_a_terminator_may_be_spelt_in_three_ways(spelling):
    meter = settings({"meter.write_termination": spelling}).instruments[0]
    assert meter.write_termination == "\r\n"


def test_inputs_on_two_instruments_go_in_the_order_that_is_given():
    both = settings(SECOND_PIEZO | {"piezo.inputs": [0], "other.inputs": 1})
    assert [i.command.text(1) for i in both.inputs] == ["A 1", "B 1"]
    assert [i.read_back.text for i in both.inputs] == ["A?", "B?"]


@pytest.mark.parametrize(
    ("instruments", "controller", "message"),
    [
        ({"meter.resource": None}, {}, "meter.resource: is required"),
        ({"meter.resource": "10.0.0.5:5025"}, {}, "not a VISA address"),
        ({"meter.resource": "/dev/ttyUSB0"}, {}, "ASRL/dev/ttyUSB0::INSTR"),
        ({"meter.resource": "TCPIP::10.0.0.5::5025"}, {}, "must end in ::SOCKET"),
        ({"meter.resource": EXAMPLE["instruments.piezo.resource"]}, {}, "make them one"),
        ({"meter.timout": 1}, {}, "did you mean instruments.meter.timeout"),
        ({"meter.timeout": 5000}, {}, "at most 3600"),
        ({"resource": "GPIB0::1::INSTR"}, {}, "needs an instrument's name"),
        ({"my meter.cost": "A?"}, {}, "letters, digits and _"),
        ({"meter.cost": None}, {}, "needs a `set`, a `cost` or a `constraint`"),
        ({"meter.cost": "“MEAS?”"}, {}, "not printable ASCII"),
        ({"meter.cost": "MEAS? {}"}, {}, "only `set` takes one"),
        ({"meter.cost": ["A?", "B?"]}, {}, "cost.size is 1"),
        ({"piezo.cost": "A?"}, {}, "already read from meter"),
        ({"meter.baud_rate": 9600}, {}, "only for a serial port"),
        ({"meter.read_termination": ""}, {}, "all that ends a reply"),
        ({"piezo.set": ["A {}"], "piezo.read_back": None}, {}, "covers 1 inputs"),
        ({"piezo.set": ["A", "B {}"]}, {}, "piezo.set: 'A' must have one place"),
        ({"piezo.read_back": "A?"}, {}, "has length 1, but `set` has 2"),
        ({"piezo.inputs": [1, 2]}, {}, "has 2, but there are 2, from 0"),
        ({"piezo.constraint": ["A?", "B?"]}, {}, "covers 2 signals"),
        (SECOND_PIEZO, {}, "must say which inputs are its own"),
        (SECOND_PIEZO | {"piezo.inputs": 0, "other.inputs": 0}, {}, "0 is given twice"),
        (
            SECOND_PIEZO | {"piezo.inputs": 0, "other.inputs": 1, "other.read_back": None},
            {},
            "for all inputs, or for none",
        ),
        ({"meter.read_termination": "clrf"}, {}, "did you mean"),
        ({"meter.read_termination": "\\q"}, {}, "a short ASCII text"),
        ({"meter.parity": "odd"}, {}, "only for a serial port"),
        ({"meter.resource": "ASRL1::INSTR", "meter.stop_bits": 3}, {}, "1, 1.5 or 2"),
        ({"meter.clear": True}, {}, "not a socket or serial"),
        ({"meter.pattern": "R"}, {}, "where the number stands"),
        ({"meter.unit": "PA"}, {}, "may be Pa or pA"),
        ({"meter.wait_until": "DONE?"}, {}, "this instrument has none"),
        ({"piezo.wait_until": "STATE? > BUSY"}, {}, "needs a number after >"),
        ({"meter.cost": "TRACE?[:]"}, {}, "only a signal in `read`"),
        ({"meter.read": "POW?"}, {}, "needs a name for each signal"),
        ({"meter.read.a": "A?", "piezo.read.a": "B?"}, {}, "already read from meter"),
        ({"meter.read.a": "A?"}, {"cost.formula": "a"}, "does not go with cost.formula"),
        ({"meter.read.power": "A?", "meter.cost": None}, {"cost.formula": "pwer"}, "mean power"),
        ({"meter.resource": "EPICS"}, {}, "a process variable's name"),
        ({"meter.resource": "EPICS", "meter.cost": "A", "meter.setup": "B"}, {}, "and its value"),
        ({"meter.resource": "EPICS", "meter.cost": "A", "meter.delay": 1}, {}, "only for VISA"),
        ({}, {"cost.field": "wrench.force.z"}, "cost.field: is for another driver"),
        ({}, {"control.type": "geometry_msgs/msg/Twist"}, "control.type: is for another driver"),
        ({}, {"feedback.topic": "cost"}, "feedback.topic: needs a topic of its own"),
    ],
)
def test_a_mistake_is_named(instruments, controller, message):
    with pytest.raises(SettingError, match=message):
        settings(instruments, controller)


@pytest.mark.parametrize(
    ("instruments", "warning"),
    [
        ({"meter.timeout": 2000}, "longer than cost.timeout"),
        ({"period": 10}, "longer than cost.timeout"),
        ({"piezo.set": ["A {}", "B {:.0e}"]}, "rounds vertical coarsely"),
    ],
)
def test_a_doubtful_setting_gets_a_warning(instruments, warning):
    (doubt,) = settings(instruments).warnings
    assert warning in doubt


def test_without_pyvisa_a_file_is_checked_and_the_driver_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    assert len(settings().instruments) == 2
    with pytest.raises(ValueError, match="pip install pyvisa pyvisa-py"):
        visa.resource_manager()


def test_without_a_backend_the_driver_says_what_to_install(monkeypatch):
    pytest.importorskip("pyvisa", reason="needs PyVISA: install the instruments extra")
    monkeypatch.setenv("PYVISA_LIBRARY", "@absent")
    with pytest.raises(ValueError, match=r"no backend.*pyvisa-py"):
        visa.resource_manager()


def test_rcesc_run_refuses_instruments_that_it_would_not_see(rcesc, tmp_path):
    (tmp_path / "bench.yaml").write_text(
        "/**: {ros__parameters: {control: {min: 0.0, max: 1.0}}}\n"
        "instrument_driver: {ros__parameters: {instruments.meter.cost: A}}\n"
    )
    code, _, complaint = rcesc("run", "bench.yaml")
    assert code == 2 and "must stand with the controller's settings" in complaint
