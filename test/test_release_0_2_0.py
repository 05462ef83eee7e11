"""Programs and files of release 0.2.0. Names may be added, but nothing here may change."""

import ast
import copy
import json
import math
import pickle
import runpy
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult
from support import DATA, ROOT

from rcesc_ros import create_controller, optimize
from rcesc_ros.core.settings import PARAMETERS, Settings
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.state_file import load_state
from rcesc_ros.instruments.parameters import INSTRUMENT_PARAMETERS
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.sim.catalogue import PLANT_PARAMETERS
from rcesc_ros.sim.scenario import load_hardware

NODE = "/rcesc_controller"
RELEASED_PARAMETERS = json.loads((DATA / "parameters_0.2.0.json").read_text())
BOX = [(-4, 4), (-4, 4)]
ESC = {"method": "esc", "esc.gain": 0.02, "esc.high_pass": 0.3}


def test_a_robots_file_opens_whole(rcesc):
    file = ParameterFile(DATA / "parameters_0.2.0_robot.yaml")
    scenario = load_hardware(file, {}, NODE)
    assert set(scenario.given) == set(file.values_for(NODE))
    assert scenario.settings["control.logarithmic"] == (False, True)
    code, printed, _ = rcesc("check", file.path)
    assert code == 0 and "warning" not in printed


def test_a_benchs_file_opens_whole(rcesc):
    file = ParameterFile(DATA / "parameters_0.2.0_bench.yaml")
    instruments = driver_settings(file.values_for(NODE)).instruments
    assert {instrument.name for instrument in instruments} == {"piezo", "stage", "meter"}
    code, printed, _ = rcesc("check", file.path)
    assert code == 0 and "warning" not in printed


def test_a_state_file_says_where_the_rig_was_left():
    settings = Settings({"control.min": [-2, -2], "control.max": 2})
    assert load_state(DATA / "state_v1_left_at.json", settings) == ([0.25, -1.5], [-3.0, 0.0])


def test_a_run_log_opens_and_starts_a_search(rcesc):
    assert rcesc("report", DATA / "log_v2.csv", "--no-figure")[0] == 0
    settings = {"method": "rcesc_auto", "control.min": [0, 0], "control.max": 10}
    controller = create_controller(settings | {"auto.warm_start": DATA / "log_v2.csv"})
    assert controller.step(1.0).shape == (2,)


def bowl(x, floor=0.0):
    return floor + float(np.sum((x - [1, 2]) ** 2))


def test_optimize_keeps_its_arguments_and_fields(tmp_path):
    seen = []
    result = optimize(
        fun=lambda x, floor: (-bowl(x, floor), [x[0]]),
        bounds=BOX,
        x0=[0, 0],
        args=(3.0,),
        maximize=True,
        budget=400,
        constraints=[(None, 3.5)],
        callback=lambda intermediate_result: seen.append(intermediate_result),
        progress=False,
        settings=[{"control.names": ["a", "b"]}, {"log_file": tmp_path / "run.csv"}],
    )
    assert isinstance(result, OptimizeResult) and isinstance(result.message, str)
    assert (result.success, result.status) == (True, 0) and result.nfev <= 400
    assert result.x == pytest.approx([1, 2], abs=0.2) and result.fun == -bowl(result.x, 3.0)
    assert list(result.constraint) == [result.x[0]]
    assert result.log_file == str(tmp_path / "run.csv")
    history = result.history
    assert history.x.shape == (result.nfev, 2) and list(history.x[0]) == [0, 0]
    assert history.fun.shape == history.failed.shape == history.allowed.shape == (result.nfev,)
    assert history.constraint.shape == (result.nfev, 1)
    assert {"x", "fun", "constraint", "nfev", "state", "estimate"} <= set(seen[0])


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(sum, -np.inf, 1.5),
        [LinearConstraint([[1, 1]], -np.inf, 1.5)],
        {"type": "ineq", "fun": lambda x, most: most - sum(x), "args": (1.5,)},
    ],
)
def test_optimize_takes_scipys_bounds_and_constraints(constraints):
    result = optimize(bowl, Bounds([-4, -4], [4, 4]), [0, 0], constraints=constraints, settings=ESC)
    assert result.status == 5 and sum(result.x) <= 1.5 and result.constraint.shape == (1,)


def failing_once(error, at):
    calls = iter(range(1, 10_000))

    def measure(x):
        if next(calls) == at:
            raise error
        return bowl(x)

    return measure


def test_optimize_keeps_its_statuses():
    assert optimize(bowl, BOX, budget=3).status == 1
    assert optimize(bowl, BOX, callback=lambda x: True).status == 2
    assert optimize(failing_once(KeyboardInterrupt, 3), BOX).status == 3
    assert optimize(lambda x: 1.0, [(0, 1)], budget=2000).status == 4
    wild = {"method": "rcesc", "rcac.structure": "i", "rcac.initial_covariance": 1e4}
    wild |= {"rcac.control_weight": 0, "cost.normalization": 0}
    result = optimize(lambda x: 5 + (x[0] - 1) ** 2, x0=[0], settings=wild)
    assert (result.status, result.success) == (6, False)
    with pytest.raises(OSError) as caught:
        optimize(failing_once(OSError, 3), BOX)
    assert (caught.value.optimize_result.status, caught.value.optimize_result.nfev) == (7, 2)
    with pytest.raises(ValueError):
        optimize(bowl, [(1, 0)])


@pytest.mark.parametrize("nothing", [None, math.nan, math.inf])
def test_optimize_takes_a_failed_shot(nothing):
    calls = iter(range(100))
    result = optimize(lambda x: nothing if next(calls) == 1 else bowl(x), BOX, budget=8)
    assert list(np.flatnonzero(result.history.failed)) == [1]


@pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
def test_a_controller_has_its_new_members(method):
    limits = {"method": method, "constraint.max": 9, "cost.on_invalid": "avoid"}
    controller = create_controller([ROOT / "config" / "example2_rcesc_auto.yaml", limits])
    u = controller.step(cost=1.0, constraint=[0.0], feedback=controller.control)
    for twin in (copy.copy(controller), pickle.loads(pickle.dumps(controller))):
        assert np.array_equal(twin.step(2.0, [0.0]), copy.deepcopy(controller).step(2.0, [0.0]))
    assert controller.fail(feedback=u).shape == controller.step(math.nan).shape == (2,)
    assert isinstance(controller.warning, str)
    for _ in range(10):
        u = controller.finish()
    assert controller.state == "finished" and np.array_equal(u, controller.estimate)


@pytest.mark.parametrize("name", RELEASED_PARAMETERS)
def test_a_parameter_keeps_its_type_default_and_choices(name):
    released = RELEASED_PARAMETERS[name]
    declared = (*PARAMETERS, *PLANT_PARAMETERS, *INSTRUMENT_PARAMETERS)
    now = next(parameter for parameter in declared if parameter.name == name)
    assert (now.type_name(), repr(now.default)) == (released["type"], released["default"])
    assert now.live >= released["live"]
    assert [now.read(choice) for choice in released["choices"]] == released["choices"]


@pytest.mark.parametrize("example", ["shaded", "beamline"])
def test_an_example_keeps_its_name(rcesc, example):
    assert rcesc("simulate", example, "--duration", 10, "--no-figure")[0] == 0


def test_the_command_keeps_its_options_and_exit_codes(rcesc, capsys, tmp_path):
    (tmp_path / "plant.py").write_text("def broken(control):\n    raise OSError\n")
    rig = ROOT / "config" / "hardware.yaml"
    assert rcesc("simulate", rig, "--plant", "plant.py:broken", "--no-figure")[0] == 1
    assert rcesc("check", "missing.yaml")[0] == rcesc("report", "missing.csv")[0] == 2
    assert rcesc("run", rig, "--node", NODE, "-p", "sample_time:=-1")[0] == 2
    assert rcesc("run", rig, "--param", "no_such_name:=1")[0] == 2
    with pytest.raises(SystemExit):
        rcesc("--version")
    assert capsys.readouterr().out.startswith("rcesc_ros ")


@pytest.mark.parametrize(
    "file, names",
    [("sim", "shutdown_on_exit"), ("hardware", "method use_sim_time shutdown_on_exit")],
)
def test_a_launch_file_keeps_its_new_arguments(file, names):
    tree = ast.parse((ROOT / "launch" / f"{file}.launch.py").read_text())
    words = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    assert words >= set(names.split())


def test_a_bench_keeps_its_topics_services_and_diagnostics(bench):
    pytest.importorskip("pyvisa_py", reason="needs pyvisa-py: install the instruments extra")
    lab = runpy.run_path(str(ROOT / "examples" / "lab_bench.py"))
    piezo = lab["Piezo"]()
    servers = {"piezo": lab["Server"](piezo), "meter": lab["Server"](lab["PowerMeter"](piezo))}
    options = [f"-pinstruments.{n}.resource:={server.resource}" for n, server in servers.items()]
    file = ROOT / "examples" / "lab_bench.yaml"
    command = ["env", "PYVISA_LIBRARY=@py", sys.executable, "-m", "rcesc_ros.cli", "run", file]
    run = bench.run(*command, *options, "-p", "cost.timeout:=30")
    bench.wait_for(lambda: int(bench.status()["steps"]) > 1)
    assert "failed_shots" in bench.status()
    for topic in ("cost", "control", "feedback", "constraint", "rcesc_controller/estimate"):
        bench.wait_for_more(bench.listen(f"/{topic}"), 1)
    bench.wait_for_state("running", "/instrument_driver")
    assert {"failures", "instruments.meter"} <= set(bench.status("/instrument_driver"))
    assert bench.set_parameters({"control.max_rate": 100.0}).successful
    assert bench.call("finish").success
    bench.wait_for_state("finished")
    assert run.stop() == 0 and piezo.volts == [0, 0]
    for server in servers.values():
        server.switch_off()
