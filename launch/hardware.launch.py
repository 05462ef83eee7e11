"""The controller on a real rig, and optionally the rig's driver."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from rcesc_ros.nodes.launching import hardware

ARGUMENTS = (
    ("params_file", None, "Your copy of config/hardware.yaml. Launch arguments win over it."),
    ("method", "", "rcesc, esc or rcesc_auto."),
    ("cost_topic", "", "Where the driver publishes the cost."),
    ("control_topic", "", "Where the driver takes the control."),
    ("namespace", "", "Namespace of the controller, the driver and their topics."),
    ("driver", "", "The driver's command line, such as 'ros2 run my_rig driver'."),
    ("driver_launch", "", "The driver's launch file: '[package] file [name:=value ...]'."),
    ("use_sim_time", "", "true: the controller and the driver follow /clock."),
    ("log_file", "", "Write a run log here."),
    ("plot", "false", "Open rqt_plot on the cost and the control."),
    ("shutdown_on_exit", "true", "End the whole launch when the controller or the driver exits."),
)


def generate_launch_description() -> LaunchDescription:
    arguments = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in ARGUMENTS]
    # The group keeps these defaults from becoming those of an including file.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=hardware)])])
