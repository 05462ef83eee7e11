"""The launch files under the real `ros2 launch`."""

import importlib.util
import shutil
import signal
from pathlib import Path

import pytest
from support import ROOT

from rcesc_ros.files.log_reader import read_log

DRIVER = ROOT / "examples" / "toy_driver.py"
RIG = """\
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.06
    control: {min: [-1, -1], max: [1, 1.0], safe: [-0.5, 0.5], topic: unused}
"""
DRIVER_LAUNCH = f"""\
<launch>
  <arg name="params_file" default="the driver's own"/>
  <arg name="port"/>
  <log message="driver got $(var params_file) and $(var port)"/>
  <executable cmd="true"/>
  <node exec="{DRIVER}" output="screen"/>
</launch>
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


def test_the_papers_examples_pass_under_launch_testing(bench):
    process = bench.run("launch_test", Path(__file__).with_name("examples_launch.py"))
    assert process.wait(300) == 0
    assert process.output.count("\nOK") == 6


def test_arguments_win_over_the_file_and_two_simulations_share_a_domain(bench):
    (bench.folder / "mine.yaml").write_text(
        "/**:\n  ros__parameters:\n    method: esc\n    plant.duration: 7\n    control.max: 0.75\n"
    )
    both = ["params_file:=mine.yaml", "method:=rcesc_auto", "duration:=200", "speed:=100"]
    runs = [launch(bench, "sim", *both, f"namespace:={n}", f"log_file:={n}.csv") for n in "ab"]
    assert [process.wait() for process in runs] == [0, 0]
    first, second = (read_log(bench.folder / f"{name}.csv") for name in "ab")
    assert (first.settings["method"], first.time[-1]) == ("rcesc_auto", 200)
    assert first.control[-1] == pytest.approx([0.75])
    assert (first.control == second.control).all()


def test_ctrl_c_ends_a_simulation(bench):
    process = launch(bench, "sim", "example:=fibre", "speed:=1")
    process.wait_for_output("seeking")
    process.send(signal.SIGINT)
    assert_ends_cleanly(process)
    assert "[ERROR]" not in process.output


@pytest.mark.parametrize(
    "file, argument, problem",
    [
        ("sim", "example:=soler", "did you mean solar?"),
        ("sim", "speed:=fast", "plant.speed: must be a number"),
        ("hardware", f"params_file:={ROOT}/config/example1_rcesc.yaml", "needs finite bounds"),
    ],
)
def test_a_bad_argument_starts_nothing(bench, file, argument, problem):
    process = launch(bench, file, argument)
    assert process.wait() != 0
    assert problem in process.output
    assert "process started" not in process.output
    assert "Traceback" not in process.output


@pytest.mark.parametrize("how", [f"driver:={DRIVER}", "driver_launch:=driver.launch.xml port:=7"])
def test_a_driver_is_tuned_and_gets_the_safe_control_on_ctrl_c(bench, how):
    (bench.folder / "driver.launch.xml").write_text(DRIVER_LAUNCH)
    controls = bench.listen("/lab/control")
    process = launch_rig(bench, how, "namespace:=lab")
    bench.wait_for(lambda: not process.is_running or "holding" in process.output)
    # This process may discover the topic only after the search is over.
    held = bench.wait_for_more(controls, 2)[-1]
    assert list(held.data) == pytest.approx([0.4, -0.3], abs=0.1)
    process.send(signal.SIGINT)
    assert_ends_cleanly(process)
    assert "toy_driver stopped at [-0.5, 0.5]" in process.output
    assert how.startswith("driver:") or "driver got the driver's own and 7" in process.output


def test_the_controller_stops_safely_when_the_driver_exits(bench):
    controls = bench.listen("/control")
    process = launch_rig(bench, f"driver:=timeout --signal=KILL 8 {DRIVER}")
    bench.wait_for(lambda: not process.is_running)
    bench.spin(0.3)
    assert_ends_cleanly(process)
    assert "the driver has exited" in process.output
    assert list(controls[-1].data) == [-0.5, 0.5]


def test_rqt_plot_takes_every_curve_or_its_absence_is_reported(bench):
    arguments = ["ros2", "launch", "rcesc_ros", "sim.launch.py", "example:=2", "plot:=true"]
    if not importlib.util.find_spec("rqt_plot"):
        process = bench.run(*arguments, "speed:=0")
        assert_ends_cleanly(process)
        assert "rqt_plot is not installed" in process.output
        return
    if not shutil.which("xvfb-run"):
        pytest.skip("needs xvfb-run")
    bench.run(
        "env", f"XDG_CONFIG_HOME={bench.folder}", "xvfb-run", "-a", *arguments, "duration:=inf"
    )
    curves = {"/rcesc_controller/cost": 1, "/rcesc_controller/control": 2, "/plant_sim/optimum": 2}
    bench.wait_for(lambda: all(bench.node.count_subscribers(t) == n for t, n in curves.items()))
