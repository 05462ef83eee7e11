"""Controllers and their parts. Nothing here imports ROS."""
