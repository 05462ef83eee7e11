"""The controller and a simulated plant."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from rcesc_ros.nodes.launching import simulation

ARGUMENTS = (
    ("example", "", "A shipped plant, such as 2 or solar. Default: params_file's plant, or 1."),
    ("method", "", "rcesc, esc or rcesc_auto. Default: rcesc for the paper's examples."),
    (
        "speed",
        "",
        "Multiple of real time: 1 is the wall clock, 0 as fast as possible. Default: 20.",
    ),
    ("duration", "", "Simulated seconds until the run ends; inf for no end."),
    ("namespace", "", "Namespace of both nodes and their topics."),
    ("params_file", "", "A parameter file, laid over the example's. Launch arguments win over it."),
    ("log_file", "", "Write a run log here."),
    ("plot", "false", "Open rqt_plot on the cost, the control and the optimum."),
    ("shutdown_on_exit", "true", "End the whole launch when the controller or the plant exits."),
)


def generate_launch_description() -> LaunchDescription:
    arguments = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in ARGUMENTS]
    # The group keeps these defaults from becoming those of an including file.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=simulation)])])
