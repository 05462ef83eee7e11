import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, ROOT

from rcesc_ros.files.parameter_file import ParameterFile, Section
from rcesc_ros.files.ros_yaml import read_assignment, write_value
from rcesc_ros.sim.scenario import load_hardware, load_simulation

SAMPLE = DATA / "parameters_v1.yaml"
NODE = "/rig/rcesc_controller"


def write(tmp_path, text):
    (tmp_path / "rig.yaml").write_text(text)
    return ParameterFile(tmp_path / "rig.yaml")


def test_a_file_of_the_first_release_opens_whole():
    file = ParameterFile(SAMPLE)
    scenario = load_hardware(file, {}, NODE)
    assert set(scenario.given) == set(file.values_for(NODE))
    assert (len(scenario.given), scenario.warnings + scenario.settings.warnings) == (23, [])
    assert scenario.settings["control.initial"] == (0.25, -1.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "rig.yaml").write_bytes(SAMPLE.read_text().replace("\n", "\r\n").encode(encoding))
    expected = ParameterFile(SAMPLE).values_for(NODE)
    assert ParameterFile(tmp_path / "rig.yaml").values_for(NODE) == expected


def test_a_legacy_code_page_is_named(tmp_path):
    (tmp_path / "rig.yaml").write_bytes("# in \N{MICRO SIGN}m\n".encode("cp1252"))
    with pytest.raises(ValueError, match="line 1: is not UTF-8 text"):
        ParameterFile(tmp_path / "rig.yaml")


@pytest.mark.parametrize(
    "key, matches",
    [
        ("/**", True),
        ("/**/rcesc_controller", True),
        ("/*/rcesc_controller", True),
        ("rig/rcesc_controller", True),
        ("/rig/*", True),
        ("rcesc_controller", False),
        ("/*", False),
        ("/other/**", False),
    ],
)
def test_node_keys_match_as_in_ros(key, matches):
    assert Section(key, 1).matches(NODE) is matches


plain = st.booleans() | st.integers(-(2**53), 2**53) | st.floats(allow_nan=False)
text = st.text(st.characters(min_codepoint=32, max_codepoint=0x7E)) | st.sampled_from(["y", "1e3"])


@given(plain | text | st.lists(text, min_size=1) | st.lists(st.floats(allow_nan=False), min_size=1))
def test_a_written_value_reads_back_the_same(value):
    assert repr(read_assignment(f"name:={write_value(value)}")) == repr(("name", value, ""))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*_*.yaml")), ids=lambda path: path.stem)
def test_each_shipped_config_is_the_one_that_its_name_selects(path):
    example, _, method = path.stem.partition("_")
    by_name = load_simulation(example, None, {"method": method}, NODE)
    assert by_name == load_simulation(None, ParameterFile(path), {}, NODE)
    assert (by_name.plant["plant.model"], by_name.warnings) == (example, [])


def test_arguments_win_over_the_file_and_the_file_over_the_example(tmp_path):
    file = write(tmp_path, "/**:\n ros__parameters:\n  rcac.window: 3\n  plant.duration: 7\n")
    scenario = load_simulation("2", file, {"plant.duration": "9"})
    assert (scenario.settings["rcac.window"], scenario.settings.inputs) == (3, 2)
    assert scenario.plant["plant.duration"] == 9


def test_a_simulation_leaves_the_rigs_topics_and_state_file_alone():
    settings = load_simulation("2", ParameterFile(SAMPLE), {}).settings
    assert (settings["control.topic"], settings["state_file"]) == ("control", None)


def test_hardware_needs_finite_bounds(tmp_path):
    with pytest.raises(ValueError, match="max: a real rig needs finite bounds"):
        load_hardware(write(tmp_path, "/**:\n ros__parameters:\n  control.min: 0\n"), {}, NODE)
