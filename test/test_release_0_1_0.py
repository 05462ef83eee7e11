"""A program written against release 0.1.0. Names may be added, but nothing here may change."""

import ast
import importlib.util
import json
import math

import numpy as np
import pytest
from support import ROOT

import rcesc_ros
from rcesc_ros import Controller, create_controller
from rcesc_ros.core.settings import PARAMETERS
from rcesc_ros.sim.catalogue import PLANT_PARAMETERS

DATA = ROOT / "test" / "data"
RELEASED_PARAMETERS = json.loads((DATA / "parameters_0.1.0.json").read_text())
BOX = {"control": {"min": [-5, -5], "max": [5, 5]}}


def test_the_documented_program_finds_its_optimum():
    controller = create_controller({"method": "rcesc_auto"} | BOX)
    u = controller.control
    for _ in range(1000):
        if controller.state != "holding":
            u = controller.step((u[0] - 1) ** 2 + (u[1] - 2) ** 2)
    assert controller.state == "holding" and u.round(3).tolist() == [1, 2]


@pytest.mark.parametrize("method", ["rcesc", "esc", "rcesc_auto"])
def test_a_controller_has_its_members(method):
    controller = create_controller(settings={"method": method, "log_file": "unused.csv"} | BOX)
    assert isinstance(controller, Controller) and isinstance(rcesc_ros.__version__, str)
    u = controller.step(cost=1.0)
    assert isinstance(u, np.ndarray) and np.array_equal(u, controller.control)
    for name in ("estimate", "dither", "gradient"):
        assert getattr(controller, name).shape == (2,)
    assert controller.coefficients.ndim == 1 and controller.state == "seeking"
    for bad_cost in (math.nan, [1.0, 2.0]):
        with pytest.raises(ValueError):
            controller.step(bad_cost)
    assert np.array_equal(controller.step(1e37), u)
    controller.update(changes={"control.max": 4})
    with pytest.raises(ValueError):
        controller.update({"control.max": 3, "maximize": True})
    assert list(controller.settings["control.max"]) == [4, 4]
    with pytest.raises(TypeError):
        controller.settings["maximize"] = True
    controller.reset(start=[1, 2])
    assert controller.control.tolist() == [1, 2]
    controller.reset()
    assert controller.control.tolist() == [0, 0]
    with pytest.raises(ValueError):
        create_controller({"method": method, "sample_time": -1} | BOX)


@pytest.mark.parametrize("name", RELEASED_PARAMETERS)
def test_a_parameter_keeps_its_type_default_and_choices(name):
    released = RELEASED_PARAMETERS[name]
    now = next(p for p in (*PARAMETERS, *PLANT_PARAMETERS) if p.name == name)
    assert (now.type_name(), repr(now.default)) == (released["type"], released["default"])
    assert now.live >= released["live"] and set(now.choices) >= set(released["choices"])


@pytest.mark.parametrize("example", ["1", "2", "3", "solar", "brake", "fibre", "fibre4"])
def test_an_example_keeps_its_name(rcesc, example):
    assert rcesc("simulate", example, "--duration", 20, "--no-figure")[0] == 0


def test_the_command_keeps_its_options_and_exit_codes(rcesc, tmp_path):
    plant, rig = f"{ROOT}/examples/my_plant.py:vibration", ROOT / "config" / "hardware.yaml"
    options = [
        "--method",
        "esc",
        "--duration",
        5,
        "-p",
        "esc.gain:=0.1",
        "--param",
        "cost.scale:=2",
    ]
    options += ["--plant", plant, "--log", "run.csv", "--node", "rcesc_controller", "-o", "a.svg"]
    assert rcesc("simulate", rig, *options)[0] == 0
    assert rcesc("report", "run.csv", DATA / "log_v1.csv", "--output", "b.svg")[0] == 0
    assert rcesc("report", "run.csv", "--no-figure")[0] == 0
    assert (tmp_path / "a.svg").exists() and (tmp_path / "b.svg").exists()
    assert rcesc("check", DATA / "parameters_v1.yaml", rig)[0] == 0
    assert rcesc("check", rig, "--node", "rcesc_controller")[0] == 0
    (tmp_path / "bad.yaml").write_text("/**:\n  ros__parameters:\n    sample_time: -1\n")
    assert rcesc("check", "bad.yaml")[0] == 1
    assert rcesc("simulate", "no_such_example")[0] == 2
    assert "sample_time" in rcesc("parameters")[1]


def test_the_demo_keeps_its_options(rcesc, capsys):
    with pytest.raises(SystemExit):
        rcesc("demo", "--help")
    shown = capsys.readouterr().out
    assert all(flag in shown for flag in ("--method", "--duration", "-p", "--param", "--output"))


@pytest.mark.parametrize(
    "file, names",
    [
        ("sim", "example method speed duration namespace params_file log_file plot"),
        ("hardware", "params_file cost_topic control_topic namespace driver driver_launch"),
        ("hardware", "log_file plot"),
    ],
)
def test_a_launch_file_keeps_its_arguments(file, names):
    tree = ast.parse((ROOT / "launch" / f"{file}.launch.py").read_text())
    words = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    assert words >= set(names.split())


def test_the_module_that_copied_launch_files_import_is_there():
    assert importlib.util.find_spec("rcesc_ros.nodes.launching")


def test_the_nodes_keep_their_topics_services_and_diagnostics(bench):
    bench.start("plant", {"plant.model": "example2", "sample_time": 0.05})
    bench.start("controller", {"sample_time": 0.05, "control.initial": [0.0, 0.0]})
    bench.wait_for_state("seeking")
    arrays = ["cost", "control", "plant_sim/state", "plant_sim/optimum"]
    shown = ("cost", "control", "estimate", "dither", "gradient", "coefficients")
    arrays += [f"rcesc_controller/{name}" for name in shown]
    topics = {f"/{name}": ["std_msgs/msg/Float64MultiArray"] for name in arrays}
    topics["/rcesc_controller/state"] = ["std_msgs/msg/String"]
    bench.wait_for(lambda: topics.items() <= dict(bench.node.get_topic_names_and_types()).items())
    keys = {"state", "cost_age", "rejected_samples", "saturated", "overruns", "late_costs", "steps"}
    assert keys <= set(bench.fresh_status())
    assert bench.call("pause").message == "paused"
    assert all(bench.call(service).success for service in ("seek", "reset", "resume"))
