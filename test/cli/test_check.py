import pytest
from support import ROOT

HEAD = "/**:\n  ros__parameters:\n"
BODY = "  ros__parameters:\n    control.min: 0\n    control.max: 1\n"


def check(rcesc, tmp_path, text, *options):
    (tmp_path / "rig.yaml").write_text(text)
    return rcesc("check", "rig.yaml", *options)[:2]


def test_every_shipped_file_is_fine(rcesc):
    files = [*ROOT.glob("config/*.yaml"), *ROOT.glob("examples/*.yaml")]
    code, output, _ = rcesc("check", *files)
    assert (code, output.count(": fine for ")) == (0, len(files))
    assert "warning" not in output


def test_the_commented_options_of_the_hardware_file_are_valid_together(rcesc, tmp_path):
    lines = (ROOT / "config" / "hardware.yaml").read_text().splitlines()
    text = "\n".join(
        line.replace("  # ", "  ", 1) if line.strip().startswith("#") else line
        for line in lines[6:]
    )
    assert "\n      field: wrench" in text
    assert check(rcesc, tmp_path, text)[0] == 0


@pytest.mark.parametrize(
    "text, problem",
    [
        (HEAD + "    control.initial: [1, 1.5]\n", "line 3: control.initial: mixes"),
        (HEAD + "    control.fields: [x, y]\n", 'write ["x", "y"]'),
        (HEAD + "    control.initial: []\n", "is an empty list"),
        (HEAD + "    control.initial:\n", "has no value"),
        (HEAD + "    control.initial: [[1], [2]]\n", "a flat list"),
        (HEAD + "    control.min: &a 1\n    control.max: *a\n", "no aliases"),
        (HEAD + "\tmethod: esc\n", "has a tab"),
        (HEAD + "    metod: esc\n", "did you mean method?"),
        (HEAD + "    plant.model: soler\n", "did you mean solar?"),
        (HEAD, "nothing is indented"),
        ("/**:\n  method: esc\n", "not under ros__parameters"),
        ("method: esc\n", "not under ros__parameters"),
        ("ros__parameters:\n  method: esc\n", "needs a node key"),
        ("", "has no ros__parameters"),
        ("rcesc_controler:\n" + BODY, "did you mean rcesc_controller?"),
        ("/**:\n" + BODY + "my_tuner:\n" + BODY, "'my_tuner' does not match"),
    ],
)
def test_what_ros_would_reject_or_ignore_is_explained(rcesc, tmp_path, text, problem):
    code, output = check(rcesc, tmp_path, text)
    assert code == 1
    assert output.count("error: ") == 1
    assert problem in output


@pytest.mark.parametrize(
    "text, warning",
    [
        ("rcesc_controller:\n" + BODY, "under a namespace ROS would ignore this file"),
        ("/**:\n" + BODY + "    control.max: 2\n", "is given twice"),
        ("/**:\n" + BODY + "camera:\n  ros__parameters:\n    rate: 3\n", "'camera' does not match"),
        (HEAD + "    method: esc\n", "needs a finite control.min"),
    ],
)
def test_what_is_doubtful_gets_a_warning(rcesc, tmp_path, text, warning):
    code, output = check(rcesc, tmp_path, text)
    assert code == 0
    assert warning in output


def test_each_controller_in_a_file_is_checked(rcesc, tmp_path):
    text = f"/left/rcesc_controller:\n{BODY}/right/rcesc_controller:\n{BODY}    sample_time: -1\n"
    assert check(rcesc, tmp_path, text)[0] == 1
    assert check(rcesc, tmp_path, text, "--node", "/left/rcesc_controller")[0] == 0
