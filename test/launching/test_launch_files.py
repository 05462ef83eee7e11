"""The launch files under the real `ros2 launch`."""

import contextlib
import runpy
import signal
import sys
from pathlib import Path

import pytest
from launches import DRIVER, RIG, assert_ends_cleanly, launch, launch_rig, parameter
from support import ROOT

from rcesc_ros.files.log_reader import read_log

DRIVER_LAUNCH = f"""\
<launch>
  <arg name="params_file" default="the driver's own"/>
  <arg name="port"/>
  <log message="driver got $(var params_file) and $(var port)"/>
  <executable cmd="true"/>
  <node exec="{DRIVER}" output="screen"/>
</launch>
"""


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
        ("sim", f"params_file:={ROOT}/config/hardware.yaml", "control.min: has length 2, but"),
        ("sim", "shutdown_on_exit:=perhaps", "shutdown_on_exit: must be true or false"),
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
    bench.take_queued()
    assert_ends_cleanly(process)
    assert "the driver has exited" in process.output
    assert list(controls[-1].data) == [-0.5, 0.5]


def test_method_and_use_sim_time_reach_the_controller_and_the_driver(bench):
    process = launch_rig(bench, f"driver:={DRIVER}", "method:=esc", "use_sim_time:=True")
    assert parameter(bench, "/rcesc_controller", "method") == "esc"
    assert parameter(bench, "/rcesc_controller", "use_sim_time") is True
    assert parameter(bench, "/toy_driver", "use_sim_time") is True
    assert "is ignored" not in process.output


def test_an_argument_without_effect_is_reported(bench):
    arguments = ["sample_time:=9", "metod:=esc", "use_sim_time:=false", "speed:=0", "duration:=3"]
    process = launch(bench, "sim", *arguments)
    assert_ends_cleanly(process)
    assert "set sample_time in params_file" in process.output
    assert "did you mean method?" in process.output
    assert "use_sim_time is ignored" in process.output


def test_a_message_that_does_not_fit_starts_no_driver(bench):
    wrong = RIG + "    control.type: geometry_msgs/msg/Twsit\n"
    (bench.folder / "wrong.yaml").write_text(wrong)
    process = launch(bench, "hardware", "params_file:=wrong.yaml", f"driver:={DRIVER}")
    assert process.wait() != 0
    assert "did you mean Twist?" in process.output
    assert "process started" not in process.output


def test_a_copy_of_the_first_releases_launch_file_still_runs(bench):
    (bench.folder / "copy.launch.py").write_text(
        "from launch import LaunchDescription\n"
        "from launch.actions import DeclareLaunchArgument, OpaqueFunction\n"
        "from rcesc_ros.nodes.launching import simulation\n"
        "NAMES = 'example method speed duration namespace params_file log_file plot'.split()\n"
        "def generate_launch_description():\n"
        "    arguments = [DeclareLaunchArgument(name, default_value='') for name in NAMES]\n"
        "    return LaunchDescription([*arguments, OpaqueFunction(function=simulation)])\n"
    )
    process = bench.run("ros2", "launch", "copy.launch.py", "speed:=0", "duration:=5")
    assert_ends_cleanly(process)
    assert "the run ended after 5 s" in process.output


def test_the_arguments_are_listed(bench):
    process = launch(bench, "hardware", "--show-args")
    assert process.wait() == 0
    assert "'use_sim_time'" in process.output and "'shutdown_on_exit'" in process.output


def test_a_file_with_instruments_starts_their_driver_which_sets_the_safe_control(bench):
    pytest.importorskip("pyvisa_py")
    simulated = runpy.run_path(str(ROOT / "examples" / "lab_bench.py"))
    piezo = simulated["Piezo"]()
    meter = simulated["PowerMeter"](piezo)
    text = (ROOT / "examples" / "lab_bench.yaml").read_text()
    with contextlib.ExitStack() as cleanup:
        for port, instrument in ((15025, piezo), (15026, meter)):
            server = simulated["Server"](instrument)
            cleanup.callback(server.switch_off)
            text = text.replace(f"::{port}::", f"::{server.port}::")
        (bench.folder / "lab.yaml").write_text(text)
        process = launch(bench, "hardware", "params_file:=lab.yaml", "namespace:=lab")
        process.wait_for_output("holding")
        assert meter.coupling() > 0.95
        process.send(signal.SIGINT)
        assert_ends_cleanly(process)
    assert piezo.volts == [0, 0]


@pytest.mark.parametrize("argument", ["driver", "driver_launch"])
def test_a_long_ramp_to_safe_outlasts_the_patience_of_launch(bench, argument):
    driver = bench.folder / "driver.py"
    driver.write_text(DRIVER.read_text())
    (bench.folder / "driver.launch.xml").write_text(
        f'<launch><executable cmd="{sys.executable} {driver}"/></launch>'
    )
    slow = "initial: [1, 1], safe_rate: 0.125, topic: control"
    (bench.folder / "rig.yaml").write_text(RIG.replace("topic: unused", slow))
    program = driver if argument == "driver" else "driver.launch.xml"
    process = launch(bench, "hardware", "params_file:=rig.yaml", f"{argument}:={program}")
    bench.wait_for(lambda: int(bench.status()["steps"]))
    assert bench.call("pause").success and bench.call("reset").success
    bench.wait_for_state("paused")
    process.send(signal.SIGINT)
    assert_ends_cleanly(process)
    assert "published control.safe [-0.5, 0.5] on /control" in process.output
    assert "nothing receives it" not in process.output


def test_a_simulation_ends_with_its_answer(bench):
    process = launch(bench, "sim", "example:=2", "duration:=40", "speed:=0")
    assert_ends_cleanly(process)
    assert "result: the best setting is input 0 = " in process.output
