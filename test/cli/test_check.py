import sys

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
        (HEAD + "    plant.model: solar\n    constraint.min: 1\n", "0 signals to limit, not 1"),
        (HEAD + "    plant.model: solar\n    control.min: [1, 2]\n", "takes 1 input, not 2"),
        (HEAD + "    control.logarithmic: true\n", "does not go with rcesc"),
        pytest.param(HEAD + "    a: " + "[" * 400_000, "limit is 50 levels", id="deep"),
        pytest.param(HEAD + "# a note\n" * 120_000, "limit is 1,000,000 characters", id="long"),
        pytest.param(("/**:\n" + BODY) * 501, "over 500 blocks", id="many"),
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
        (HEAD + "    control.min: [-1,5, -2,5]\n", "line 3: control.min: ROS reads -1,5 as two"),
        (HEAD + "    control.max: [0,05]\n", "ROS reads 0,05 as two values"),
        (HEAD + "    control.max: [1,000, 2,500]\n", "thousands no mark"),
        (HEAD + "    control.max: [010, 020]\n", "ROS reads 010 as the octal for 8"),
        (HEAD + "    control.min: -012\n", "the octal for -10"),
        (HEAD + "    log_file: \u201crun.csv\u201d\n", "become part of the text"),
        (HEAD + "    control.names: [\u2018a\u2019, b]\n", "become part of the text"),
        ("/**:\n" + BODY + HEAD + "    control.max: 2\n", "line 7: control.max: overrides the"),
        ("/**:\n" + BODY + "---\n" + HEAD + "    control: {max: 2}\n", "the value in line 4"),
        ("/**:\n" + BODY + "rcesc_controller:\n" + BODY.replace("1", "2"), "overrides the value"),
        (HEAD + "    plant.model: gone.py:cost\n", "there is no file gone.py"),
        (f"/**:\n{BODY}    method: rcesc_auto\n    auto.warm_start: gone.csv\n", "cannot be read"),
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


@pytest.mark.parametrize(
    "text",
    [
        "    control.initial: [0,1]\n",
        "    control.initial: [0.0,1.0, 0.5]\n",
        "    plant.seed: 007\n",
        "    log_file: '010'\n",
        "    control.names: [Bragg\u2019s angle, \u03b8\u2019]\n",
        "    sample_time: 2\t# s\n    maximize: true\t\n",
        "/**:\n" + BODY,
        "/a/rcesc_controller:\n" + BODY.replace("1", "2") + "/b/rcesc_controller:\n" + BODY,
    ],
)
def test_what_is_plainly_meant_gets_no_warning(rcesc, tmp_path, text):
    code, output = check(rcesc, tmp_path, "/**:\n" + BODY + text)
    assert (code, "warning" in output) == (0, False)


def test_a_file_that_cannot_be_read_is_bad_input_and_the_rest_are_still_checked(rcesc):
    code, output, _ = rcesc("check", "gone.yaml", ROOT / "config/hardware.yaml")
    assert (code, output.count("cannot be read"), output.count("fine for")) == (2, 1, 1)


def test_an_unnamed_method_is_explained_once(rcesc, tmp_path):
    text = f"/left/rcesc_controller:\n{BODY}/right/rcesc_controller:\n{BODY}"
    assert check(rcesc, tmp_path, text, "rig.yaml")[1].count("rcesc_auto needs only") == 1
    assert "note" not in check(rcesc, tmp_path, f"/**:\n{BODY}    method: rcesc\n")[1]


def test_the_verdict_says_how_the_file_was_understood(rcesc):
    output = rcesc("check", ROOT / "config/beamline_rcesc_auto.yaml")[1]
    assert "2 inputs, 2 limited signals, avoids failed shots" in output


@pytest.mark.parametrize(
    "message, fields, problem",
    [("Twsit", "linear.x", "did you mean Twist?"), ("Twist", "angular.w", "has no field w")],
)
def test_with_ros_a_wrong_type_or_field_is_refused(rcesc, tmp_path, message, fields, problem):
    pytest.importorskip("geometry_msgs.msg", reason="needs ROS's geometry_msgs")
    control = f"    control: {{type: geometry_msgs/msg/{message}, fields: {fields}}}\n"
    code, output = check(rcesc, tmp_path, "/**:\n" + BODY + control)
    assert code == 1
    assert problem in output


@pytest.mark.parametrize("has_ros", [True, False])
def test_elements_that_would_be_sent_zero_get_a_warning(rcesc, tmp_path, monkeypatch, has_ros):
    if has_ros:
        pytest.importorskip("rclpy", reason="needs rclpy: source ROS 2, or install the ros extra")
    else:
        monkeypatch.setitem(sys.modules, "rclpy", None)
    text = f"/**:\n{BODY}    control.fields: data[2]\n"
    output = check(rcesc, tmp_path, text)[1]
    assert "set control.template" in output
    assert ("are not checked" in output) != has_ros
    template = '    control.template: "{data: [0.1, 0.2, 0.0]}"\n'
    assert "warning" not in check(rcesc, tmp_path, text + template)[1]


def test_instruments_are_checked_without_being_opened(rcesc, tmp_path):
    text = (ROOT / "examples/lab_bench.yaml").read_text()
    assert "2 instruments" in check(rcesc, tmp_path, text)[1]
    code, output = check(rcesc, tmp_path, text.replace("read_back:", "readback:"))
    assert (code, "read_back?" in output) == (1, True)
    apart = f"/**:\n{BODY}instrument_driver:\n  ros__parameters:\n    instruments.a.cost: READ?\n"
    assert check(rcesc, tmp_path, apart)[0] == 1
