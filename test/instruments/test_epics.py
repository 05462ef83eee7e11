"""EPICS, against the example's soft IOC in another process. All searches stay on loopback."""

import asyncio
import contextlib
import importlib.util
import math
import os
import signal
import socket
import sys

import pytest
import yaml
from support import ROOT
from support.processes import Process, wait_for

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.instruments.driver import Driver
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.instruments.status import status_of
from rcesc_ros.parameters import SettingError

aioca = pytest.importorskip("aioca", reason="needs aioca: install the test extra")
EXAMPLE = ParameterFile(ROOT / "examples" / "epics_beamline.yaml").values_for("/rcesc_controller")
STREAM = {"trigger": "timer", "cost.timeout": 100.0, "instruments.controller_timeout": math.inf}
STREAM |= {"instruments.beamline.timeout": 5.0}
BEST, H, V = [1.2, -0.8], "SIM:HCOR:CURRENT", "SIM:VCOR:CURRENT"


class Ioc:
    def __init__(self, port, folder):
        self._command = [sys.executable, ROOT / "examples" / "epics_ioc.py", "--port", port]
        self._folder = folder
        self.start()

    def start(self):
        self.process = Process(self._command, 0, self._folder)
        self.process.wait_for_output("serving")

    def kill(self):
        self.process.stop(signal.SIGKILL)

    def get(self, *names):
        return self._run(aioca.caget(list(names), timeout=60))

    def put(self, name, value):
        self._run(aioca.caput(name, value, wait=True, timeout=60))

    def _run(self, coroutine):
        from rcesc_ros.instruments.epics import _event_loop

        return asyncio.run_coroutine_threadsafe(coroutine, _event_loop()).result()


@pytest.fixture(scope="session")
def shared_ioc(tmp_path_factory):
    """A process reads the list of addresses once, so its tests share one port."""
    if not importlib.util.find_spec("softioc"):
        pytest.skip("needs softioc: install the test extra")
    # With its port taken, the client starts no repeater that would outlive the tests.
    with socket.socket(type=socket.SOCK_DGRAM) as repeater:
        repeater.bind(("127.0.0.1", 0))
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        os.environ.update(
            EPICS_CA_ADDR_LIST=f"127.0.0.1:{port}",
            EPICS_CA_AUTO_ADDR_LIST="NO",
            EPICS_CA_NAME_SERVERS="",
            EPICS_CA_REPEATER_PORT=str(repeater.getsockname()[1]),
            EPICS_CAS_BEACON_PORT=str(repeater.getsockname()[1]),
        )
        ioc = Ioc(port, tmp_path_factory.mktemp("ioc"))
        yield ioc
        ioc.kill()


@pytest.fixture
def ioc(shared_ioc):
    usual = {"SIM:RAMP_RATE": 50, "SIM:DIODE:BIAS": 1, "SIM:DIODE:GAIN": 1}
    for name, value in (usual | {f"{H}.DISP": 0, f"{H}.DRVH": 5, H: 0, V: 0}).items():
        shared_ioc.put(name, value)
    return shared_ioc


def values(changes):
    """Keys without a dot are the instrument's own."""
    named = {n if "." in n else f"instruments.beamline.{n}": v for n, v in changes.items()}
    return {n: v for n, v in (EXAMPLE | STREAM | named).items() if v is not None}


@pytest.fixture
def drive(ioc):
    def drive(**changes):
        settings = driver_settings(values(changes))
        driver = Driver(settings, settings.resource_manager())
        driver.heard, driver.status = {}, lambda: status_of(driver, settings).message
        driver.listeners.append(lambda kind, got: driver.heard.setdefault(kind, []).append(got))
        driver.start()
        stack.callback(driver.close, None)
        return driver

    with contextlib.ExitStack() as stack:
        yield drive


def next_of(driver, kind="cost"):
    driver.heard.pop(kind, None)
    return wait_for(lambda: driver.heard.get(kind), kind)[0]


def test_no_cost_is_read_until_the_puts_have_completed(ioc, drive):
    ioc.put("SIM:RAMP_RATE", 0)
    driver = drive(read_back=None, wait_timeout=0.3)
    driver.take_control(BEST)
    wait_for(lambda: f"still waiting for the put to {H}" in driver.status())
    assert not driver.heard
    ioc.put("SIM:RAMP_RATE", 50)
    first = wait_for(lambda: driver.heard.get("cost"))[0]
    assert first == pytest.approx([2], abs=0.1), "setup has doubled the gain"


def test_control_safe_overtakes_a_put_that_has_not_completed(ioc, drive):
    ioc.put("SIM:RAMP_RATE", 0)
    driver = drive(**{"control.safe": [0.5, 0.5]})
    driver.take_control(BEST)
    wait_for(lambda: ioc.get(H, V) == BEST)
    driver.take_control([0.5, 0.5])
    wait_for(lambda: ioc.get(H, V) == [0.5, 0.5])
    assert not driver.is_in_place
    ioc.put("SIM:RAMP_RATE", 50)
    assert driver.close([0.5, 0.5]) and ioc.get(f"{H}_RBV", f"{V}_RBV") == [0.5, 0.5]


def test_an_invalid_variable_is_no_reading(ioc, drive):
    driver = drive()
    driver.take_control(BEST)
    next_of(driver)
    ioc.put("SIM:DIODE:BIAS", 0)
    wait_for(lambda: "SIM:DIODE:INTENSITY is INVALID" in driver.status())
    ioc.put("SIM:DIODE:BIAS", 1)
    next_of(driver)
    assert min(driver.heard["cost"])[0] > 1.5
    # A reading goes out before the problem is struck off.
    wait_for(lambda: driver.status() == "the instruments answer")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [("DISP", 1, "putting 1.2 met with"), ("DRVH", 1, "1.2 is beyond the drive limits")],
)
def test_a_put_that_would_not_take_effect_is_a_failed_shot(ioc, drive, field, value, message):
    driver = drive()
    next_of(driver, "feedback")
    ioc.put(f"{H}.{field}", value)
    if field == "DRVH":
        session = driver.sessions["beamline"]
        wait_for(lambda: session.describe_inputs()[0][1] == "drive limits -5 to 1")
    driver.take_control(BEST)
    assert math.isnan(next_of(driver)[0])
    wait_for(lambda: message in driver.status())
    assert ioc.get(H) == [0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control.max": [4.0, 6.0]}, f"6 for vertical is beyond the drive limits of {V}, -5 to 5"),
        ({"control.safe": [-7.0, 0.0]}, "control.safe: -7 for horizontal is beyond"),
        ({"set": [H, "SIM:DIODE:GAIN"], "control.min": [0.0, 1.0]}, "must be a whole number"),
        ({"set": [H, "SIM:BPM:XY"]}, "is not one number"),
    ],
)
def test_bounds_that_a_variable_cannot_take_end_the_run_unmoved(ioc, drive, changes, message):
    driver = drive(read_back=None, **changes)
    driver.take_control([1.0, 1.0])
    assert message in str(wait_for(lambda: driver.crash))
    assert isinstance(driver.crash, SettingError) and ioc.get(H, V) == [0, 0]


def test_a_live_change_beyond_the_drive_limits_is_refused(drive):
    driver = drive()
    next_of(driver, "feedback")
    with pytest.raises(SettingError, match="beyond the drive limits"):
        driver.retune(driver_settings(values({"control.max": 9.0})).controller)


def test_a_sensor_that_is_not_there_does_not_keep_control_safe_from_the_inputs(ioc, drive):
    safe = {"control.safe": [0.5, 0.5], "control.safe_rate": 2.0}
    driver = drive(cost="SIM:NOTHING", timeout=0.5, **safe)
    driver.take_control(BEST)
    wait_for(lambda: "SIM:NOTHING is not found" in driver.status())
    driver.take_control([0.5, 0.5])
    wait_for(lambda: ioc.get(H, V) == [0.5, 0.5])


def test_it_mixes_with_visa_and_reads_arrays_and_states(lab, drive):
    meter = {"resource": lab.resources["meter"], "read.power": "MEAS:POW?"}
    changes = {f"instruments.meter.{key}": value for key, value in meter.items()}
    changes |= {"instruments.beamline.read.xy": "SIM:BPM:XY[:]", "cost.formula": "sum(xy) / power"}
    driver = drive(cost=None, wait_until="SIM:DIODE:BIAS == On", **changes)
    driver.take_control([2.2, 1.2])
    assert next_of(driver, "signals.xy") == pytest.approx([1, 2])
    assert next_of(driver, "signals.power") == pytest.approx([0.86e-3], rel=0.05)


def test_after_a_restart_setup_is_sent_again_and_the_inputs_are_ramped_back(ioc, drive):
    driver = drive(timeout=0.5, **{"control.max_rate": 2.0})
    driver.take_control(BEST)
    next_of(driver)
    ioc.kill()
    wait_for(lambda: "is disconnected" in driver.status())
    driver.heard.clear()
    ioc.start()
    assert wait_for(lambda: driver.heard.get("cost"))[0] == pytest.approx([2], abs=0.1)
    places = [h for h, _ in driver.heard["feedback"]]
    # The IOC restarts at 0, and the first move of 0.4 may come before the first report.
    assert places[0] <= 0.4 and places[-1] == 1.2 and len({0, *places}) > 3
    assert ioc.get(H, V) == BEST


def write(folder, changes):
    (folder / "rig.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": changes}}))
    return folder / "rig.yaml"


def test_check_shows_the_limits_and_values_and_sets_nothing(ioc, rcesc, tmp_path):
    code, printed, _ = rcesc("check", "--connect", write(tmp_path, values({})))
    assert code == 0 and "drive limits -5 to 5" in printed and "SIM:DIODE:INTENSITY" in printed
    assert ioc.get("SIM:DIODE:GAIN") == [1]
    code, printed, _ = rcesc("check", "--connect", write(tmp_path, values({"control.max": 6.0})))
    assert code == 1 and "beyond the drive limits" in printed


@pytest.mark.parametrize(("top", "code"), [(4.0, 0), (6.0, 2)])
def test_the_example_runs_without_ros_and_without_visa(ioc, tmp_path, top, code):
    program = "import sys; sys.modules['rclpy'] = sys.modules['pyvisa'] = None\n"
    program += "from rcesc_ros.cli.main import main; sys.exit(main())"
    file = write(tmp_path, EXAMPLE | {"control.max": top, "cost.timeout": 60.0})
    run = Process([sys.executable, "-c", program, "run", file], 0, tmp_path)
    try:
        assert run.wait(120) == code and "Traceback" not in run.output
    finally:
        run.send(signal.SIGKILL)
    assert ioc.get(H, V) == pytest.approx([0, 0] if code else BEST, abs=0.4)
    assert ("beyond the drive limits" in run.output) == bool(code)
