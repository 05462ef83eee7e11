"""What the launch tests share."""

from support import ROOT

DRIVER = ROOT / "examples" / "toy_driver.py"
RIG = """\
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.06
    control: {min: [-1, -1], max: [1, 1.0], safe: [-0.5, 0.5], topic: unused}
"""


def launch(bench, file, *arguments):
    return bench.run("ros2", "launch", "rcesc_ros", f"{file}.launch.py", *arguments)


def launch_rig(bench, *arguments):
    (bench.folder / "rig.yaml").write_text(RIG)
    return launch(bench, "hardware", "params_file:=rig.yaml", "control_topic:=control", *arguments)


def assert_ends_cleanly(process):
    assert process.wait() == 0
    assert "Traceback" not in process.output
    assert process.survivors() == []


def parameter(bench, node, name):
    """Return a parameter's value in a running node, or None if it has no such parameter."""
    return next(iter(bench.get_parameters([name], node)), None)
