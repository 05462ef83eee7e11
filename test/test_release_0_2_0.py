"""The files of release 0.2.0. Every later release must open them whole."""

from support import DATA

from rcesc_ros.core.settings import Settings
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.state_file import load_state
from rcesc_ros.instruments.settings import driver_settings
from rcesc_ros.sim.scenario import load_hardware

NODE = "/rcesc_controller"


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
