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
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    client = bench.node.create_client(GetParameters, f"{node}/get_parameters")
    bench.wait_for(client.service_is_ready)
    # The reply's path can be discovered later than the request's, so ask until there is one.
    answers = []
    while not any(answer.done() for answer in answers):
        assert len(answers) < 100, f"{node} does not answer"
        answers.append(client.call_async(GetParameters.Request(names=[name])))
        bench.spin(0.3)
    values = next(answer for answer in answers if answer.done()).result().values
    return parameter_value_to_python(values[0]) if values else None
