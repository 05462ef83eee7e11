"""`rcesc check` on trials, parameters of several nodes, formulas and studies."""

import pytest
import yaml
from support import ROOT

import rcesc_ros

LAPS = {"method": "rcesc_auto", "control.parameters": ["/other/node:kp", "b:accel[0]"]}
LAPS |= {"control.min": 0, "control.max": 1, "trial.action": "lap", "trial.timeout": 9}
LAPS |= {"signals.off_path.topic": "error", "cost.formula": "duration + rms(off_path)"}
NO_TRIALS = {"trial.action": None, "trial.timeout": None}


def check(rcesc, tmp_path, changes):
    values = {name: value for name, value in (LAPS | changes).items() if value is not None}
    (tmp_path / "rig.yaml").write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    return rcesc("check", "rig.yaml")[:2]


def test_it_says_what_it_found_and_what_only_the_robot_can_tell(rcesc, tmp_path):
    code, output = check(rcesc, tmp_path, {"study_file": "new/laps.csv"})
    assert code == 0 and "2 named signals, on 2 nodes, trials by lap)" in output
    assert "the node checks control.parameters, trial.action against the robot" in output
    assert "warning" not in output and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"cost.formula": "rms(of_path)"}, "'of_path' is not a known name; did you mean off_path?"),
        ({"cost.formula": "duraton"}, "did you mean duration?"),
        (NO_TRIALS, "'duration' is not a known name"),
        (NO_TRIALS | {"signals.off_path.topic": None, "cost.formula": "a"}, "set signals.a.topic"),
        ({"control.parameters": ["my node:kp"]}, "'my node' is not a ROS name"),
        ({"trial.request": "{laps: 1"}, "trial.request: is not YAML"),
        ({"trial.request": "{laps:1}"}, "'laps:1' needs a space after the colon"),
        ({"trial.request": "1"}, "trial.request: must give fields by name"),
        ({"trial.request": {"laps": 1}}, "put the whole of it in quotes"),
        (
            {"trial.action": None, "trial.duration": 1, "cost.formula": "result.time"},
            "result.time: needs a trial.service or a trial.action",
        ),
        ({"plant.model": "my_plant.py:cost"}, "trial: cannot go with plant.model"),
    ],
)
def test_an_error_is_named(rcesc, tmp_path, changes, problem):
    code, output = check(rcesc, tmp_path, changes)
    assert code == 1 and problem in output


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"trial.timeout": None}, "trial.timeout: without one"),
        ({"study_file": "a.csv", "result_file": "a.csv"}, "is also the study_file"),
        ({"study_file": "rig.yaml"}, "holds a rig's settings"),
        ({"study_file": "trap.csv"}, "study_file: "),
    ],
)
def test_a_doubt_is_named(rcesc, tmp_path, changes, doubt):
    with rcesc_ros.Study("trap.csv", {"detuning": (0, 1)}) as study:
        study.tell(study.ask(), 1.0)
    before = (tmp_path / "trap.csv").read_bytes()
    code, output = check(rcesc, tmp_path, changes)
    assert code == 0 and doubt in output and (tmp_path / "trap.csv").read_bytes() == before


def test_with_control_node_any_entry_may_be_a_whole_name_there(rcesc, tmp_path):
    names = ["pid:kp", "taps[0]", "taps", "lead lag:zero", "k[-1]"]
    code, output = check(rcesc, tmp_path, {"control.node": "servo", "control.parameters": names})
    assert code == 0 and "on up to 2 nodes" in output and "warning" not in output
    assert "pid:kp is kp of pid, unless servo has a parameter with that whole name" in output
    assert "taps[0] is element 0 of taps of servo, unless" in output
    assert output.count("unless") == 2


def test_the_files_for_other_stacks_are_fine(rcesc):
    code, output, _ = rcesc("check", *ROOT.glob("config/trials/*.yaml"))
    assert (code, output.count(": fine for ")) == (0, 2) and "warning" not in output


def test_the_guide_shows_the_file_that_it_launches():
    lines = (ROOT / "examples" / "lap_vehicle.yaml").read_text().splitlines(keepends=True)
    shown = "".join(line for line in lines if not line.startswith("#"))
    assert f"```yaml\n{shown}```" in (ROOT / "docs" / "guides" / "trials.md").read_text("utf-8")
