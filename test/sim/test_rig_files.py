"""A rehearsal of a rig's parameter file leaves what the real rig has learnt alone."""

import pytest

from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.sim.scenario import load_simulation


@pytest.mark.parametrize("name", ["result_file", "study_file"])
def test_a_simulation_takes_the_file_only_as_an_override(name, tmp_path):
    (tmp_path / "rig.yaml").write_text(f"/**:\n  ros__parameters:\n    {name}: real\n")
    file = ParameterFile(tmp_path / "rig.yaml")
    assert name not in load_simulation("solar", file, {}).given
    assert load_simulation("solar", file, {name: "simulated"}).given[name] == "simulated"
