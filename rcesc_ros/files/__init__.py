"""The files that users keep: parameter files, run logs and state files. Nothing imports ROS."""
