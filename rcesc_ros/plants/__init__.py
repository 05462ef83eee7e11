"""Simulated plants. Nothing here imports ROS."""
