"""Settings as people type them, on the real executables."""

import pytest

GOOD = "/**:\n  ros__parameters:\n    sample_time: 0.05\n    control.initial: [3, 4]\n"


def assert_stops_with_one_line(process, *words):
    assert process.wait() == 2
    (line,) = process.output.splitlines()
    assert all(word in line for word in words), line


@pytest.mark.parametrize(
    "assignment, words",
    [
        ("sample_tme:=1", ["sample_tme", "did you mean sample_time?"]),
        ("control.initial:=[1, 1.5]", ["control.initial", "[1.0, 1.5]"]),
        ("control.initial:=[]", ["control.initial", "empty"]),
        ("control.type:=std_msgs/Flaot64", ["control.type", "did you mean Float64?"]),
        ("control.fields:=dta", ["control.fields", "did you mean data?"]),
        ("log_file:=/dev/null/run.csv", ["log_file", "cannot be created"]),
    ],
)
def test_a_bad_setting_stops_the_controller_with_one_line(bench, assignment, words):
    assert_stops_with_one_line(bench.start("controller", {}, "-p", assignment), *words)


def test_a_bad_setting_stops_the_plant_with_one_line(bench):
    assert_stops_with_one_line(bench.start("plant", {"noise": 0.1}), "did you mean plant.noise?")


@pytest.mark.parametrize(
    "text, words",
    [
        (GOOD.replace("/**", "rcesc_controler"), ["did you mean rcesc_controller?"]),
        (GOOD.replace("ros__", "ros_"), ["ros__parameters", "two underscores"]),
        (GOOD.replace("4]", "4.5]"), ["line 4", "control.initial", "mixes"]),
    ],
)
def test_a_bad_file_stops_the_controller_with_one_line(bench, text, words):
    (bench.folder / "rig.yaml").write_text(text)
    assert_stops_with_one_line(bench.start("controller", {}, "--params-file", "rig.yaml"), *words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_windows_file_and_loosely_typed_values_work(bench, encoding):
    (bench.folder / "rig.yaml").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    controls = bench.listen("/control")
    loose = ["method:=RCESC", "gradient.min_norm:='1e-4'", "control.max:=9", "cost.timeout:=1"]
    arguments = [part for assignment in loose for part in ("-p", assignment)]
    bench.start("controller", {}, "--params-file", "rig.yaml", *arguments)
    assert list(bench.wait_for(lambda: controls)[0].data) == [3, 4]


def test_a_misspelt_cost_field_stops_the_controller_once_the_type_is_known(bench):
    bench.rig(None)
    controller = bench.start("controller", {"cost.field": "dta"})
    assert controller.wait() == 2
    assert "cost.field: Float64 has no field dta; did you mean data?" in controller.output
    assert "Traceback" not in controller.output
