"""The launch files as parts of a larger launch, and a driver's launch file as a part of ours."""

import os
import re
import signal

import pytest
from launches import DRIVER, RIG, assert_ends_cleanly, launch_rig, parameter
from support.processes import wait_for

OURS = "$(find-pkg-share rcesc_ros)/launch"
BYSTANDER = '<executable cmd="sleep 600" name="bystander"/>'
# As in ros2_control's demos: one process starts when another has ended, if an argument says so.
STAGED_DRIVER = f"""\
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

def generate_launch_description():
    spawner = ExecuteProcess(cmd=["true"])
    is_wanted = IfCondition(LaunchConfiguration("plot"))
    driver = Node(executable="{DRIVER}", output="screen", condition=is_wanted)
    note = LogInfo(msg=["later, params_file is ", LaunchConfiguration("params_file")])
    return LaunchDescription([
        DeclareLaunchArgument("plot", default_value="true"),
        DeclareLaunchArgument("params_file", default_value="the driver's own"),
        RegisterEventHandler(OnProcessExit(target_action=spawner, on_exit=[note, driver])),
        spawner,
    ])
"""
DRIVERS = [("driver", DRIVER), ("driver_launch", "staged.launch.py")]


def include(file, **arguments):
    given = "".join(f'<arg name="{name}" value="{value}"/>' for name, value in arguments.items())
    return f'<include file="{OURS}/{file}.launch.py">{given}</include>'


def rig(**arguments):
    return include("hardware", params_file="rig.yaml", control_topic="control", **arguments)


def launch_parent(bench, body):
    (bench.folder / "rig.yaml").write_text(RIG)
    (bench.folder / "staged.launch.py").write_text(STAGED_DRIVER)
    (bench.folder / "parent.launch.xml").write_text(f"<launch>{body}</launch>")
    return bench.run("ros2", "launch", "parent.launch.xml")


def wait_for_end_of(process, name):
    ended = re.compile(rf"\[{name}-\d+\]: process has (finished|died)")
    wait_for(lambda: ended.search(process.output), f"the end of {name}")


def interrupt(process, name):
    pid = re.search(rf"\[{name}-\d+\]: process started with pid \[(\d+)\]", process.output)[1]
    os.kill(int(pid), signal.SIGINT)


def assert_the_bystander_lives(bench, process):
    bench.spin(1.0)
    assert process.is_running
    assert len(re.findall(r"\[bystander-\d+\]: ", process.output)) == 1


@pytest.mark.parametrize("argument, driver", DRIVERS)
def test_driver_and_controller_meet_under_a_parents_names(bench, argument, driver):
    (bench.folder / "robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    wheels: 4\n    cost.timeout: 9.0\n"
    )
    controls = bench.listen("/robot1/command")
    process = launch_parent(
        bench,
        f"""<group>
          <push_ros_namespace namespace="robot1"/>
          <set_remap from="control" to="command"/>
          <set_parameter name="robot_name" value="rover"/>
          <set_parameter name="start_type_description_service" value="false"/>
          <set_parameter name="control.max_rate" value="50.0"/>
          <set_parameters_from_file filename="robot.yaml"/>
          {rig(namespace="robot1", **{argument: driver})}
        </group>""",
    )
    bench.wait_for(lambda: not process.is_running or "holding" in process.output)
    assert list(bench.wait_for_more(controls, 2)[-1].data) == pytest.approx([0.4, -0.3], abs=0.1)
    assert parameter(bench, "/robot1/toy_driver", "start_type_description_service") is False
    assert parameter(bench, "/robot1/rcesc_controller", "control.max_rate") == [50.0, 50.0]
    assert parameter(bench, "/robot1/rcesc_controller", "cost.timeout") == 9.0
    process.send(signal.SIGINT)
    assert_ends_cleanly(process)
    assert "toy_driver stopped at [-0.5, 0.5]" in process.output
    assert argument == "driver" or "later, params_file is the driver's own" in process.output


@pytest.mark.parametrize(
    "pushed, passed, expected",
    [
        ("fleet/r1", "r1", "/fleet/r1"),
        ("r1", "/r1", "/r1"),
        ("r1", "arm", "/r1/arm"),
        ("forearm", "arm", "/forearm/arm"),
        ("r1", "", "/r1"),
        ("r1", "/r1/r1", "/r1/r1"),
    ],
)
def test_a_namespace_that_is_pushed_and_passed_counts_once(pushed, passed, expected):
    from launch import LaunchContext
    from launch_ros.actions import PushRosNamespace

    from rcesc_ros.launching.arguments import Arguments

    context = LaunchContext()
    context.launch_configurations["namespace"] = passed
    PushRosNamespace(pushed).visit(context)
    assert Arguments(context, ["namespace"]).namespace == expected


def test_a_parents_misspelt_bound_is_refused(bench):
    process = launch_parent(bench, f'<set_parameter name="control.maxx" value="0.1"/>{rig()}')
    assert process.wait() != 0
    assert "did you mean control.max?" in process.output


def test_a_simulation_ends_the_launch_and_leaves_a_parents_defaults_alone(bench):
    process = launch_parent(
        bench,
        f"""{BYSTANDER}
        <set_parameter name="use_sim_time" value="true"/>
        {include("sim", speed=1, duration=2)}
        <arg name="log_file" default="the parent's"/>
        <log message="log_file is $(var log_file)"/>""",
    )
    assert_ends_cleanly(process)
    assert "the run ended after 2" in process.output
    assert "log_file is the parent's" in process.output


def test_a_simulation_can_end_alone(bench):
    simulation = include("sim", speed=0, duration=5, shutdown_on_exit="false")
    process = launch_parent(bench, BYSTANDER + simulation)
    wait_for_end_of(process, "rcesc_controller")
    assert "the run ended after 5 s" in process.output
    assert_the_bystander_lives(bench, process)


def test_the_controller_can_end_and_leave_the_driver_running(bench):
    process = launch_parent(bench, BYSTANDER + rig(driver=DRIVER, shutdown_on_exit="false"))
    process.wait_for_output("seeking")
    interrupt(process, "rcesc_controller")
    wait_for_end_of(process, "rcesc_controller")
    assert_the_bystander_lives(bench, process)
    assert parameter(bench, "/toy_driver", "use_sim_time") is False


@pytest.mark.parametrize("shutdown_on_exit", ["true", "false"])
def test_what_is_left_of_a_failed_driver_gets_the_safe_control(bench, shutdown_on_exit):
    (bench.folder / "two.launch.xml").write_text(
        f"""<launch>
          <node exec="{DRIVER}" output="screen"/><executable cmd="sleep 600" name="sensor"/>
        </launch>"""
    )
    ours = rig(driver_launch="two.launch.xml", shutdown_on_exit=shutdown_on_exit)
    process = launch_parent(bench, BYSTANDER + ours)
    process.wait_for_output("holding")
    pid = re.search(r"\[sensor-\d+\]: process started with pid \[(\d+)\]", process.output)[1]
    os.kill(int(pid), signal.SIGKILL)
    wait_for_end_of(process, "driver_launch")
    wait_for_end_of(process, "rcesc_controller")
    assert "toy_driver stopped at [-0.5, 0.5]" in process.output
    assert process.output.count("the driver has exited") == 1
    if shutdown_on_exit == "true":
        assert_ends_cleanly(process)
    else:
        assert_the_bystander_lives(bench, process)


def test_a_driver_launch_that_cannot_start_fails_the_launch(bench):
    (bench.folder / "needy.launch.xml").write_text('<launch><arg name="port"/></launch>')
    process = launch_rig(bench, "driver_launch:=needy.launch.xml")
    assert process.wait() != 0
    assert "missing required argument 'port'" in process.output
    assert process.survivors() == []
