"""The real nodes, as separate processes, against the simulated instruments."""

import math
import signal
import sys

import pytest
import yaml

from rcesc_ros.files.log_reader import read_log
from rcesc_ros.launching.child import node_command

DRIVER = "/instrument_driver"


def write(path, values):
    # A busy machine must not make the controller itself send control.safe.
    values = values | {"cost.timeout": 30}
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return path


def test_rcesc_run_closes_the_examples_loop_and_leaves_it_safe(bench, lab, tmp_path):
    # On a busy machine a reading outlasts any settling time, and would count for the next control.
    file = write(tmp_path / "bench.yaml", lab.values({"feedback.tolerance": 0.01}))
    run = bench.run(sys.executable, "-m", "rcesc_ros.cli", "run", file, "-p", "log_file:=run.csv")
    bench.wait_for_state("holding")
    # The hold is announced before the piezo is there, and a step comes only once it is.
    bench.take_queued()
    bench.wait_for_steps(1)
    assert lab.meter.instrument.coupling() > 0.97
    assert math.isclose(lab.settings_heard()[0], 30), "it starts where the piezo stands"
    # ROS can find the driver's diagnostics seconds after the controller's.
    bench.wait_for_state("running", DRIVER)
    assert bench.status(DRIVER)["instruments.meter"] == "Simulated,Power meter,0,1.0"
    assert run.stop() == 0
    assert lab.volts == [0, 0] and "set control.safe" in run.output
    assert "temperature" in (tmp_path / "run.csv").read_text()
    assert not run.survivors()


def test_the_driver_node_publishes_named_signals_for_a_formula(bench, lab, tmp_path):
    changes = {"cost.formula": "coupled / reference", "instruments.meter.cost": None}
    changes |= {"instruments.meter.read": {"coupled": "MEAS:ALL?[0]", "reference": "MEAS:ALL?[1]"}}
    changes |= {"constraint.formula": ["heat"], "instruments.piezo.constraint": None}
    changes |= {"instruments.piezo.read.heat": "MEAS:TEMP?", "log_file": "run.csv"}
    arguments = ["--params-file", write(tmp_path / "bench.yaml", lab.values(changes))]
    driver = bench.run(*node_command("instruments", arguments))
    controller = bench.run(*node_command("controller", arguments))
    reference = bench.listen("/signals/reference")
    bench.wait_for(lambda: int(bench.status()["steps"]) >= 3)
    bench.wait_for_more(reference, 1)
    assert controller.stop() == driver.stop() == 0
    assert read_log(tmp_path / "run.csv").cost[0] == pytest.approx(0.43, abs=0.02)


def test_a_paused_controller_is_not_silent_and_a_killed_one_is(bench, lab, tmp_path):
    # A paused controller sends no controls with this trigger, and this one has another name.
    changes = {"trigger": "message", "cost.statistic": None, "instruments.controller_timeout": 3}
    arguments = ["--params-file", write(tmp_path / "bench.yaml", lab.values(changes))]
    driver = bench.run(*node_command("instruments", arguments))
    controller = bench.run(*node_command("controller", [*arguments, "-r", "__node:=seeker"]))
    bench.wait_for(lambda: int(bench.status("/seeker")["steps"]) >= 3)
    assert bench.call("pause", node="/seeker").message == "paused"
    bench.spin(4)
    assert 0 not in lab.settings_heard()
    controller.stop(signal.SIGKILL)
    bench.wait_for_state("controller_silent", DRIVER)
    bench.wait_for(lambda: lab.volts == [0, 0])
    assert driver.stop() == 0


@pytest.mark.parametrize(
    ("prelude", "changes", "message"),
    [
        ("sys.modules['pyvisa'] = None", {}, "pip install pyvisa pyvisa-py"),
        ("", {"instruments.meter.cots": "A?"}, "did you mean instruments.meter.cost"),
    ],
)
def test_it_ends_with_one_line_if_it_cannot_start(bench, lab, tmp_path, prelude, changes, message):
    program = f"import sys\n{prelude}\nfrom rcesc_ros.nodes import main\nexit(main.instruments())"
    file = write(tmp_path / "bench.yaml", lab.values(changes))
    driver = bench.run(sys.executable, "-c", program, "--ros-args", "--params-file", file)
    assert driver.wait() == 2
    assert message in driver.output and len(driver.output.splitlines()) == 1
    assert not lab.piezo.heard
