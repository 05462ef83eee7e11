"""Simulated plants, scenarios and the offline loop. Nothing here imports ROS."""
