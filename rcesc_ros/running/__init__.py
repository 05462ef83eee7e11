"""A run on a real rig, with or without ROS: the loop, its files, its messages and its end."""
